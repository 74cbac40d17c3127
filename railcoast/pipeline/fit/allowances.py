"""The running time allowance of each line on each route: the planned time less the minimum, both without the dwell."""

import polars as pl
from polars import col
from scipy import special

from railcoast.pipeline.fit.dwells import with_planned_running_time
from railcoast.pipeline.fit.groups import EVERY_ROUTE, LINE, LINE_KEYS, passes
from railcoast.pipeline.fit.statistics import critical_t, quantile, sample, share_with_interval
from railcoast.pipeline.settings.fit import FitSettings

MINIMUM_QUANTILE = 0.05
"""Low enough to be a fast run, and high enough that one mistimed run among a few dozen does not set it."""

NORMAL_SCORE = float(-special.ndtri(MINIMUM_QUANTILE))
"""Standard deviations between that percentile of a normal distribution and its median."""

NORMAL_QUARTILE_RANGE = float(2 * special.ndtri(0.75))

QUANTILE_ERROR = 2.11
"""Standard error of that percentile in a normal sample, in units of sd / √n: √(p (1 − p)) / φ(z) for p = 0.05."""

TIMING_SD_S = 1.5
"""The error that all runs of a route share, as when each is timed from a first fix that comes late.

Chosen to cover the 1 to 3 s by which the running times of the generated main line are too short.
"""

TO_CHANGE = col("verdict").is_in(["tight", "slack"])


def allowances(runs: pl.LazyFrame, settings: FitSettings, own: pl.Expr = EVERY_ROUTE) -> pl.DataFrame:
    """The rows of `Allowances` for the `own` routes, yet to be `ranked`."""
    green = share_with_interval(col("green_runs"), col("styled_runs"), col("styled_runs") >= settings.min_runs)
    allowance_s = col("planned_s") - col("minimum_s")
    return (
        _samples(with_planned_running_time(runs, settings).filter(own))
        .with_columns(enough=col("runs") >= settings.min_runs)
        .with_columns(median_s=pl.when("enough").then("median_s"))
        .pipe(_with_minimum, settings.min_runs)
        .with_columns(
            allowance_s=allowance_s,
            allowance_low_s=allowance_s - col("margin_s"),
            allowance_high_s=allowance_s + col("margin_s"),
            allowance_share=allowance_s / col("minimum_s"),
            **{f"green_{name}": share for name, share in green.items()},
        )
        .pipe(_with_verdict, settings)
    )


def ranked(legs: pl.DataFrame) -> pl.DataFrame:
    """The tight legs first and then the slack ones, each by the size of its change."""
    order = (~TO_CHANGE, col("verdict") != "tight", -col("change_s").abs(), "allowance_share", *LINE_KEYS)
    return legs.sort(order, nulls_last=True).with_columns(rank=pl.when(TO_CHANGE).then(pl.int_range(1, pl.len() + 1)))


def coasting_cost_s() -> pl.Expr:
    """The time that a run would have gained by holding its speed at the coasting point, and then braking as it did.

    Holding v₀ and braking at b down to the run's own speed v₁ at its braking point, d further on, takes

        (d − (v₀² − v₁²) / 2b) / v₀ + (v₀ − v₁) / b.

    It is 0 for a run that did not coast, or that gained speed downhill.
    """
    start_ms, end_ms, braking_ms2 = col("coast_speed_ms"), col("brake_speed_ms"), col("braking_ms2")
    coasting_m = col("brake_start_m") - col("coast_start_m")
    braking_m = (start_ms**2 - end_ms**2) / (2 * braking_ms2)
    holding_s = (coasting_m - braking_m) / start_ms + (start_ms - end_ms) / braking_ms2
    slowed = (start_ms > end_ms) & (braking_ms2 > 0) & (braking_m < coasting_m)
    return pl.when(slowed).then(col("coast_s") - holding_s).fill_null(0).clip(lower_bound=0)


def _samples(runs: pl.LazyFrame) -> pl.DataFrame:
    """Per line and route the counts and medians, and the running times without coasting and hindrance as lists."""
    unhindered = passes("hindered", "distance", "coverage")
    net_s = col("running_time_s") - coasting_cost_s() - col("lost_s").fill_null(0)
    return (
        runs.with_columns(
            LINE,
            all_s=net_s,
            unhindered_s=pl.when(unhindered).then(net_s),
            style=pl.when("kept").then("style"),
        )
        .group_by(LINE_KEYS)
        .agg(
            col("origin", "destination").min(),
            col("planned_s").median(),
            sample("all_s"),
            sample("unhindered_s"),
            runs=pl.len(),
            dwell_s=col("planned_dwell_taken_s").filter(col("planned_s").is_not_null()).median(),
            dwell_error_s=col("planned_dwell_error_s").median().round(3),
            median_s=col("running_time_s").median(),
            styled_runs=col("style").count(),
            green_runs=(col("style") == "green").sum(),
        )
        .collect()
    )


def _with_minimum(legs: pl.DataFrame, min_runs: int) -> pl.DataFrame:
    """Add `minimum_s`, the runs that it rests on, and `margin_s`, half the width of the allowance's interval."""
    enough_unhindered = col("unhindered_s").list.len() >= min_runs
    times_s, count = col("times_s"), col("times_s").list.len().cast(pl.Int64)
    low_s = quantile(times_s, MINIMUM_QUANTILE)
    # Running times have a long upper tail, so their sd is read from percentiles. In a small sample either of these
    # readings can be far too low.
    from_faster_half_s = (quantile(times_s, 0.5) - low_s) / NORMAL_SCORE
    from_quartiles_s = (quantile(times_s, 0.75) - quantile(times_s, 0.25)) / NORMAL_QUARTILE_RANGE
    sd_s = pl.max_horizontal(from_faster_half_s, from_quartiles_s)
    sampling_variance = (QUANTILE_ERROR * sd_s) ** 2 / count
    error_s = (sampling_variance + col("dwell_error_s") ** 2 + TIMING_SD_S**2).sqrt()
    legs = legs.with_columns(
        times_s=pl.when(enough_unhindered).then("unhindered_s").otherwise("all_s"),
        minimum_from=pl.when(enough_unhindered).then(pl.lit("unhindered")).when("enough").then(pl.lit("all")),
    )
    return legs.with_columns(
        minimum_s=pl.when("enough").then(pl.min_horizontal(low_s, "median_s")),
        margin_s=pl.when("enough").then(error_s * critical_t(legs, count // 3)),
    ).drop("times_s", "unhindered_s", "all_s")


def _with_verdict(legs: pl.DataFrame, settings: FitSettings) -> pl.DataFrame:
    """A leg is called tight or slack only if the whole interval of its allowance lies outside the adequate range."""
    least_s = settings.tight_allowance_share * col("minimum_s")
    most_s = settings.slack_allowance_share * col("minimum_s")
    # Badly timed runs widen the sample and lower its minimum, which would look like slack.
    well_timed = col("minimum_from") == "unhindered"
    verdict = (
        pl.when(col("allowance_high_s") < least_s)
        .then(pl.lit("tight"))
        .when((col("allowance_low_s") > most_s) & well_timed)
        .then(pl.lit("slack"))
        .when(col("allowance_s").is_between(least_s, most_s))
        .then(pl.lit("adequate"))
        .when(col("allowance_s").is_not_null())
        .then(pl.lit("uncertain"))
    )
    change_s = col("allowance_s").clip(least_s, most_s) - col("allowance_s")
    return legs.with_columns(verdict=verdict).with_columns(change_s=pl.when(TO_CHANGE).then(change_s))
