"""What the page of each route shows, read for many routes at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from railcoast.pipeline.publish.fix_files import FixFile
from railcoast.pipeline.report.route.sample import choose_runs, describe_runs, pack_fixes, runs_per_route
from railcoast.pipeline.report.wording import KM_PER_M, Format, fixed, km_decimals
from railcoast.pipeline.split import Columns, Row, columns_by, rows_by
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.fits import (
    ALL,
    AdvisedCoasting,
    BrakingDistributions,
    CoastingDistributions,
    Comparisons,
    DriverTypes,
    FilterFunnel,
    PhaseSummary,
    ProcessTimes,
    Trends,
)
from railcoast.pipeline.tables.routes import Restrictions, Routes, SpeedProfiles, Tracks
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.simulation import AdviceCards, SimulatedProfiles, SimulatedRoutes, StyleEnergy

MOST_POINTS_ALONG = 300
"""About one for every four pixels of a chart."""
BATCH_ROWS = 1_500_000
"""Routes are read together up to about this many runs, fixes and points, which bounds the memory."""

_DISTRIBUTION = ((pl.col("delay_class") == ALL) & pl.col("fitted")) | pl.col("best")
ROW_TABLES: dict[type[Table], pl.Expr | bool] = {
    AdviceCards: True,
    AdvisedCoasting: True,
    BrakingDistributions: _DISTRIBUTION & (pl.col("delay_class") == ALL),
    CoastingDistributions: _DISTRIBUTION,
    Comparisons: pl.col("enough"),
    DriverTypes: pl.col("driver_type") == "green",
    FilterFunnel: True,
    PhaseSummary: pl.col("runs") > 0,
    ProcessTimes: pl.col("enough"),
    Restrictions: True,
    SimulatedRoutes: True,
    StyleEnergy: True,
    Trends: pl.col("enough"),
}
"""The tables that a page reads row by row, and the rows that it shows."""
LINE_TABLES = (Tracks, SpeedProfiles, SimulatedProfiles)
RUN_FIGURES = ("kept", "coast_start_m", "brake_start_m", "running_time_s", "departure_delay_s", "arrival_delay_s")


@dataclass(frozen=True)
class RouteData:
    summary: Row
    """The route's row of `route_summaries`."""
    rows: Mapping[type[Table], list[Row]]
    along: Mapping[type[Table], Columns]
    runs: Columns
    """Every run."""
    sample: Columns
    """The runs that are drawn fix by fix."""
    fixes: Columns
    min_runs: int

    @property
    def km(self) -> Format:
        return fixed(km_decimals(self.summary["length_m"]), KM_PER_M)

    def row(self, table: type[Table], **values: Any) -> Row | None:
        """The first row of `table` that has these values."""
        return next((row for row in self.rows[table] if values.items() <= row.items()), None)


def thinned(table: pl.LazyFrame, most: int, keep: pl.Expr | bool = False) -> pl.LazyFrame:
    """About `most` evenly spread rows of each route, with its last and those to `keep`."""
    place, count = pl.int_range(pl.len()).over("route"), pl.len().over("route")
    return table.filter((place % ((count - 1) // most + 1) == 0) | (place == count - 1) | keep)


def read_routes(inputs: Inputs, summaries: pl.DataFrame, files: list[FixFile]) -> Iterator[RouteData]:
    """The routes of `inputs`. `summaries` has all routes, whose number decides how many runs each page draws."""
    wanted, runs = runs_per_route(summaries["runs"].to_numpy()), pl.col("runs")
    rows = runs + runs.clip(upper_bound=wanted) * pl.col("fixes_per_run") + MOST_POINTS_ALONG
    own = summaries.join(inputs.scan(Routes).select("route").collect(), on="route", how="semi")
    batched = own.sort("route").with_columns(batch=rows.cum_sum() // BATCH_ROWS)
    for batch in batched.partition_by("batch", include_key=False):
        yield from _read_batch(inputs, batch, files, wanted)


def _read_batch(inputs: Inputs, summaries: pl.DataFrame, files: list[FixFile], wanted: int) -> Iterator[RouteData]:
    def scan(table: type[Table]) -> pl.LazyFrame:
        return inputs.scan(table).filter(pl.col("route").is_in(summaries["route"].implode()))

    rows = {table: rows_by("route", scan(table).filter(shown)) for table, shown in ROW_TABLES.items()}
    along = {table: columns_by("route", _along(scan(table), table)) for table in LINE_TABLES}
    figures = columns_by("route", scan(Runs).select("route", *RUN_FIGURES))
    chosen = choose_runs(scan(Runs), wanted)
    samples = columns_by("route", describe_runs(chosen, inputs.settings.zone))
    fixes = pack_fixes(files, chosen)
    for summary in summaries.iter_rows(named=True):
        route = summary["route"]
        if not summary["reliable"]:
            for table in (AdviceCards, StyleEnergy):
                rows[table].pop(route, None)
        yield RouteData(
            summary,
            {table: groups[route] for table, groups in rows.items()},
            {table: groups[route] for table, groups in along.items()},
            figures[route],
            samples[route],
            fixes[route],
            inputs.settings.fit.min_runs,
        )


def _along(points: pl.LazyFrame, table: type[Table]) -> pl.LazyFrame:
    if table is not Tracks:
        return thinned(points, MOST_POINTS_ALONG)
    limit = pl.col("limit_ms")
    drawn = points.select("route", "position_m", "height_m", "limit_ms", "floor_ms")
    return thinned(drawn, MOST_POINTS_ALONG, keep=limit.ne_missing(limit.shift()))
