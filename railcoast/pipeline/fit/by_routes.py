"""Working through a long archive a few routes at a time, so that only their rows are in memory."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import polars as pl
from polars import col

RUNS_AT_ONCE = 150_000
"""Chosen so that these runs and their phases take some 300 MB."""


def by_routes(
    statistic: Callable[..., pl.DataFrame], runs: pl.LazyFrame, *others: pl.LazyFrame, threads: int = 1
) -> pl.DataFrame:
    """The rows of `statistic(runs, *others)`, which must take each route by itself and sort its rows by route."""
    sizes = runs.group_by("route", maintain_order=True).len().collect(engine="streaming")
    shares = sizes.group_by(col("len").cum_sum() // RUNS_AT_ONCE).agg("route")["route"].to_list()
    if len(shares) <= 1:
        return statistic(runs, *others)
    with ThreadPoolExecutor(threads) as pool:
        parts = pool.map(statistic, *(_divided(table, shares) for table in (runs, *others)))
        return pl.concat(parts, how="diagonal_relaxed").sort("route", maintain_order=True)


def _divided(table: pl.LazyFrame, shares: Sequence[list[str]]) -> Iterator[pl.LazyFrame]:
    """The rows of each share of the routes. They lie together in a published file, and a slice spares the rest."""
    extents = (
        table.with_row_index("row")
        .group_by("route")
        .agg(start=col("row").min(), end=col("row").max() + 1)
        .collect(engine="streaming")
    )
    for routes in shares:
        own = col("route").is_in(routes)
        start, end = extents.filter(own).select(col("start").min(), col("end").max()).fill_null(0).row(0)
        yield table.slice(start, end - start).filter(own)
