"""Comparing like with like: each run against the runs of the same route, line, consist and departure delay.

Such runs form a stratum. A week with more late trains or longer consists then does not pass for a change in driving.
The runs of one day share their weather, so every interval treats days, not runs, as independent.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import LINE, passes
from railcoast.pipeline.fit.statistics import LEVEL, UNITS, critical_t, in_units, two_sided_p
from railcoast.pipeline.settings import Settings

DELAY_BOUNDS_S = (0, 15, 30, 45, 60, 90, 120, 180, 300)
"""Chosen narrow where a few seconds decide how far a train can coast."""

FEWEST_DAYS = 3
"""With two days, the t interval is 13 standard errors wide."""

RULE_OF_THREE = 3
"""If none of n runs shows an event, its share is under 3 / n with 95% confidence."""

SQUARE_UNITS = 1e22
"""Squared shifts are summed as whole numbers, whose sum does not depend on their order. This keeps 10⁻¹¹ to 10⁷."""

FIGURES = ("green_share", "coast_start_m", "traction_j_per_kg", "running_time_s", "punctual_share")
SUMS = ("runs", "units", "apart")
SUBJECTS = {"network": pl.lit("all"), "line": col("line"), "route": col("route")}
IS_SHARE = col("figure").str.ends_with("_share")


def figures_of_runs(runs: pl.LazyFrame, settings: Settings) -> pl.LazyFrame:
    """Each run with its `day`, its `stratum`, and each of `FIGURES` in whole millionths.

    Punctuality counts every run. The figures on driving count those that were free to drive as they liked.
    """
    free = passes("hindered", "coverage", "consist")
    figures = {
        "green_share": pl.when(free).then(col("style") == "green"),
        "coast_start_m": pl.when(free).then("coast_start_m"),
        "traction_j_per_kg": pl.when(free).then("traction_j_per_kg"),
        "running_time_s": pl.when(free).then("running_time_s"),
        "punctual_share": col("arrival_delay_s") <= settings.filter.late_arrival_s,
    }
    delay_class = pl.sum_horizontal((col("departure_delay_s") >= s for s in DELAY_BOUNDS_S), ignore_nulls=False)
    return runs.with_columns(
        LINE,
        day="service_date",
        stratum=pl.struct("route", "line", "consist", delay_class=delay_class).hash(),
        **{name: in_units(figures[name].cast(pl.Float64)) for name in FIGURES},
    )


def with_differences(runs: pl.LazyFrame) -> pl.LazyFrame:
    """Add `apart_FIGURE`, the figure less its mean over the other runs of the stratum. Empty if there are none."""
    figures = col(FIGURES)
    strata = runs.group_by("stratum").agg(figures.sum().name.prefix("sum_"), figures.count().name.prefix("count_"))

    def apart(figure: str) -> pl.Expr:
        others = col(f"count_{figure}").cast(pl.Int64) - 1
        others_mean = (col(f"sum_{figure}") - col(figure)) / others
        return pl.when(others > 0).then(col(figure) - others_mean).round().cast(pl.Int64).alias(f"apart_{figure}")

    return runs.join(strata.collect().lazy(), on="stratum").with_columns(map(apart, FIGURES))


def day_sums(compared: pl.LazyFrame, *keys: str) -> Iterator[tuple[str, pl.DataFrame]]:
    """For each figure, per `keys` and day: the `runs` that were compared, and their sums of `units` and `apart`."""

    def sums_of(figure: str) -> list[pl.Expr]:
        apart = col(f"apart_{figure}")
        units = pl.when(apart.is_not_null()).then(figure)
        return [apart.count().alias(f"runs_{figure}"), units.sum().alias(f"units_{figure}"), apart.sum()]

    days = compared.group_by(*keys, "day").agg(*chain.from_iterable(map(sums_of, FIGURES))).collect()
    for figure in FIGURES:
        yield figure, days.select(*keys, "day", **{name: f"{name}_{figure}" for name in SUMS}).filter(col("runs") > 0)


def mean_difference(days: pl.DataFrame, keys: Sequence[str], figure: str, min_runs: int) -> pl.DataFrame:
    """Per group, of one figure: the plain `mean`, and the mean of `apart` as `effect`, with its `reach` and `p_value`.

    `days` has the `runs` and the sums of `units` and `apart` of each group and day. The standard error is the
    jackknife's, which leaves out one day at a time.
    """
    runs, all_runs = col("runs"), col("all_runs")
    shift_without_day = (col("apart") - runs * (col("all_apart") / all_runs)) / (all_runs - runs) / UNITS
    groups = (
        days.with_columns(col("runs", "apart").sum().over(keys).name.prefix("all_"))
        .with_columns(square=(shift_without_day**2 * SQUARE_UNITS).cast(pl.Int128, strict=False))
        .group_by(keys)
        .agg(col("runs", "units", "apart", "square").sum(), days=pl.len())
        .with_columns(
            figure=pl.lit(figure),
            mean=col("units") / UNITS / runs,
            effect=col("apart") / UNITS / runs,
            error=(col("square").cast(pl.Float64) / SQUARE_UNITS * (col("days") - 1) / col("days")).sqrt(),
        )
        .drop("units", "apart", "square")
    )
    enough = (runs >= min_runs) & (col("days") >= FEWEST_DAYS)
    groups = groups.with_columns(pl.when(enough).then(col("mean", "effect", "error")), enough=enough)
    return with_test(groups, freedom=col("days") - 1, runs=runs)


def with_test(effects: pl.DataFrame, freedom: pl.Expr, runs: pl.Expr) -> pl.DataFrame:
    """Add `reach`, half the 95% interval of `effect`, and `p_value`, from the standard `error`."""
    t = pl.lit(critical_t(effects, freedom))
    # Days that all have a share of 0 or 1 show no spread, and yet leave doubt.
    least_error = pl.when(IS_SHARE).then(RULE_OF_THREE / runs / t).otherwise(1 / UNITS)
    error = col("error").clip(lower_bound=least_error)
    return effects.with_columns(reach=t * error, p_value=two_sided_p(effects, col("effect") / error, freedom))


def with_interval_and_holm(effects: pl.DataFrame, family: Sequence[str]) -> pl.DataFrame:
    """Add the interval of `effect`, and correct each `p_value` for the other tests of its family."""
    p = col("p_value")
    corrected = (p * (p.count() - pl.int_range(pl.len()))).cum_max().clip(upper_bound=1).over(family)
    return (
        effects.sort("p_value", nulls_last=True)
        .with_columns(effect_low=col("effect") - col("reach"), effect_high=col("effect") + col("reach"))
        .with_columns(p_corrected=corrected)
        .with_columns(significant=col("p_corrected") < LEVEL)
    )


def by_scope(cells: pl.DataFrame, keys: Sequence[str], sums: Sequence[str]) -> pl.DataFrame:
    """Add up cells of one route and line for the network, each line and each route, per `keys`."""
    return pl.concat(
        cells.group_by(*keys, subject=subject).agg(col(sums).sum()).with_columns(scope=pl.lit(scope))
        for scope, subject in SUBJECTS.items()
    )
