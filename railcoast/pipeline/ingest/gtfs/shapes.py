"""The part of a shape between two stations."""

import numpy as np
import polars as pl

from railcoast.pipeline.ingest.stretch import Place, cut, stretch_between

_MAX_OFF_LINE_M = 300


def cut_shape(shape: pl.DataFrame, start: Place, end: Place) -> pl.DataFrame | None:
    """`position_m`, `lat`, `lon`, measured along the line itself. None if it does not lead from `start` to `end`."""
    from pyproj import Geod  # slow to import, and needless without shapes

    shape = shape.filter(pl.struct("lat", "lon").rle_id().is_first_distinct())
    if shape.height < 2:
        return None
    steps_m = Geod(ellps="WGS84").line_lengths(shape["lon"].to_numpy(), shape["lat"].to_numpy())
    shape = shape.with_columns(position_m=np.append(0, np.cumsum(steps_m)))
    if stretch := stretch_between(shape, start, end, _MAX_OFF_LINE_M):
        return cut(shape, *stretch).with_columns(pl.col("position_m") - stretch[0])
    return None
