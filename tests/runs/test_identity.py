"""The physical train is followed first, and numbered afterwards."""

from datetime import timedelta

import polars as pl
import pytest
from polars import col

from tests.journeys import M_PER_DEGREE_LON, east, leg, seconds, wait
from tests.runs.days import STOPPING, day, plan, train

MIDWAY = col("along_m").is_between(9000, 12_000)
BOTH_RUNS = [("1", "A-B"), ("1", "B-C")]


def showing(fixes, where, number):
    return fixes.with_columns(train_id=pl.when(where).then(pl.lit(number, pl.String)).otherwise("train_id"))


def behind(fixes, metres, number):
    return fixes.with_columns(col("lon") - metres / M_PER_DEGREE_LON, train_id=pl.lit(number))


@pytest.mark.parametrize("where", [MIDWAY, col("along_m") > 11_000], ids=["for a while", "before the terminus"])
@pytest.mark.parametrize(("vehicle", "shown"), [("v", "9"), ("v", "v"), (None, "9"), (None, None)])
def test_a_run_survives_whole_under_the_number_that_it_left_with(vehicle, shown, where):
    fixes = train("1")
    result = day(showing(fixes, where, shown).with_columns(unit_id=pl.lit(vehicle, pl.String)))
    assert result.runs.select("train_id", "route").rows() == BOTH_RUNS
    assert result.runs["rows"].sum() == fixes.filter(col("speed_ms") > 0.42).height + 4
    assert result.problems == {"train_number": fixes.filter(where).height}
    assert result.journeys.select("train_id", "fixes").rows() == [("1", fixes.height)]


def test_an_unnamed_fix_that_continues_no_train_is_dropped():
    stray = train("1").filter(MIDWAY).with_columns(col("lat") + 0.1, train_id=None)
    assert day(train("1"), stray).problems == {"no_train": stray.height}


def test_a_vehicle_that_signs_on_to_another_trip_keeps_its_own_plan():
    early = showing(train("1", unit_id="v"), col("along_m") > 5990, "2")
    result = day(early, train("2", 30, unit_id="w"), plans=[plan("1"), plan("2", 30)])
    assert result.runs["train_id"].to_list() == ["1", "1", "2", "2"]
    assert result.runs["departure_delay_s"].abs().max() < 2


@pytest.mark.parametrize("path", [east, lambda metres: east(14_000 - metres)], ids=["same way", "other way"])
def test_of_two_vehicles_on_one_trip_only_the_right_one_gets_delays(path):
    parts = STOPPING if path is east else STOPPING[::-1]
    result = day(train("1", unit_id="v"), train("1", 20, parts, unit_id="w", path=path), plans=[plan("1")])
    assert result.runs["departure_delay_s"].is_null().to_list() == [False, False, True, True]
    assert result.runs["vehicle_id"].to_list() == ["v", "v", "w", "w"]


def test_a_turn_onto_the_next_trip_is_no_dwell():
    through = showing(train("1", unit_id="v"), col("along_m") > 5999, "2")
    assert day(through).runs.select("train_id", "dwell_s").rows() == [("1", None), ("2", None)]


def test_an_id_that_is_a_place_in_a_list_is_no_vehicle():
    fleet = pl.concat([train("1"), train("2", 3), train("3", 6)])
    result = day(fleet.with_columns(unit_id=col("train_id").rank(descending=True).over("time").cast(pl.String)))
    assert (result.runs.height, result.runs["vehicle_id"].count(), result.problems) == (6, 0, {})


def test_coupled_portions_under_two_numbers_are_one_run_under_the_planned_number():
    rear = behind(train("1"), 150, "0").with_columns(col("time") + timedelta(seconds=1))
    result = day(train("1"), rear, plans=[plan("1")])
    assert result.runs.select("train_id", "route").rows() == BOTH_RUNS
    assert result.journeys.select("train_id", "reason").rows() == [("0", "coupled"), ("1", None)]


def test_trains_that_are_planned_apart_stay_two_however_close_they_run():
    assert day(train("1"), behind(train("1"), 20, "2"), plans=[plan("1"), plan("2", -2)]).runs.height == 4


def test_after_a_split_each_portion_has_its_own_run():
    later = wait(60), leg(6000), wait(240), leg(8000), wait(60)
    runs = day(train("1"), behind(train("1", parts=later), 100, "2")).runs
    assert runs["route"].to_list() == ["A-B", "B-C", "B-C"]
    assert runs["train_id"][1:].to_list() == ["1", "2"]


def test_a_train_that_follows_closely_is_another_train():
    runs = day(train("1"), behind(train("1", 1 / 3), 60, "2")).runs
    assert runs["running_time_s"].to_list() == pytest.approx([seconds(leg(6000))] * 2 + [seconds(leg(8000))] * 2, abs=2)
