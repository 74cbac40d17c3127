"""Where a drawn track leads from one place to another."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.ingest.earth import RADIUS_M

Place = tuple[float, float]
"""Latitude and longitude."""

_LENGTH_WEIGHT = 0.01
"""Of two passes about equally close to a place, as on an out-and-back track, this picks the shorter way."""


def stretch_between(track: pl.DataFrame, start: Place, end: Place, within_m: float) -> tuple[float, float] | None:
    """The `position_m` at which `track` passes `start`, and after that `end`. None if it does not."""
    (starts, start_off), (ends, end_off) = (_passes(track, place, within_m) for place in (start, end))
    lengths = ends - starts[:, None]
    costs = np.where(lengths > 0, start_off[:, None] + end_off + _LENGTH_WEIGHT * lengths, np.inf)
    if not np.isfinite(costs).any():
        return None
    first, last = np.unravel_index(costs.argmin(), costs.shape)
    return starts[first], ends[last]


def cut(track: pl.DataFrame, start_m: float, end_m: float) -> pl.DataFrame:
    """`position_m`, `lat` and `lon` of a part of the track."""
    along = track["position_m"].to_numpy()
    positions = np.r_[start_m, along[(along > start_m) & (along < end_m)], end_m]
    places = {axis: np.interp(positions, along, track[axis]) for axis in ("lat", "lon")}
    return pl.DataFrame({"position_m": positions, **places})


def _passes(track: pl.DataFrame, place: Place, within_m: float) -> tuple[Floats, Floats]:
    """For each segment near a place: the position of its nearest point, and how far off that is."""
    along, lat, lon = (track[name].to_numpy() for name in ("position_m", "lat", "lon"))
    offsets = np.column_stack([lat - place[0], (lon - place[1]) * np.cos(np.radians(place[0]))])
    points = RADIUS_M * np.radians(offsets)
    steps = np.diff(points, axis=0)
    share = np.clip(-(points[:-1] * steps).sum(axis=1) / (steps**2).sum(axis=1).clip(min=1e-9), 0, 1)
    off = np.linalg.norm(points[:-1] + share[:, None] * steps, axis=1)
    near = off < within_m
    return (along[:-1] + share * np.diff(along))[near], off[near]
