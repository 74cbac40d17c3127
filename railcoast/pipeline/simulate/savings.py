"""The business case: what the measured runs would have saved by the advice, added up, with its uncertainty."""

from collections.abc import Sequence

import polars as pl
from polars import col

from railcoast.pipeline.fit.statistics import critical_t
from railcoast.pipeline.physics import JOULES_PER_KWH
from railcoast.pipeline.settings.simulation import SimulationSettings

DAYS_PER_YEAR = 365.25
FEWEST_DAYS = 7
"""A figure per year needs a week of data, since traffic differs by the day of the week."""

FEWEST_CLUSTERS = 5
"""With fewer days than this, the spread between days is unknown, and that between runs is used."""

SCOPE_KEYS = {"network": pl.lit("all"), "line": col("line"), "route": col("route")}
ENERGIES = ("today_j", "advised_j", "same_arrival_j", "net_saving_j", "model_error_j")


def savings(runs: pl.DataFrame, services: pl.DataFrame) -> pl.DataFrame:
    """The rows of `Savings`. `services` has a `note` for each service whose runs are not in `runs`."""
    keys = ["route", "consist"]
    withheld = services.group_by(keys).agg(note=col("note").drop_nulls().first(), free_runs=pl.sum("free_runs"))
    return (
        withheld.join(_totals(runs, keys), on=keys, how="left")
        .with_columns(note=pl.when(col("runs").is_null()).then("note"), runs=pl.coalesce("runs", "free_runs"))
        .sort(keys)
    )


def saving_totals(runs: pl.DataFrame, days: int, settings: SimulationSettings) -> pl.DataFrame:
    """The rows of `SavingTotals`. `days` is the number of service days with any run."""
    totals = pl.concat(
        _totals(runs.with_columns(subject=subject), ["subject"]).sort("subject").with_columns(scope=pl.lit(scope))
        for scope, subject in SCOPE_KEYS.items()
    )
    years = pl.lit(days / DAYS_PER_YEAR if days >= FEWEST_DAYS else None, pl.Float64)
    # Net and wheel energy are uncertain by the same number of kWh, as the drive's losses and regeneration offset.
    reach_kwh = (col("saving_high_share") - col("saving_share")) * col("today_kwh")
    yearly_kwh = col("yearly_kwh")
    return totals.with_columns(
        days=days,
        yearly_kwh=col("net_saving_kwh") / years,
        yearly_low_kwh=(col("net_saving_kwh") - reach_kwh) / years,
        yearly_high_kwh=(col("net_saving_kwh") + reach_kwh) / years,
    ).with_columns(
        yearly_money=yearly_kwh * pl.lit(settings.price_per_kwh, pl.Float64),
        yearly_co2_kg=yearly_kwh * pl.lit(settings.co2_kg_per_kwh, pl.Float64),
    )


def _totals(runs: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Sums per group, and the saving's share with its 95% interval.

    The share is the ratio estimator r = Σs / Σe of savings s and energies e. Its standard error is
    √(n / (n − 1) · Σ(s − r·e)²) / Σe over n days, since the runs of a day share their weather.
    The model's error is shared by all runs, so it is summed before it is combined with that.
    """
    # The energy of a train of unknown mass cannot be added to that of a known one.
    runs = runs.filter(col("weighed") | ~col("weighed").any().over(keys))
    few_days = col("day").n_unique().over(keys) < FEWEST_CLUSTERS
    clusters = (
        runs.with_columns(cluster=pl.when(few_days).then(pl.int_range(pl.len())).otherwise("day"))
        .group_by(*keys, "cluster", maintain_order=True)
        .agg(_whole(*ENERGIES, "recovered_s").sum(), runs=pl.len(), weighed=col("weighed").all())
    )
    today_j, saved_j = col("today_j"), col("today_j") - col("advised_j")
    residual_j = saved_j - today_j * (saved_j.sum() / today_j.sum())
    sums = clusters.group_by(keys).agg(
        col(*ENERGIES, "recovered_s", "runs").sum(),
        col("weighed").all(),
        clusters=pl.len(),
        error_j=((residual_j**2).sort().sum() * pl.len() / (pl.len() - 1)).sqrt(),
    )
    sampling_j = critical_t(col("clusters") - 1) * col("error_j")
    reach = (sampling_j**2 + col("model_error_j").cast(pl.Float64) ** 2).sqrt() / today_j
    share = saved_j / today_j

    def kwh(energy: str) -> pl.Expr:
        return pl.when("weighed").then(col(energy) / JOULES_PER_KWH)

    return sums.select(
        *keys,
        "runs",
        today_kwh=kwh("today_j"),
        advised_kwh=kwh("advised_j"),
        same_arrival_kwh=kwh("same_arrival_j"),
        net_saving_kwh=kwh("net_saving_j"),
        saving_share=share,
        saving_low_share=(share - reach).fill_nan(None),
        saving_high_share=(share + reach).fill_nan(None),
        same_arrival_share=1 - col("same_arrival_j") / today_j,
        recovered_s=col("recovered_s") / col("runs"),
    )


def _whole(*columns: str) -> pl.Expr:
    """Whole joules and seconds add up to the same sum in any order."""
    return col(*columns).round().cast(pl.Int64)
