"""Which routes share their track, and which stations a route passes. Both are found from the routes' geometry."""

import numpy as np
import polars as pl
from polars import col
from scipy.spatial import KDTree

from railcoast.pipeline.runs.geometry import to_points

STEP_M = 100.0
"""Tracks are compared at points this far apart."""

SAME_TRACK_M = 90.0
"""Points this near are on one track: half a step along it, and some 75 m across for a track learnt from GPS."""

HEADING_M = 150.0
"""Weight of the unit heading beside the position. With it, tracks that cross at over 35° are never near."""

NEW_PIECE_M = 500.0
"""Routes that part for longer than this share two pieces of track, each with its own offset."""

AT_STATION_M = 300.0
"""A shared piece that ends this near to a route's end reaches its station. Chosen as the length of a platform."""


def shared_track(tracks: pl.LazyFrame) -> pl.DataFrame:
    """The pieces of each `route` that an `other` route runs over in the same direction, itself included.

    The piece runs from `other_start_m` to `other_end_m` on the other route, which is `other_length_m` long.
    Adding `offset_m` to a position on the other route gives the position on `route`. A route that carries on from
    the end of `route` shares a piece of almost no length with it.
    """
    points = _even_points(tracks)
    position = to_points(points["lat"].to_numpy(writable=True), points["lon"].to_numpy(writable=True))
    features = np.hstack([position, HEADING_M * _headings(position, points["route"])])
    first, second = KDTree(features).query_pairs(SAME_TRACK_M, output_type="ndarray").T
    differ = (points["route"].gather(first) != points["route"].gather(second)).to_numpy()
    each = np.arange(len(points))
    own = np.concatenate([first[differ], second[differ], each])
    other = np.concatenate([second[differ], first[differ], each])
    pairs = pl.DataFrame(
        {
            "route": points["route"].gather(own),
            "other": points["route"].gather(other),
            "position_m": points["position_m"].gather(own),
            "other_m": points["position_m"].gather(other),
            "other_length_m": points["length_m"].gather(other),
        }
    )
    return (
        pairs.sort("route", "other", "other_m")
        .with_columns(piece=(col("other_m").diff().abs() > NEW_PIECE_M).fill_null(False).cum_sum())
        .group_by("route", "other", "other_length_m", "piece", maintain_order=True)
        .agg(
            other_start_m=col("other_m").min(),
            other_end_m=col("other_m").max(),
            offset_m=(col("position_m") - col("other_m")).median(),
        )
        .drop("piece")
    )


def stations_along(shared: pl.DataFrame, runs: pl.LazyFrame) -> pl.DataFrame:
    """Each route's `station`s with their `position_m`, in order: its own two, and those where only others stop."""
    ends = runs.group_by("route").agg(col("origin", "destination").min()).collect()
    pieces = shared.join(ends, left_on="other", right_on="route")
    origins = pieces.filter(col("other_start_m") <= AT_STATION_M).select(
        "route", station="origin", position_m="offset_m"
    )
    destinations = pieces.filter(col("other_end_m") >= col("other_length_m") - AT_STATION_M).select(
        "route", station="destination", position_m=col("offset_m") + col("other_length_m")
    )
    own = ends.join(shared.filter(col("route") == col("other")).select("route", "other_length_m"), on="route")
    passed = (
        pl.concat([origins, destinations])
        .group_by("route", "station")
        .agg(col("position_m").median())
        .join(own, on="route")
        .filter(
            col("station") != col("origin"),
            col("station") != col("destination"),
            col("position_m").is_between(STEP_M, col("other_length_m") - STEP_M),
        )
    )
    return pl.concat(
        [
            own.select("route", station="origin", position_m=0.0),
            passed.select("route", "station", "position_m"),
            own.select("route", station="destination", position_m="other_length_m"),
        ]
    ).sort("route", "position_m", "station")


def _even_points(tracks: pl.LazyFrame) -> pl.DataFrame:
    """Points along every route, from end to end and at most `STEP_M` apart."""
    given = (
        tracks.select("route", "position_m", "lat", "lon")
        .sort("route", "position_m")
        .with_columns(number=col("route").rle_id())
        .collect()
    )
    steps = (col("length_m") / STEP_M).ceil().clip(1).cast(pl.Int64)
    even = (
        given.group_by("route", "number", maintain_order=True)
        .agg(length_m=col("position_m").max())
        .with_columns(steps=steps, step=pl.int_ranges(steps + 1))
        .explode("step")
        .with_columns(position_m=col("length_m") * col("step") / col("steps"))
    )
    if even.is_empty():
        return even.with_columns(lat=0.0, lon=0.0)
    # The routes are laid end to end on one axis, so that one interpolation serves them all.
    on_axis_m = col("number") * 2 * (given["position_m"].to_numpy().max() + 1) + col("position_m")
    given_m, even_m = (points.select(on_axis_m).to_series() for points in (given, even))
    lat = np.interp(even_m, given_m, given["lat"])
    lon = np.interp(even_m, given_m, np.unwrap(given["lon"], period=360))
    return even.with_columns(lat=lat, lon=lon)


def _headings(position: np.ndarray, route: pl.Series) -> np.ndarray:
    """The unit vector towards the next point of the route, or from the one before at the route's end."""
    is_last = route.is_last_distinct().to_numpy()
    start = np.arange(len(route)) - is_last
    step = position[start + 1] - position[start]
    return np.asarray(step / np.linalg.norm(step, axis=1, keepdims=True).clip(min=1e-6))
