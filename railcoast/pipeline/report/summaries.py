"""The figures of each route and line that the report and the terminal show. What too few runs support is withheld."""

from functools import partial

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import LINE
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.publish.sampling import green_interval
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.shares import by_routes
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.routes import Routes, Stations, Tracks
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.savings import SavingTotals
from railcoast.pipeline.tables.simulation import SimulatedRoutes

GREEN_INTERVAL = ("green_share_low", "green_share_high")
RUNS_BEHIND = {
    **dict.fromkeys(("green_share", *GREEN_INTERVAL), "styled_runs"),
    "coast_start_m": "green_runs",
    "running_time_s": "kept_runs",
    "energy_kwh": "kept_runs",
    "traction_j_per_kg": "kept_runs",
    "punctual_share": "timed_runs",
    "overspeed_share": "limited_runs",
}
SAVING = ("net_saving_share", "net_saving_low_share", "net_saving_high_share", "yearly_kwh", "recovered_s")


def route_summaries(inputs: Inputs) -> pl.DataFrame:
    """`routes`, busiest first, with a `title` of the stations' names, the route `back`, and the saving."""
    enough = inputs.settings.fit.min_runs
    counts = by_routes(inputs, partial(_route_counts, inputs.settings), Runs).lazy()
    checks = inputs.scan(SimulatedRoutes).select("route", "reliable", "withheld", "check_error_share")
    heights = inputs.scan(Tracks).group_by("route").agg(pl.first("height_source"))
    routes = inputs.scan(Routes).with_columns(title=_title(inputs))
    ends = ["origin", "destination"]
    # Two paths between the same stations are two routes. The way back is the busier one.
    back = routes.sort("runs", "route", descending=[True, False]).unique(ends, keep="first")
    back = back.select(origin="destination", destination="origin", back="route")
    return (
        routes.join(counts, on="route")
        .join(heights, on="route", how="left")
        .join(checks, on="route", how="left")
        .join(_savings(inputs, "route"), on="route", how="left")
        .join(back.filter(col("origin") != col("destination")), on=ends, how="left")
        .with_columns(pl.when(col(runs) >= enough).then(figure).alias(figure) for figure, runs in RUNS_BEHIND.items())
        .sort("kept_runs", "runs", "route", descending=[True, True, False])
        .collect()
    )


def line_summaries(inputs: Inputs) -> pl.DataFrame:
    """One row a line, busiest first."""
    enough = inputs.settings.fit.min_runs
    interval = green_interval(col("green_runs"), col("styled_runs"), col("kept_runs"))
    return (
        inputs.scan(Runs)
        .group_by(LINE)
        .agg(**_counts(inputs.settings), routes=pl.n_unique("route"), runs=pl.len(), kept_runs=pl.sum("kept"))
        .with_columns(**interval, green_share=col("green_runs") / col("styled_runs"))
        .with_columns(pl.when(col("styled_runs") >= enough).then(col("green_share", *GREEN_INTERVAL)))
        .with_columns(pl.when(col("timed_runs") >= enough).then("punctual_share"))
        .join(_savings(inputs, "line"), on="line", how="left")
        .sort("runs", "line", descending=[True, False])
        .collect()
    )


def _route_counts(settings: Settings, runs: pl.LazyFrame) -> pl.DataFrame:
    return (
        runs.group_by("route")
        .agg(
            **_counts(settings),
            lines=LINE.unique().sort(),
            fixes_per_run=pl.mean("fix_count"),
            traction_j_per_kg=pl.when("kept").then("traction_j_per_kg").median(),
        )
        .collect()
    )


def _counts(settings: Settings) -> dict[str, pl.Expr]:
    kept, style = col("kept"), col("style")
    too_fast = col("overspeed_ms") > settings.report.overspeed_kmh * MS_PER_KMH
    return {
        "first_date": pl.min("service_date"),
        "last_date": pl.max("service_date"),
        "styled_runs": (kept & style.is_not_null()).sum(),
        "green_runs": (kept & (style == "green")).sum(),
        "timed_runs": pl.count("arrival_delay_s"),
        "punctual_share": (col("arrival_delay_s") <= settings.filter.late_arrival_s).mean(),
        "limited_runs": pl.count("overspeed_ms"),
        "overspeed_runs": too_fast.sum(),
        "overspeed_share": too_fast.mean(),
    }


def _savings(inputs: Inputs, scope: str) -> pl.LazyFrame:
    totals = inputs.scan(SavingTotals).filter(scope=scope, make_up_delay=inputs.settings.simulation.make_up_delay)
    return totals.select(col("subject").alias(scope), *SAVING)


def _title(inputs: Inputs) -> pl.Expr:
    name = col("name")
    distinct = pl.when(name.is_duplicated()).then(pl.format("{} ({})", name, "station")).otherwise(name)
    names = inputs.scan(Stations).drop_nulls("name").with_columns(name=distinct).collect()
    origin, destination = (col(end).replace(names["station"], names["name"]) for end in ("origin", "destination"))
    path = col("route").str.strip_prefix(col("origin") + "-" + col("destination")).str.extract(r"^~(\d+)$")
    return origin + " → " + destination + pl.format(" (path {})", path).fill_null("")
