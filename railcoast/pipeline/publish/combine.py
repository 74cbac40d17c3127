"""The tables about routes, from the parts that their batches gave."""

import polars as pl
from polars import col

from railcoast.pipeline.publish.route_tables import PERCENTILES
from railcoast.pipeline.publish.sampling import sampling_figures


def latest_geometry(parts: pl.DataFrame) -> pl.DataFrame:
    """The rows of `RouteGeometry`. `parts` holds its batches one after another, oldest first within a route."""
    return _with_batch(parts).filter(_latest()).drop("batch").sort("route", maintain_order=True)


def mean_speed_profiles(parts: pl.DataFrame) -> pl.DataFrame:
    """On the latest batch's grid, the mean of the batches' percentiles, weighted by their runs."""
    parts = _with_batch(parts)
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


def route_figures(runs: pl.LazyFrame) -> pl.DataFrame:
    """The figures of `Routes` that are over all of a route's runs."""
    kept = col("kept")
    return (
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


def with_figures(parts: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """The rows of `Routes`: the latest batch's row of each route, with its `route_figures`."""
    latest = parts.unique("route", keep="last", maintain_order=True).drop(figures.columns[1:], strict=False)
    return latest.join(figures, on="route").sort("route")


def _with_batch(parts: pl.DataFrame) -> pl.DataFrame:
    """Every batch's rows of a route start at the origin."""
    return parts.with_columns(batch=(col("position_m") == 0).cum_sum())


def _latest() -> pl.Expr:
    return col("batch") == col("batch").max().over("route")
