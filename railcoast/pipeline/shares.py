"""Working through the published tables a share of the routes at a time. That bounds memory and uses all workers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import groupby
from math import ceil, log2
from pathlib import Path
from threading import Lock

import polars as pl
from polars import col

from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.runs import Phases, Runs
from railcoast.pipeline.workers import Result

MOST_RUNS, MOST_ROUTES = 100_000, 128
"""Of a share, unless one route has more runs. These runs and their phases take some 200 MB."""
ENDS = ("origin", "destination")
LONG_TABLES: tuple[type[Table], ...] = (Runs, Phases)
_ONE_OVERSIZED = Lock()
"""Oversized shares go one at a time, also those of different steps, to bound memory."""


@dataclass(frozen=True)
class Share(Inputs):
    """The inputs of a step, with only the rows of some routes."""

    routes: list[str] | None = None
    """None for all."""
    extents: Mapping[type[Table], pl.DataFrame] = field(default_factory=dict)
    """Where each route lies in each long table, so that the rest need not be read."""

    @property
    def own(self) -> pl.Expr:
        """Whether a row is of one of the share's routes."""
        return pl.lit(True) if self.routes is None else col("route").is_in(self.routes)

    @property
    def oversized(self) -> bool:
        """Whether one of its routes alone has more runs than a share should."""
        return not self.extents[Runs].filter(self.own, col("rows") > MOST_RUNS).is_empty()

    def scan(self, table: type[Table]) -> pl.LazyFrame:
        return self._scan(table, self.own) if "route" in table.column_names() else super().scan(table)

    def nearby_runs(self) -> pl.LazyFrame:
        """Also those of the other routes from or to the share's stations, as a dwell lies between two routes."""
        if self.routes is None:
            return self.scan(Runs)
        stations = self._ends().filter(self.own)["station"].implode()
        nearby = self._ends().filter(col("station").is_in(stations))
        return self._scan(Runs, col("route").is_in(nearby["route"].implode()))

    def own_stations(self) -> pl.Series:
        """Each station belongs to one share, whose `nearby_runs` hold all runs from and to it."""
        return self._ends().group_by("station").agg(pl.min("route")).filter(self.own)["station"]

    def _ends(self) -> pl.DataFrame:
        return self.extents[Runs].unpivot(ENDS, index="route", value_name="station")

    def _scan(self, table: type[Table], on_routes: pl.Expr) -> pl.LazyFrame:
        rows = super().scan(table)
        if self.routes and table in self.extents:
            extents = self.extents[table].filter(on_routes)
            start, end = extents.select(col("start").min(), col("end").max()).fill_null(0).row(0)
            rows = rows.slice(start, end - start)
        return rows.filter(on_routes)


def for_each_share(inputs: Inputs, work: Callable[[Share], Result]) -> Iterator[Result]:
    """The results of `work`, which must take each route by itself."""
    for oversized, shares in groupby(shares_of(inputs), key=lambda share: share.oversized):
        if oversized:
            for share in shares:
                with _ONE_OVERSIZED:
                    (result,) = inputs.workers.map(work, [share])
                yield result
        else:
            yield from inputs.workers.map(work, list(shares))


def by_routes(inputs: Inputs, statistic: Callable[..., pl.DataFrame], *tables: type[Table]) -> pl.DataFrame:
    """The rows of `statistic(*tables)`, which must take each route by itself and sort its rows by route."""
    return joined_by_route(for_each_share(inputs, partial(_of_tables, statistic, tables)))


def with_nearby_routes(inputs: Inputs, statistic: Callable[..., pl.DataFrame]) -> pl.DataFrame:
    """The rows of `statistic(runs, own=...)`, which is given nearby runs too, and gives rows only for the `own`."""
    return joined_by_route(for_each_share(inputs, partial(_of_nearby_runs, statistic)))


def joined_by_route(parts: Iterator[pl.DataFrame] | list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(parts, how="diagonal_relaxed").sort("route", maintain_order=True)


def shares_of(inputs: Inputs) -> list[Share]:
    """Routes that lie together in the published files go together, with about as many runs in each share."""
    share = partial(Share, inputs.raw, inputs.out, inputs.settings)
    routes = _extents(Runs.path(inputs.out))
    runs = int(routes["rows"].sum())
    needed = max(runs / MOST_RUNS, routes.height / MOST_ROUTES)
    if needed <= 1:
        return [share(extents={Runs: routes})]
    count = 2 ** ceil(log2(needed))  # which divides evenly among most numbers of workers
    middle = col("rows").cum_sum() - col("rows") / 2
    together = routes.group_by((middle * count // runs).alias("share"), maintain_order=True).agg("route")
    extents = {table: _extents(path) for table in LONG_TABLES if (path := table.path(inputs.out)).exists()}
    return [share(routes=own, extents=extents) for own in together["route"].to_list()]


def _of_tables(statistic: Callable[..., pl.DataFrame], tables: tuple[type[Table], ...], share: Share) -> pl.DataFrame:
    return statistic(*map(share.scan, tables))


def _of_nearby_runs(statistic: Callable[..., pl.DataFrame], share: Share) -> pl.DataFrame:
    return statistic(share.nearby_runs(), own=share.own)


def _extents(path: Path) -> pl.DataFrame:
    """Each route's number of `rows`, their `start` and `end`, and any `ENDS`, in the order of the file."""
    status = path.stat()
    return _read_extents(path, (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(len(LONG_TABLES))
def _read_extents(path: Path, stamp: object) -> pl.DataFrame:
    """The `stamp` changes with the file, which is then read anew."""
    return (
        pl.scan_parquet(path, glob=False)
        .with_row_index("row")
        .group_by("route")
        .agg(
            pl.selectors.by_name(ENDS, require_all=False).first(),
            rows=pl.len().cast(pl.Int64),
            start=col("row").min(),
            end=col("row").max() + 1,
        )
        .sort("start")
        .collect(engine="streaming")
    )
