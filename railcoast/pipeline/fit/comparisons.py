"""Tests between groups of runs. A run is one observation, however many fixes it has."""

import polars as pl

from railcoast.pipeline.fit.groups import by_factor, free_runs, with_season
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

_is_share = pl.col("feature") == "green_share"


def group_means(runs: pl.LazyFrame, stations: pl.LazyFrame, settings: FitSettings) -> pl.DataFrame:
    """The rows of `GroupMeans`."""
    green = pl.col("style") == "green"
    members = with_season(free_runs(runs, settings), stations).with_columns(
        green_share=green.cast(pl.Float64),
        coast_distance_m=pl.col("brake_start_m") - pl.col("coast_start_m"),
        coast_s=pl.when(green).then("coast_s"),
    )
    cell = ("route", "kept", *FACTORS)
    sums = {feature: moment_sums(pl.col(feature)) for feature in FEATURES}
    wide = (
        members.group_by(cell)
        .agg(total.alias(f"{feature} {name}") for feature in FEATURES for name, total in sums[feature].items())
        .collect()
    )
    cells = pl.concat(
        wide.select(*cell, feature=pl.lit(feature, pl.Enum(FEATURES)), **{name: f"{feature} {name}" for name in names})
        for feature, names in sums.items()
    )
    count, mean, enough = pl.col("runs"), pl.col("mean"), pl.col("enough")
    reach = critical_t(count - 1) * pl.col("sd") / count.sqrt()
    share = share_with_interval(mean * count, count, enough)
    return (
        by_factor(cells, FACTORS, ["feature"], settings)
        .filter(count > 0, (pl.col("factor") != "style") | ~pl.col("feature").is_in(OF_COASTING))
        .with_columns(enough=count >= settings.min_runs)
        .with_columns(mean=pl.when(enough).then(MEAN), sd=pl.when(enough).then(SD))
        .with_columns(
            mean_low=pl.when(_is_share).then(share["share_low"]).otherwise(mean - reach),
            mean_high=pl.when(_is_share).then(share["share_high"]).otherwise(mean + reach),
        )
        .sort("route", pl.col("factor").cast(pl.Enum(FACTORS)), "feature", "order")
    )


def comparisons(means: pl.DataFrame) -> pl.DataFrame:
    """The rows of `Comparisons`, from those of `group_means`."""
    rows = means.group_by(KEYS, maintain_order=True).agg(groups=pl.col("enough").sum())
    tests = with_holm(_clearest_pairs(means.filter("enough")))
    return rows.join(tests, on=KEYS, how="left", maintain_order="left").with_columns(
        enough=pl.col("p_value").is_not_null()
    )


def _clearest_pairs(means: pl.DataFrame) -> pl.DataFrame:
    """Welch's test of every pair of groups, and of each comparison the pair with the lowest p-value."""
    runs, mean = pl.col("runs"), pl.col("mean")
    # Ten green runs out of ten show no spread, yet prove little. Agresti and Caffo add one run of each style.
    padded = (mean * runs + 1) / (runs + 2)
    groups = means.with_columns(
        centre=pl.when(_is_share).then(padded).otherwise(mean),
        noise=pl.when(_is_share).then(padded * (1 - padded) / (runs + 2)).otherwise(pl.col("sd") ** 2 / runs),
    ).select(*KEYS, "group", "order", "runs", "mean", "sd", "centre", "noise")

    noise, other_noise = pl.col("noise"), pl.col("noise_right")
    gap, error = pl.col("centre") - pl.col("centre_right"), (noise + other_noise).sqrt()
    freedom = (noise + other_noise) ** 2 / (noise**2 / (runs - 1) + other_noise**2 / (pl.col("runs_right") - 1))
    effect, spread = mean - pl.col("mean_right"), ((pl.col("sd") ** 2 + pl.col("sd_right") ** 2) / 2).sqrt()
    reach = critical_t(freedom, pl.col("pairs")) * error
    return (
        groups.join(groups, on=KEYS)
        .filter(pl.col("order") > pl.col("order_right"), error > 0)
        .with_columns(pair_p=two_sided_p(gap / error, freedom), pairs=pl.len().over(KEYS))
        .sort("pair_p", -gap.abs() / error, "order", "order_right")
        .unique(KEYS, keep="first")
        .select(
            *KEYS,
            "group",
            reference="group_right",
            group_runs="runs",
            reference_runs="runs_right",
            group_mean="mean",
            reference_mean="mean_right",
            effect=effect,
            effect_low=gap - reach,
            effect_high=gap + reach,
            effect_size=pl.when(spread > 0).then(effect / spread),
            p_value=(pl.col("pair_p") * pl.col("pairs")).clip(upper_bound=1),
        )
    )
