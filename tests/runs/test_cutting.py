"""From traces to runs between stations."""

from datetime import date, timedelta

import polars as pl
import pytest
from polars import col

from railcoast.pipeline.tables.runs import Runs
from tests.journeys import NOON, journey, leg, night, seconds, wait
from tests.runs.days import day

STATIONS = {"A": 0, "B": 6000, "C": 14_000}
TWO_LEGS = wait(60), leg(6000), wait(60), leg(8000), wait(60)
MOVING = col("speed_ms") > 0


def runs_of(folder, *journeys, stations=STATIONS, **options):
    return Runs.load(night(folder, *journeys, stations=stations, **options)).sort("departure")


@pytest.mark.parametrize(
    "recorded",
    [
        pytest.param(lambda fixes: fixes, id="zero speed"),
        pytest.param(lambda fixes: fixes.with_columns(pl.when(MOVING).then("speed_ms")), id="no speed at rest"),
        pytest.param(lambda fixes: fixes.filter(MOVING), id="silence"),
        pytest.param(lambda fixes: fixes.drop("speed_ms"), id="positions only"),
    ],
)
def test_a_stop_is_timed_between_fixes_however_it_shows(recorded):
    runs = day(recorded(journey(*TWO_LEGS))).runs
    assert runs["route"].to_list() == ["A-B", "B-C"]
    left_s = (runs["departure"] - NOON).dt.total_milliseconds() / 1000
    assert left_s.to_list() == pytest.approx([60, seconds(*TWO_LEGS[:3])], abs=4)
    assert runs["running_time_s"].to_list() == pytest.approx([seconds(leg(6000)), seconds(leg(8000))], abs=6)


@pytest.mark.parametrize("interval_s", [1, 10, 30])
def test_running_time_does_not_depend_on_sampling(interval_s):
    runs = day(journey(*TWO_LEGS, interval_s=interval_s)).runs
    assert runs["running_time_s"].to_list() == pytest.approx([seconds(leg(6000)), seconds(leg(8000))], abs=3)


def test_a_halt_at_a_signal_is_hindrance_and_no_station(tmp_path):
    runs = runs_of(tmp_path, journey(wait(60), leg(3000), wait(90), leg(3000), wait(60)))
    assert runs.select("route", "reject_reasons", "kept").rows() == [("A-B", ["hindered"], False)]


def test_passing_a_station_does_not_end_a_run():
    assert day(journey(wait(60), leg(14_000), wait(60))).runs["route"].to_list() == ["A-C"]


def test_the_antenna_may_rest_a_train_length_from_the_station():
    runs = day(journey(*TWO_LEGS), stations={"A": 300, "B": 6300, "C": 14_300}).runs
    assert runs["route"].to_list() == ["A-B", "B-C"]


def test_a_run_across_midnight_and_across_files_belongs_to_the_day_it_left(tmp_path):
    midnight = NOON + timedelta(hours=11)
    fixes = journey(*TWO_LEGS, start=midnight - timedelta(minutes=3))
    parts = fixes.filter(col("time") < midnight), fixes.filter(col("time") >= midnight)
    runs = runs_of(tmp_path, *parts, files={"settings.toml": 'timezone = "Europe/Amsterdam"'})
    assert runs["service_date"].to_list() == [date(2024, 3, 4), date(2024, 3, 5)]
    assert runs["running_time_s"].to_list() == pytest.approx([seconds(leg(6000)), seconds(leg(8000))], abs=1)


def test_no_run_spans_hours_of_silence():
    pause = pl.when(col("along_m") > 3000).then(timedelta(hours=3)).otherwise(timedelta(0))
    assert day(journey(*TWO_LEGS).with_columns(col("time") + pause)).runs["route"].to_list() == ["B-C"]


@pytest.mark.parametrize("stations", [STATIONS, None])
def test_a_trace_of_one_point_gives_no_run(tmp_path, stations):
    assert runs_of(tmp_path, journey(*TWO_LEGS).head(1), stations=stations).is_empty()


def test_a_day_without_any_halt_gives_no_run(tmp_path):
    assert runs_of(tmp_path, journey(*TWO_LEGS).filter(col("along_m").is_between(1000, 4000))).is_empty()


def test_delays_come_from_the_timetable_and_late_runs_are_rejected(tmp_path):
    timetable = pl.DataFrame(
        {"train_id": "1", "station": list(STATIONS), "arrival": [None, 5, 11], "departure": [-5, 6, None]}
    ).with_columns((NOON + pl.duration(minutes=event)).alias(event) for event in ("arrival", "departure"))
    runs = runs_of(tmp_path, journey(*TWO_LEGS), files={"timetable.csv": timetable})
    assert runs["departure_delay_s"].to_list() == pytest.approx([360, seconds(*TWO_LEGS[:3]) - 360], abs=1)
    assert runs["arrival_delay_s"][1] == pytest.approx(seconds(*TWO_LEGS[:4]) - 660, abs=1)
    assert runs["reject_reasons"].to_list() == [["late_departure"], []]
