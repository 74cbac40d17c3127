"""Speeds, times and clocks, judged train by train against the positions and the timetable."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars import col

from tests.journeys import NOON, place
from tests.runs.days import cleaned, counted, day, plan, train

SPEED = col("speed_ms")
SOUND = train("1")


def beside_a_sound_train(speed):
    result = cleaned(SOUND.with_columns(speed_ms=speed), train("2", 30))
    assert result.fixes.filter(train_id="2")["speed_ms"].equals(SOUND["speed_ms"])
    assert result.dropped.is_empty()
    return result.fixes.filter(train_id="1")["speed_ms"], counted(result.repaired)


@pytest.mark.parametrize("factor", [1 / 1.609344, 1 / 1.852, 1 / 3.6, 3.6, 1.609344 / 1.852])
def test_a_speed_in_another_unit_is_converted(factor):
    speeds, repairs = beside_a_sound_train(SPEED * factor)
    assert speeds.to_list() == pytest.approx(SOUND["speed_ms"].to_list())
    assert repairs == {"speed_unit": SOUND.height}


@pytest.mark.parametrize(
    ("speed", "kind"),
    [
        (pl.lit(0.0), "speed_stuck"),
        (pl.lit(17.0), "speed_stuck"),
        (SPEED.clip(upper_bound=28), "speed_stuck"),
        (SPEED / 10 + pl.int_range(pl.len()) % 2 / 10, "speed_wrong"),
    ],
    ids=["zero", "stuck", "capped", "a tenth"],
)
def test_a_faulty_speed_is_emptied(speed, kind):
    speeds, repairs = beside_a_sound_train(speed)
    assert (speeds.count(), repairs) == (0, {kind: SOUND.height})


def test_a_speed_that_fails_briefly_is_emptied_only_there():
    failing = col("along_m").is_between(9000, 10_500)
    speeds, _ = beside_a_sound_train(pl.when(failing).then(0.0).otherwise(SPEED))
    assert speeds.is_null().equals(SOUND.select(failing).to_series())


def polled(report_s, poll_s):
    """Each poll's time with the latest report, and in `altitude_m` the second at which that was measured."""
    each_second = train("1", interval_s=1).with_columns(altitude_m=pl.int_range(pl.len()).cast(pl.Float64))
    polls = np.arange(0, each_second.height, poll_s)
    return each_second[polls // report_s * report_s].with_columns(each_second["time"][polls])


@pytest.mark.parametrize(("report_s", "columns"), [(25, ["speed_ms"]), (25, []), (7, [])])
def test_the_times_of_polls_are_put_back_to_those_of_the_fixes(report_s, columns):
    def jitter_s(fixes):
        moving = fixes.filter(col("lon").diff() > 0.002)
        return (moving["time"].dt.epoch("ms") / 1000 - moving["altitude_m"]).std()

    fixes = polled(report_s, 10).drop(columns)
    result = cleaned(fixes)
    assert jitter_s(result.fixes) < 0.4 * jitter_s(fixes)
    assert result.fixes.filter(col("lon").is_between(5.01, 5.07))["lon"].is_unique().all()
    assert set(counted(result.dropped, result.repaired)) <= {"poll_time", "fix_time"}


def test_scatter_is_not_taken_for_wrong_times():
    scatter = np.random.default_rng(0).normal(0, 0.0006, SOUND.height)
    assert "fix_time" not in counted(cleaned(SOUND.with_columns(col("lon") + scatter)).repaired)


@pytest.mark.parametrize("interval_s", [5, 30])
def test_positions_interpolated_from_the_timetable_give_no_run(interval_s):
    time_s = np.arange(3, 900, interval_s)
    along_m = np.interp(time_s, [90, 330, 420, 800], [0, 6000, 6000, 14_000])
    fixes = pl.DataFrame(
        {"train_id": "1", "time": [NOON + timedelta(seconds=int(s)) for s in time_s], **place(along_m)}
    )
    result = day(fixes, train("2", 30, interval_s=interval_s))
    assert result.problems == {"interpolated": fixes.height}
    assert result.journeys.select("runs", "reason").rows() == [(0, "interpolated"), (2, None)]
    assert "interpolated" not in counted(cleaned(fixes, input={"rules_off": ["interpolated"]}).dropped)


def fleet(*late_min, **settings):
    trains = [train(str(n), 25 * n + late) for n, late in enumerate(late_min)]
    result = day(*trains, plans=[plan(str(n), 25 * n) for n in range(len(trains))], **settings)
    delays = result.runs.filter(origin="A").sort("train_id")["departure_delay_s"] / 60
    return delays.round().to_list(), result.problems


@pytest.mark.parametrize("ahead_min", [60, -300])
def test_clocks_that_are_whole_hours_off_are_set_right(ahead_min):
    assert fleet(ahead_min, ahead_min + 2, ahead_min, 0, 1) == ([0, 2, 0, 0, 1], {"clock": 3 * SOUND.height})


def test_one_train_an_hour_off_is_noted_and_a_setting_decides():
    assert fleet(60, 0, 0) == ([60, 0, 0], {"clock_doubt": SOUND.height})
    assert fleet(60, 0, 0, runs={"clock_min_trains": 1})[0] == [0, 0, 0]


def test_a_disruption_is_no_wrong_clock():
    late_min = [35, 45, 58, 60, 63, 80]
    assert fleet(*late_min) == (late_min, {})
