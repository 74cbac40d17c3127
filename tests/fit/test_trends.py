import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.generated.runs import runs
from railcoast.pipeline.fit.trends import trends
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import Trends


def time_against_point(points_m, times_s, **columns):
    frame = runs(len(points_m), coast_start_m=points_m, running_time_s=times_s, **columns)
    return Trends.conform(trends(frame.lazy(), FitSettings())).filter(response="running_time_s")


def test_the_line_is_that_of_least_squares_with_a_robust_error():
    rng = np.random.default_rng(1)
    x = rng.uniform(22_000, 33_000, 40)
    y = 1500 - 0.007 * x + rng.normal(0, 15, 40)
    known, found = stats.linregress(x, y), time_against_point(x, y).row(0, named=True)
    assert (found["slope"], found["intercept"], found["correlation"]) == pytest.approx(known[:3], rel=1e-5)

    design = np.column_stack([np.ones(40), x])
    solver = np.linalg.pinv(design)
    left_out = (y - design @ solver @ y) / (1 - np.diag(design @ solver))
    reach = stats.t.ppf(0.975, 38) * np.linalg.norm(solver[1] * left_out)
    assert found["slope_high"] - found["slope"] == pytest.approx(reach, rel=1e-4)
    assert found["significant"]


def test_intervals_cover_the_slope_when_the_spread_is_uneven():
    rng, routes, each = np.random.default_rng(1), 1000, 60
    x = rng.uniform(22_000, 33_000, routes * each)
    y = 1500 - 0.007 * x + rng.normal(0, ((33_000 - x) / 2000) ** 2)
    lines = time_against_point(x, y, origin=np.repeat(np.arange(routes), each).astype(str))
    assert ((lines["slope_low"] < -0.007) & (lines["slope_high"] > -0.007)).mean() == pytest.approx(0.95, abs=0.02)


def test_later_trains_coast_later_and_rejected_ones_do_not_count():
    delay_s = np.arange(21.0)
    frame = runs(
        21,
        departure_delay_s=delay_s,
        coast_start_m=np.where(delay_s < 20, 25_000 + 30 * delay_s, 0),
        reject_reasons=[[]] * 20 + [["hindered"]],
    )
    line = trends(frame.lazy(), FitSettings()).filter(response="coast_start_m")
    assert line.select("runs", "slope", "intercept", "predictor_max").row(0) == pytest.approx(
        (20, 30, 25_000, 19), 1e-5
    )


@pytest.mark.parametrize(("points_m", "count"), [([None] * 12, 0), ([5.0], 1), ([5.0] * 12, 12)])
def test_too_few_or_equal_points_give_no_line(points_m, count):
    line = time_against_point(points_m, np.arange(1, len(points_m) + 1))
    assert line.select("runs", "enough", pl.col("slope", "p_corrected")).rows() == [(count, False, None, None)]
