"""Tests between groups of runs. A run is one observation, however many fixes it has."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import CELL, by_factor, kept_or_late_runs, with_season
from railcoast.pipeline.fit.statistics import (
    MEAN,
    SD,
    critical_t,
    moment_sums,
    share_with_interval,
    two_sided_p,
    with_holm,
)
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import FACTORS, FEATURES

KEYS = ("route", "factor", "feature")
OF_COASTING = ("green_share", "coast_start_m", "coast_distance_m", "coast_s")
"""Features that define the style, and so are not compared between styles."""

_is_share = col("feature") == "green_share"


def group_means(runs: pl.LazyFrame, stations: pl.LazyFrame, settings: FitSettings) -> pl.DataFrame:
    """The rows of `GroupMeans`. A mean has Student's interval, and a share has Wilson's."""
    cells = _moment_sums_per_cell(with_season(kept_or_late_runs(runs, settings), stations))
    count, mean, enough = col("runs"), col("mean"), col("enough")
    defines_the_group = (col("factor") == "style") & col("feature").is_in(OF_COASTING)
    groups = by_factor(cells, FACTORS, ["feature"], settings).filter(count > 0, ~defines_the_group)
    margin = col("sd") / count.sqrt() * critical_t(groups, count - 1)
    share = share_with_interval(mean * count, count, enough)
    return (
        groups.with_columns(enough=count >= settings.min_runs)
        .with_columns(mean=pl.when(enough).then(MEAN), sd=pl.when(enough).then(SD))
        .with_columns(
            mean_low=pl.when(_is_share).then(share["share_low"]).otherwise(mean - margin),
            mean_high=pl.when(_is_share).then(share["share_high"]).otherwise(mean + margin),
        )
        .sort("route", col("factor").cast(pl.Enum(FACTORS)), "feature", "order")
    )


def comparisons(means: pl.DataFrame) -> pl.DataFrame:
    """The rows of `Comparisons`, from those of `group_means`."""
    rows = means.group_by(KEYS, maintain_order=True).agg(groups=col("enough").sum())
    tests = with_holm(_clearest_pairs(means.filter("enough")))
    return rows.join(tests, on=KEYS, how="left", maintain_order="left").with_columns(
        enough=col("p_value").is_not_null()
    )


def _moment_sums_per_cell(runs: pl.LazyFrame) -> pl.DataFrame:
    """One row per cell and feature, with the count, the sum and the sum of squares over the cell's runs."""
    is_green = col("style") == "green"
    features = runs.with_columns(
        green_share=is_green.cast(pl.Float64),
        coast_distance_m=col("brake_start_m") - col("coast_start_m"),
        coast_s=pl.when(is_green).then("coast_s"),
    )
    sums = {feature: moment_sums(col(feature)) for feature in FEATURES}
    named = [total.alias(f"{feature} {name}") for feature in FEATURES for name, total in sums[feature].items()]
    wide = features.group_by(CELL).agg(named).collect()

    def of_feature(feature: str) -> pl.DataFrame:
        own = {name: f"{feature} {name}" for name in sums[feature]}
        return wide.select(*CELL, feature=pl.lit(feature, pl.Enum(FEATURES)), **own)

    return pl.concat(map(of_feature, FEATURES))


def _with_estimates(means: pl.DataFrame) -> pl.DataFrame:
    """Each group with the `estimate` that is tested, and that estimate's sampling `variance`."""
    count, mean = col("runs"), col("mean")
    # Ten green runs out of ten show no spread, yet prove little. Agresti and Caffo add one run of each style.
    padded_share = (mean * count + 1) / (count + 2)
    share_variance = padded_share * (1 - padded_share) / (count + 2)
    return means.select(
        *KEYS,
        "group",
        "order",
        "runs",
        "mean",
        "sd",
        estimate=pl.when(_is_share).then(padded_share).otherwise(mean),
        variance=pl.when(_is_share).then(share_variance).otherwise(col("sd") ** 2 / count),
    )


def _clearest_pairs(means: pl.DataFrame) -> pl.DataFrame:
    """Welch's test of every pair of groups, and of each comparison the pair with the lowest p-value.

    For groups of n₁ and n₂ runs whose estimates have the variances v₁ and v₂, t is their difference over √(v₁ + v₂).
    It has (v₁ + v₂)² / (v₁² / (n₁ − 1) + v₂² / (n₂ − 1)) degrees of freedom.
    """
    variance, reference_variance = col("variance"), col("variance_reference")
    difference = col("estimate") - col("estimate_reference")
    error = (variance + reference_variance).sqrt()
    freedom = (variance + reference_variance) ** 2 / (
        variance**2 / (col("runs") - 1) + reference_variance**2 / (col("runs_reference") - 1)
    )
    effect = col("mean") - col("mean_reference")
    pooled_sd = ((col("sd") ** 2 + col("sd_reference") ** 2) / 2).sqrt()

    groups = _with_estimates(means)
    pairs = (
        groups.join(groups, on=KEYS, suffix="_reference")
        .filter(col("order") > col("order_reference"), error > 0)
        .with_columns(pairs=pl.len().over(KEYS))
    )
    clearest = (
        pairs.with_columns(pair_p=two_sided_p(pairs, difference / error, freedom))
        .sort("pair_p", -difference.abs() / error, "order", "order_reference")
        .unique(KEYS, keep="first")
    )
    margin = error * critical_t(clearest, freedom, col("pairs"))
    return clearest.select(
        *KEYS,
        "group",
        reference="group_reference",
        group_runs="runs",
        reference_runs="runs_reference",
        group_mean="mean",
        reference_mean="mean_reference",
        effect=effect,
        effect_low=difference - margin,
        effect_high=difference + margin,
        effect_size=pl.when(pooled_sd > 0).then(effect / pooled_sd),
        p_value=(col("pair_p") * col("pairs")).clip(upper_bound=1),
    )
