import numpy as np
import polars as pl
import pytest

from benchmarks.generated.runs import START, after, runs
from railcoast.pipeline.fit.process_times import process_times
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import ProcessTimes


def measure(frame):
    return ProcessTimes.conform(process_times(frame.lazy(), FitSettings()))


def through_b(arrival_delays_s, dwells_s, onward="C"):
    """Trains from A that are planned to stand at B for 60 s, and to reach the next station 300 s later."""
    count, delay_s, dwell_s = len(dwells_s), pl.lit(pl.Series(arrival_delays_s)), pl.lit(pl.Series(dwells_s))
    due = after(pl.lit(START), 3600 * pl.int_range(count))
    train = {"train_id": [f"{onward}{number}" for number in range(count)], "running_time_s": 300}
    arriving = runs(count, **train, departure=after(due, delay_s - 300), planned_arrival=due, arrival_delay_s=delay_s)
    leaving = runs(
        count,
        **train,
        origin="B",
        destination=onward,
        dwell_s=dwell_s,
        departure=after(due, delay_s + dwell_s),
        planned_departure=after(due, pl.lit(60)),
        planned_arrival=after(due, pl.lit(360)),
        departure_delay_s=delay_s + dwell_s - 60,
    )
    return pl.concat([arriving, leaving])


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
