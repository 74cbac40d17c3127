"""The tools on a feed: where turns and headways come from, and what is answered without them."""

from datetime import date

import polars as pl
import pytest

from railcoast.assets.timetable import tools_for
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.planning import Corridors
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.timetable import Timetable, TimetableVerdict
from railcoast.pipeline.timetable.design_order import nightly as design_order
from railcoast.pipeline.timetable.public import nightly as public
from railcoast.pipeline.timetable.public.tool import derive_public_timetable
from railcoast.pipeline.timetable.stability import nightly as stability
from railcoast.pipeline.timetable.stability.tool import find_critical_circuits
from tests.support import ROOT, shared
from tests.timetable.feed.feeds import Train, every, shuttle, write_feed, write_times, write_turns
from tests.timetable.stability.networks import of_kind, said

DAY = "2024-09-02"
RUN = ("id-S", "run", "A", "B", 300.0, 250.0)


def analysed(folder, trains, **options):
    return find_critical_circuits(write_feed(folder / "gtfs", trains), day=DAY, **options)


def turns(result):
    return of_kind(result, "turn", "label", "planned_s", "minimum_s", "pairing")


def verdict(result):
    return result["timetable_verdict"].row(0, named=True)


def test_without_blocks_a_line_takes_the_first_departure_that_it_can_make(tmp_path):
    result = analysed(tmp_path, every(30, "S", A=0, C=10) + every(30, "S", C=13, A=23))
    assert turns(result) == [("turn at Ash (S)", 420, 240, "assumed"), ("turn at Cedar (S)", 33 * 60, 240, "assumed")]
    assert result.findings[0].startswith("With the assumed turns, the timetable is stable")


def test_blocks_give_the_turns_also_between_lines_and_for_a_train_that_runs_through(tmp_path):
    legs = (every(30, "S", A=0, B=5), every(30, "T", B=6, C=11), every(30, "U", C=44, A=54))
    trains = [train._replace(block=f"b{number % 2}") for leg in legs for number, train in enumerate(leg)]
    result = analysed(tmp_path, trains)
    assert turns(result) == [
        ("turn at Ash (U to S)", 360, 240, "block"),
        ("turn at Birch (S to T)", 60, 30, "block"),
        ("turn at Cedar (T to U)", 33 * 60, 240, "block"),
    ]
    assert result["circuits"]["periods", "cycle_time_s"].rows() == [
        (2, pytest.approx((1200 / 1.05 + 510) / 2, abs=0.1))
    ]


def test_measured_vehicles_give_the_departure_and_can_shorten_the_default_turn(tmp_path):
    out = write_times(tmp_path / "out", RUN)
    write_turns(out, ("C", "id-S", "id-S", 35 * 60.0, 2000.0), ("A", "id-S", "id-S", 300.0, 200.0))
    assert turns(analysed(tmp_path, shuttle(), process_times=out)) == [
        ("turn at Ash (S)", 300, 200, "measured"),
        ("turn at Cedar (S)", 35 * 60, 240, "measured"),
    ]


def test_an_express_keeps_a_headway_to_a_stopping_train_where_both_call(tmp_path):
    result = analysed(tmp_path, shuttle() + every(30, "X", A=8, C=11))
    assert of_kind(result, "headway", "label", "planned_s", "minimum_s") == [
        ("headway at Ash (S to X)", 480, 120),
        ("headway at Ash (X to S)", 22 * 60, 120),
        ("headway at Cedar (S to X)", 60, 60),
        ("headway at Cedar (X to S)", 29 * 60, 120),
    ]
    assert "taken to be possible without slack: 1 headway" in said(result)


def test_a_dwell_that_the_feed_hides_in_the_run_is_not_called_too_short(tmp_path):
    out = write_times(tmp_path / "out", (*RUN[:5], 280.0), ("id-S", "dwell", "B", "C", 0.0, 35.0))
    result = analysed(tmp_path, shuttle(), process_times=out)
    assert result["activities"].filter(basis="measured")["planned_s", "slack_s"].rows() == [(265, -15), (35, 0)]
    assert verdict(result)["changes"] == [
        "Give the run Ash–Birch (S) at least 15 s more: it is planned at 265 s, and its measured minimum is 280 s."
    ]


@pytest.mark.parametrize(("hours", "minimum_s"), [("7-9", 270), ("9-10", 250), ("6-7", 240), (None, 270)])
def test_measured_times_are_those_of_the_hours(tmp_path, hours, minimum_s):
    out = write_times(tmp_path / "out", RUN, (*RUN[:5], 270.0, 7, 9), (*RUN[:5], 240.0, 0, 7))
    result = analysed(tmp_path, shuttle(), process_times=out, hours=hours)
    assert result["activities"].filter(basis="measured")["minimum_s"].item() == minimum_s


