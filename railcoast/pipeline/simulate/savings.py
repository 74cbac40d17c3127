"""The business case: what the measured runs would have saved by the advice, added up, with its uncertainty."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.fit.statistics import critical_t
from railcoast.pipeline.physics import JOULES_PER_KWH
from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.split import Columns

DAYS_PER_YEAR = 365.25
FEWEST_DAYS = 7
"""A figure per year needs a week of data, since traffic differs by the day of the week."""

FEWEST_CLUSTERS = 5
"""With fewer days than this, the spread between days is unknown, and that between runs is used."""

ENERGIES = ("today_j", "advised_j", "today_net_j", "advised_net_j", "same_arrival_j", "model_error_j")
SUMMED = col(*ENERGIES, "recovered_s", "runs")
WHOLE_UNITS = SUMMED.round().cast(pl.Int64)
"""Whole joules and seconds add up to the same sum in any order."""


class Subtotals(NamedTuple):
    """What `saving_totals` needs of some routes."""

    routes: pl.DataFrame
    """The totals of each."""
    lines: pl.DataFrame
    """Their clusters, without the route. A line's other routes may be in other subtotals."""


def in_clusters(runs: Columns) -> Columns:
    """One service's runs that have a measured energy: added up by day, or one by one if they span few days."""
    measured = runs["today_j"] > 0
    days, cluster = np.unique(runs["day"][measured], return_inverse=True)
    if len(days) < FEWEST_CLUSTERS:
        days, cluster = days[cluster], np.arange(len(cluster))
    sums = {name: np.bincount(cluster, runs[name][measured]) for name in (*ENERGIES, "recovered_s")}
    return sums | {"day": days, "runs": np.bincount(cluster)}


def savings(runs: pl.DataFrame, services: pl.DataFrame, settings: SimulationSettings) -> pl.DataFrame:
    """The rows of `Savings`. `runs` has the rows of `in_clusters`.

    `services` has a `note` for each service whose runs are not among them.
    """
    keys = ["route", "consist"]
    withheld = services.group_by(keys).agg(note=col("note").drop_nulls().first(), free_runs=pl.sum("free_runs"))
    totals = _totals(runs.filter(make_up_delay=settings.make_up_delay), keys)
    return (
        withheld.join(totals, on=keys, how="left")
        .with_columns(note=pl.when(col("runs").is_null()).then("note"), runs=pl.coalesce("runs", "free_runs"))
        .sort(keys)
    )


def subtotals(runs: pl.DataFrame) -> Subtotals:
    """`runs` has the rows of `in_clusters` for every service of some routes."""
    lines = _clusters(runs, ["line", "make_up_delay", "weighed"]).drop("cluster")
    return Subtotals(_totals_of_scope(runs, "route", col("route")), lines)


def saving_totals(parts: Sequence[Subtotals], days: int, settings: SimulationSettings) -> pl.DataFrame:
    """The rows of `SavingTotals`. `days` is the number of service days with any run."""
    lines = pl.concat(part.lines for part in parts)
    scopes = (
        _totals_of_scope(lines, "network", pl.lit("all")),
        _totals_of_scope(lines, "line", col("line")),
        pl.concat(part.routes for part in parts),
    )
    totals = pl.concat(scope.sort("subject", "make_up_delay") for scope in scopes)
    years = pl.lit(days / DAYS_PER_YEAR if days >= FEWEST_DAYS else None, pl.Float64)
    used_kwh = col("today_net_kwh") / years
    yearly_kwh = col("net_saving_share") * used_kwh
    return totals.with_columns(
        days=days,
        yearly_kwh=yearly_kwh,
        yearly_low_kwh=col("net_saving_low_share") * used_kwh,
        yearly_high_kwh=col("net_saving_high_share") * used_kwh,
        yearly_money=yearly_kwh * pl.lit(settings.price_per_kwh, pl.Float64),
        yearly_co2_kg=yearly_kwh * pl.lit(settings.co2_kg_per_kwh, pl.Float64),
    )


def _totals_of_scope(runs: pl.DataFrame, scope: str, subject: pl.Expr) -> pl.DataFrame:
    return _totals(runs.with_columns(subject=subject), ["subject", "make_up_delay"]).with_columns(scope=pl.lit(scope))


def _clusters(runs: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Each group's rows added up by day, or one by one if they span few days."""
    few_days = col("day").n_unique().over(keys) < FEWEST_CLUSTERS
    cluster = pl.when(few_days).then(pl.int_range(pl.len())).otherwise("day")
    return runs.with_columns(cluster=cluster).group_by(*keys, "cluster").agg(WHOLE_UNITS.sum(), col("day").first())


def _totals(runs: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Sums per group, and the saving's share with its 95% interval, at the wheel and net."""
    # The energy of a train of unknown mass cannot be added to that of a known one.
    runs = runs.filter(col("weighed") | ~col("weighed").any().over(keys))
    clusters = _clusters(runs, [*keys, "weighed"])
    sums = clusters.group_by(keys).agg(
        SUMMED.sum(),
        col("weighed").all(),
        clusters=pl.len(),
        wheel_error_j=_standard_error_j(col("today_j"), col("advised_j")),
        net_error_j=_standard_error_j(col("today_net_j"), col("advised_net_j")),
    )
    energies = ("today", "advised", "today_net", "advised_net", "same_arrival")
    return sums.with_columns(critical_t=critical_t(sums, col("clusters") - 1)).select(
        *keys,
        "runs",
        **{f"{name}_kwh": pl.when("weighed").then(col(f"{name}_j") / JOULES_PER_KWH) for name in energies},
        **_share("saving", col("today_j"), col("advised_j"), col("wheel_error_j")),
        **_share("net_saving", col("today_net_j"), col("advised_net_j"), col("net_error_j")),
        recovered_s=col("recovered_s") / col("runs"),
    )


def _standard_error_j(today_j: pl.Expr, advised_j: pl.Expr) -> pl.Expr:
    """Of the ratio estimator r = Σa / Σt, times Σt: √(n / (n − 1) · Σ(a − r·t)²).

    The sums run over n days, since the runs of one day share their weather.
    """
    residual_j = advised_j - today_j * (advised_j.sum() / today_j.sum())
    return ((residual_j**2).sort().sum() * pl.len() / (pl.len() - 1)).sqrt()


def _share(name: str, today_j: pl.Expr, advised_j: pl.Expr, standard_error_j: pl.Expr) -> dict[str, pl.Expr]:
    """The model's error is shared by all runs, so it was summed over them and does not shrink with their number."""
    sampling_j = col("critical_t") * standard_error_j
    reach = (sampling_j**2 + col("model_error_j").cast(pl.Float64) ** 2).sqrt() / today_j
    share = pl.when(today_j > 0).then(1 - advised_j / today_j)
    return {f"{name}_share": share, f"{name}_low_share": share - reach, f"{name}_high_share": share + reach}
