"""Chains of routes in one direction, along which trains can be drawn on one axis."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl
from polars import col

from railcoast.pipeline.traffic.network import AT_STATION_M

LONGEST_M = 60_000
"""A chain is not extended beyond this length, so that its stations stay apart in a figure."""


def corridors(shared: pl.DataFrame, routes: Sequence[str], most: int) -> list[pl.DataFrame]:
    """Up to `most` corridors, each grown from the first of `routes` that no earlier corridor runs along.

    A corridor has the rows of `shared` for its own routes, with `offset_m` counted from the corridor's start and
    with `route_start_m`, where the row's `route` starts. `seed` is the route that it was grown from.
    """
    length_m = dict(shared.select("other", "other_length_m").unique().iter_rows())
    own_length_m = col("route").replace_strict(length_m, return_dtype=pl.Float64)
    joints = shared.filter(
        col("route") != col("other"),
        col("other_end_m") <= AT_STATION_M,
        (col("offset_m") - own_length_m).abs() <= AT_STATION_M,
    )
    rank = {route: place for place, route in enumerate(routes)}
    after, before = defaultdict(list), defaultdict(list)
    for route, other in joints.select("route", "other").iter_rows():
        if route in rank and other in rank:
            after[route].append(other)
            before[other].append(route)

    found: list[pl.DataFrame] = []
    drawn: set[str] = set()
    for seed in routes:
        if len(found) < most and seed not in drawn and seed in length_m:
            chain = _chain(seed, after, before, rank, length_m)
            starts = pl.DataFrame({"route": chain, "length_m": [length_m[route] for route in chain]}).select(
                "route", seed=pl.lit(seed), route_start_m=col("length_m").cum_sum() - col("length_m")
            )
            overlaps = (col("other_end_m") - col("other_start_m") > AT_STATION_M) | (col("route") == col("other"))
            pieces = starts.join(shared.filter(overlaps), on="route", maintain_order="left_right")
            found.append(pieces.with_columns(offset_m=col("offset_m") + col("route_start_m")))
            drawn.update(pieces["other"])
    return found


def _chain(
    seed: str,
    after: Mapping[str, list[str]],
    before: Mapping[str, list[str]],
    rank: Mapping[str, int],
    length_m: Mapping[str, float],
) -> list[str]:
    """The seed, extended at each end in turn by the best-ranked route that carries on there."""
    chain = [seed]
    while True:
        size = len(chain)
        for neighbours, end, place in ((after, -1, len(rank)), (before, 0, 0)):
            room_m = LONGEST_M - sum(length_m[route] for route in chain)
            fitting = [route for route in neighbours[chain[end]] if route not in chain and length_m[route] <= room_m]
            if fitting:
                chain.insert(place, min(fitting, key=rank.__getitem__))
        if len(chain) == size:
            return chain
