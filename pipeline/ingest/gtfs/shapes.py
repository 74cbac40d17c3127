"""The part of a drawn line between two stations."""

import numpy as np
import polars as pl

from pipeline.compiled import Floats
from pipeline.ingest.earth import GEOD, RADIUS_M

_MAX_OFF_LINE_M = 300
_LENGTH_WEIGHT = 0.01
"""Of two passes about equally close to a station, as on an out-and-back shape, this picks the shorter way."""


def cut_shape(shape: pl.DataFrame, start: tuple[float, float], end: tuple[float, float]) -> pl.DataFrame | None:
    """`position_m`, `lat`, `lon`, measured along the line itself. None if it does not lead from `start` to `end`."""
    shape = shape.filter(pl.struct("lat", "lon").rle_id().is_first_distinct())
    if shape.height < 2:
        return None
    lat, lon = shape["lat"].to_numpy(), shape["lon"].to_numpy()
    along = np.append(0, np.cumsum(GEOD.line_lengths(lon, lat)))
    (starts, start_off), (ends, end_off) = (_passes(lat, lon, along, *place) for place in (start, end))
    lengths = ends - starts[:, None]
    costs = np.where(lengths > 0, start_off[:, None] + end_off + _LENGTH_WEIGHT * lengths, np.inf)
    if not np.isfinite(costs).any():
        return None
    first, last = np.unravel_index(costs.argmin(), costs.shape)
    positions = np.r_[starts[first], along[(along > starts[first]) & (along < ends[last])], ends[last]]
    return pl.DataFrame(
        {
            "position_m": positions - positions[0],
            "lat": np.interp(positions, along, lat),
            "lon": np.interp(positions, along, lon),
        }
    )


def _passes(lat: Floats, lon: Floats, along: Floats, place_lat: float, place_lon: float) -> tuple[Floats, Floats]:
    """For each segment near a place: the position of its nearest point, and how far off that is."""
    offsets = np.column_stack([lat - place_lat, (lon - place_lon) * np.cos(np.radians(place_lat))])
    points = RADIUS_M * np.radians(offsets)
    steps = np.diff(points, axis=0)
    share = np.clip(-(points[:-1] * steps).sum(axis=1) / (steps**2).sum(axis=1), 0, 1)
    off = np.linalg.norm(points[:-1] + share[:, None] * steps, axis=1)
    near = off < _MAX_OFF_LINE_M
    return (along[:-1] + share * np.diff(along))[near], off[near]
