import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.generated.runs import START, after, runs
from railcoast.pipeline.fit.allowances import allowances, ranked
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.line_times import Allowances
from tests.fit.test_process_times import one_time_a_stop, through_b


def leg(times_s, planned_s, **columns):
    planned = {"planned_departure": pl.lit(START), "planned_arrival": after(pl.lit(START), pl.lit(planned_s))}
    return runs(len(times_s), running_time_s=np.array(times_s, float), **planned, **columns)


def judge(*legs):
    every = pl.concat(legs).with_columns(run_id=pl.int_range(pl.len()).cast(pl.String))
    return Allowances.conform(ranked(allowances(every.lazy(), FitSettings())))


def test_each_line_has_its_own_allowance_and_the_worst_comes_first():
    spread_s = np.linspace(0, 20, 21)
    found = judge(
        leg(399 + spread_s, 440, line="fine"),
        leg(399 + spread_s, 600, line="slack"),
        leg(599 + spread_s, 600, line="slow"),
        leg(599 + spread_s, 570, line="slower"),
        leg(399 + spread_s, 419, line="unsure"),
    )
    assert found.select("line", "minimum_s", "median_s", "allowance_s", "verdict", "change_s", "rank").rows() == [
        ("slower", 600, 609, -30, "tight", 60, 1),
        ("slow", 600, 609, 0, "tight", 30, 2),
        ("slack", 400, 409, 200, "slack", -140, 3),
        ("unsure", 400, 409, 19, "uncertain", None, None),
        ("fine", 400, 409, 40, "adequate", None, None),
    ]


def test_the_dwell_is_no_allowance_where_a_stop_has_one_time():
    to_b = judge(one_time_a_stop()).filter(route="A-B").row(0, named=True)
    assert (to_b["planned_s"], to_b["dwell_s"], to_b["allowance_s"]) == (360 - 40, 40, 20)


def test_an_unsure_dwell_widens_the_interval():
    steady, varied = (
        judge(through_b([0] * 12, dwells_s, planned_dwell_s=0)).filter(route="A-B").row(0, named=True)
        for dwells_s in ([60] * 12, [30, 90] * 6)
    )
    assert varied["allowance_s"] == steady["allowance_s"]
    assert varied["allowance_high_s"] > steady["allowance_high_s"] + 20


def test_time_spent_coasting_is_not_needed():
    # From 40 to 30 m/s over 7 km takes 200 s. Holding 40 m/s for 6.3 km and braking for 700 m takes 177.5 s.
    coasting = {"coast_speed_ms": 40, "brake_speed_ms": 30, "coast_start_m": 2000, "brake_start_m": 9000}
    found = judge(leg([400] * 10, 420, **coasting, coast_s=200, braking_ms2=0.5))
    assert found.select("minimum_s", "median_s").row(0) == (377.5, 400)


def test_hindered_runs_count_in_the_median_but_not_in_the_minimum():
    found = judge(leg([400] * 10, 440), leg([500] * 400, 440, reject_reasons=[["hindered"]] * 400))
    assert found.select("minimum_s", "minimum_from", "median_s").row(0) == (400, "unhindered", 500)


def test_a_line_that_is_always_hindered_is_judged_without_its_lost_time():
    found = judge(leg([500] * 10, 440, reject_reasons=[["hindered"]] * 10, lost_s=100))
    assert found.select("minimum_s", "minimum_from", "verdict").row(0) == (400, "all", "adequate")


def test_the_minimum_is_never_above_the_median():
    found = judge(leg([400] * 10, 440), leg([300] * 11, 440, reject_reasons=[["distance"]] * 11))
    assert found.select("minimum_s", "median_s").row(0) == (300, 300)


def test_too_few_runs_or_no_timetable_give_no_verdict():
    found = judge(leg([400] * 9, 440, line="rare"), runs(10, running_time_s=400))
    assert found.select("line", "planned_s", "minimum_s", "allowance_s", "verdict").rows() == [
        ("rare", 440, None, None, None),
        ("unknown", None, 400, None, None),
    ]


@pytest.mark.parametrize("each", [10, 30, 200])
@pytest.mark.parametrize("times_s", [stats.norm(900, 30), stats.gamma(4, 800, 25)], ids=["normal", "skewed"])
def test_the_interval_holds_the_true_allowance(times_s, each):
    drawn_s = times_s.rvs(400 * each, random_state=1)
    found = judge(leg(drawn_s, 1000, origin=np.arange(400).repeat(each).astype(str)))
    true_s = float(1000 - times_s.ppf(0.05))
    assert ((found["allowance_low_s"] <= true_s) & (found["allowance_high_s"] >= true_s)).mean() > 0.92