def test_nobody_changes_to_go_back_also_where_the_trains_skip_different_stops(tmp_path):
    trains = every(30, "S", C=15, B=20, A=25) + every(30, "X", A=3, C=11)
    result = derive_public_timetable(write_feed(tmp_path, trains), day=DAY)
    assert result["timetable"].height == 6
    assert result["public_connections"].is_empty()


def test_the_diagram_has_the_stations_that_the_worst_circuit_passes(tmp_path):
    trains = every(30, "X", A=0, C=10) + every(30, "X", C=15, A=25) + every(30, "S", A=5, B=10, C=15)
    (figure,) = analysed(tmp_path, trains)._page.sections[0].figures
    assert figure["layout"]["yaxis"]["ticktext"] == ["Ash", "Birch", "Cedar"]


def test_one_way_trains_have_headways_but_no_verdict(tmp_path):
    result = analysed(tmp_path, every(30, "S", A=0, C=10) + every(30, "T", A=15, C=25))
    assert set(result["circuits"]["verdict"]) == {verdict(result)["verdict"]} == {"incomplete"}
    assert "the network has no turns" in result.findings[0]


def test_no_pattern_is_an_answer_with_empty_tables(tmp_path):
    feed = write_feed(tmp_path / "gtfs", [Train("S", {"A": start, "C": start + 9}) for start in (360, 407, 500, 655)])
    for tool, table in ((find_critical_circuits, "circuits"), (derive_public_timetable, "timetable")):
        (result := tool(feed, day=DAY)).write(tmp_path / table)
        assert result[table].is_empty()
        assert result.findings[0].startswith("The timetable has no repeating pattern")


def test_hours_are_refused_for_a_timetable_that_is_no_feed():
    with pytest.raises(InputError, match=r"--hours: .* is not a GTFS feed"):
        find_critical_circuits(ROOT / "examples/stability", hours="7-9")


def test_the_night_runs_three_tools_on_a_feed_and_survives_a_day_outside_it(tmp_path):
    raw, out = tmp_path / "raw", write_times(tmp_path / "out", RUN)
    pl.DataFrame({"service_date": [date(2024, 9, 10)]}).write_parquet(Runs.path(out))
    assert not tools_for(raw)
    write_feed(raw / "feed", shuttle())
    assert [tool.op.name for tool in tools_for(raw)] == ["stability", "public_timetable", "design_order"]
    inputs = Inputs(raw, out, Settings(timetable={"hours": "7-8"}))
    answer = stability.compute(inputs)[TimetableVerdict]["verdict", "day", "hours"].row(0)
    assert answer == ("stable", date(2024, 9, 10), "7:00-8:00")
    assert public.compute(inputs)[Timetable].filter(point="B", event="arrival")["public_s"].to_list() == [300, 1200]
    assert design_order.compute(inputs)[Corridors]["stations"].to_list() == [["Ash", "Cedar"]]
    outside = Inputs(raw, out, Settings(timetable={"day": "2030-01-01"}))
    assert stability.compute(outside)[TimetableVerdict]["verdict"].item() == "not_analysed"
    assert public.compute(outside)[Timetable].is_empty()
    assert design_order.compute(outside)[Corridors].is_empty()


def test_caltrains_morning_peak_is_decided_by_trains_206_and_211():
    # In the feed, 206 runs 6:05-7:19 to San Jose, and 211 runs 6:23-7:57 back. Both repeat hourly.
    result = find_critical_circuits(shared("data/caltrain-gtfs"))
    worst = result["circuits"].row(0, named=True)
    assert (worst["periods"], worst["verdict"]) == (3, "critical")
    assert worst["cycle_time_s"] == pytest.approx(60 * ((74 + 94) / 1.05 + 2 * 4) / 3, abs=0.5)


def test_caltrains_midday_trains_are_published_as_in_the_feed():
    times = derive_public_timetable(shared("data/caltrain-gtfs"), day="2017-07-18", hours="11-12")["timetable"]
    ends = times.group_by("train", maintain_order=True).agg(
        first=pl.first("public_s") / 60, last=pl.last("public_s") / 60
    )
    assert ends.rows() == [
        ("Local 142 from San Francisco Caltrain 11:00", 0, 95),
        ("Local 143 from San Jose Diridon Caltrain 11:13", 13, 108),
    ]
