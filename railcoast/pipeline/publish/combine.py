"""The tables about routes, from the parts that their batches gave."""

import polars as pl
from polars import col

from railcoast.pipeline.publish.route_tables import PERCENTILES
from railcoast.pipeline.publish.sampling import sampling_figures
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.routes import RouteGeometry, SpeedProfiles


def along_routes(geometry: pl.DataFrame, speed_profiles: pl.DataFrame) -> Tables:
    """Both hold their table's batches one after another, oldest first within a route."""
    return {
        RouteGeometry: _with_batch(geometry).filter(_latest()).drop("batch").sort("route", maintain_order=True),
        SpeedProfiles: _speed_profiles(_with_batch(speed_profiles)),
    }


def with_figures(parts: pl.DataFrame, runs: pl.LazyFrame) -> pl.DataFrame:
    """The rows of `Routes`: the latest batch's row of each route, with the figures over all its runs."""
    kept = col("kept")
    figures = (
        runs.group_by("route")
        .agg(
            col("coast_start_m", "running_time_s", "energy_kwh").filter(kept).median(),
            **sampling_figures(),
            runs=pl.len(),
            kept_runs=kept.sum(),
            green_share=(col("style") == "green").filter(kept).mean(),
        )
        .collect()
    )
    latest = parts.unique("route", keep="last", maintain_order=True).drop(figures.columns[1:], strict=False)
    return latest.join(figures, on="route").sort("route")


def _with_batch(parts: pl.DataFrame) -> pl.DataFrame:
    """Every batch's rows of a route start at the origin."""
    return parts.with_columns(batch=(col("position_m") == 0).cum_sum())


def _latest() -> pl.Expr:
    return col("batch") == col("batch").max().over("route")


def _speed_profiles(parts: pl.DataFrame) -> pl.DataFrame:
    """On the latest batch's grid, the mean of the batches' percentiles, weighted by their runs."""
    grid = parts.filter(_latest()).select("route", "position_m", point_m="position_m").sort("position_m")
    names = [f"p{percentile}_ms" for percentile in PERCENTILES]
    return (
        parts.sort("position_m", "batch")
        .join_asof(grid, on="position_m", by="route", strategy="nearest", check_sortedness=False)
        .unique(["batch", "point_m"], keep="first", maintain_order=True)
        .group_by("route", position_m="point_m")
        .agg(col("runs").sum(), *((col(name) * col("runs")).sum() / col("runs").sum() for name in names))
        .sort("route", "position_m")
    )
