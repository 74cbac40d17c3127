import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.generated.runs import START, after, runs
from railcoast.pipeline.fit.process_times import line_process_times, process_times
from railcoast.pipeline.fit.statistics import rank_test
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.tables.line_times import LineProcessTimes


def measure(frame):
    return ProcessTimes.conform(process_times(frame.lazy(), FitSettings()))


def through_b(arrival_delays_s, dwells_s, onward="C", planned_dwell_s=60):
    """Trains from A that are planned to run for 360 s to B, to stand there, and to run for 300 s."""
    count, delay_s, dwell_s = len(dwells_s), pl.lit(pl.Series(arrival_delays_s)), pl.lit(pl.Series(dwells_s))
    due = after(pl.lit(START), 3600 * pl.int_range(count))
    train = {"train_id": [f"{onward}{number}" for number in range(count)], "running_time_s": 300}
    plan = {"planned_departure": after(due, pl.lit(-360)), "planned_arrival": due}
    arriving = runs(count, **train, **plan, departure=after(due, delay_s - 300), arrival_delay_s=delay_s)
    leaving = runs(
        count,
        **train,
        run_id=[f"from B {number}" for number in range(count)],
        origin="B",
        destination=onward,
        dwell_s=dwell_s,
        departure=after(due, delay_s + dwell_s),
        planned_departure=after(due, pl.lit(planned_dwell_s)),
        planned_arrival=after(due, pl.lit(planned_dwell_s + 300)),
        departure_delay_s=delay_s + dwell_s - planned_dwell_s,
    )
    return pl.concat([arriving, leaving])


def one_time_a_stop():
    """Every train arrives before the one planned time. Twelve need 40 s and leave late, and 18 wait for the time."""
    return through_b([-20] * 12 + [-90] * 18, [40] * 12 + [95] * 18, planned_dwell_s=0)


def by_line(frame, **settings):
    return LineProcessTimes.conform(line_process_times(frame.lazy(), Settings(**settings)))


def row(times, route, process):
    return times.filter(route=route, process=process).row(0, named=True)


def test_running_times_come_from_all_runs_also_the_rejected():
    times_s, delays_s = np.random.default_rng(1).uniform(1200, 1400, (2, 30))
    frame = runs(30, running_time_s=times_s, arrival_delay_s=delays_s, reject_reasons=[[], ["hindered"]] * 15)
    found = row(measure(frame), "A-B", "run")
    assert (found["count"], found["planned_s"], found["start_delay_s"]) == (30, None, None)
    assert [found["p10_s"], found["p50_s"], found["p90_s"]] == pytest.approx(np.percentile(times_s, [10, 50, 90]))
    assert found["end_delay_s"] == pytest.approx(np.percentile(delays_s, range(10, 100, 10)))


def test_trains_that_came_early_and_waited_are_left_out_of_dwells_but_not_of_delays():
    delays_s, dwells_s = [-120] * 5 + [30] * 10 + [-120], [180] * 5 + list(range(41, 51)) + [40]
    times = measure(through_b(delays_s, dwells_s))
    dwell = row(times, "B-C", "dwell")
    assert (dwell["origin"], dwell["count"], dwell["waited"], dwell["planned_s"]) == ("B", 11, 5, 60)
    assert (dwell["p10_s"], dwell["p50_s"], dwell["p90_s"]) == (41, 45, 49)
    assert dwell["start_delay_s"] == pytest.approx(np.percentile(delays_s, range(10, 100, 10)))
    assert row(times, "B-C", "run")["planned_s"] == 300


def test_dwells_are_told_apart_by_where_the_train_continues():
    times = measure(pl.concat([through_b([0] * 10, [45] * 10), through_b([0] * 10, [240] * 10, onward="A")]))
    assert times.filter(process="dwell").select("origin", "destination", "p50_s").rows() == [
        ("B", "A", 240),
        ("B", "C", 45),
    ]


def test_the_arrival_of_another_day_is_not_the_start_of_a_dwell():
    frame = through_b([-120] * 10, [180] * 10).with_columns(
        departure=pl.col("departure") + pl.duration(days=(pl.col("origin") == "B").cast(int))
    )
    dwell = row(measure(frame), "B-C", "dwell")
    assert (dwell["waited"], dwell["start_delay_s"], dwell["planned_s"]) == (0, None, None)


def test_too_few_times_give_no_percentiles():
    found = row(measure(runs(9, departure_delay_s=0)), "A-B", "run")
    assert (found["count"], found["enough"], found["p10_s"], found["start_delay_s"]) == (9, False, None, None)


def test_where_a_stop_has_one_time_the_dwell_is_what_trains_need():
    dwell = row(measure(one_time_a_stop()), "B-C", "dwell")
    assert (dwell["planned_s"], dwell["count"], dwell["p10_s"], dwell["p90_s"]) == (0, 12, 40, 40)


def test_where_every_train_waits_for_that_one_time_the_latest_trains_give_the_dwell():
    delays_s = np.arange(-130, -30, 5)
    dwell = row(measure(through_b(delays_s, 5 - delays_s, planned_dwell_s=0)), "B-C", "dwell")
    assert (dwell["count"], dwell["waited"], dwell["p10_s"]) == (10, 10, 44.5)


def test_a_slow_and_a_fast_line_on_one_leg_keep_their_own_times():
    frame = runs(30, line=["fast", "slow", None] * 10, running_time_s=[400, 600, 500] * 10)
    assert by_line(frame).select("line", "hours", "p10_s").rows() == [
        ("fast", "all", 400),
        ("slow", "all", 600),
        ("unknown", "all", 500),
    ]


@pytest.mark.parametrize(("extra_s", "hours"), [(30, ["all", "07-09"]), (3, ["all"]), (0, ["all"])])
def test_a_part_of_the_local_day_gets_a_row_where_it_differs_enough(extra_s, hours):
    utc_hour = np.arange(2400) % 24
    times_s = np.random.default_rng(1).normal(400, 5, 2400) + extra_s * np.isin(utc_hour, [6, 7])
    frame = runs(2400, departure=after(pl.lit(START), 3600 * pl.int_range(2400)), running_time_s=times_s)
    found = by_line(frame.head(24 * 80), timezone="Europe/Amsterdam")  # in winter, an hour ahead
    assert found["hours"].to_list() == hours
    assert found["p50_s"][-1] == pytest.approx(400 + extra_s * (len(hours) - 1), abs=1.5)


def test_the_rank_test_agrees_with_scipy():
    values = np.random.default_rng(2).integers(0, 8, 50) + (np.arange(50) < 20)
    frame = pl.DataFrame({"route": "A-B", "group": np.arange(50) < 20, "value": values})
    known = stats.mannwhitneyu(values[:20], values[20:], method="asymptotic", use_continuity=False)
    assert rank_test(frame, "value", "group", ["route"], 10)["p_value"].to_list() == pytest.approx([known.pvalue] * 2)
