"""The line of a route, and a floor of speed along it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.earth import distance_m
from railcoast.pipeline.ingest.reference.stations import PLACE, checked_places
from railcoast.pipeline.ingest.stretch import Place, cut, stretch_between
from railcoast.pipeline.readers.table import Field, read_table, refuse_rows
from railcoast.pipeline.settings import Settings

_POSITION = Field("position_m", "number", aliases=("positie_m", "distance_m", "afstand_m"))
TRACK_FIELDS = (
    _POSITION,
    *PLACE,
    Field("height_m", "number", required=False, aliases=("hoogte_m", "altitude_m", "elevation_m")),
    Field("limit_kmh", "number", required=False, aliases=("speed_limit_kmh", "baanvaksnelheid_kmh")),
    Field("radius_m", "number", required=False, aliases=("boogstraal_m",)),
)
FLOOR_FIELDS = (_POSITION, Field("floor_kmh", "number"))


@dataclass(frozen=True)
class Track:
    points: pl.DataFrame
    """`position_m` (increasing), `lat`, `lon`, `height_m`, and from that row on `limit_ms` and `radius_m`."""
    source: Literal["file", "mirrored", "shape"]


def read_track(path: Path, settings: Settings) -> Track:
    table = _along(
        checked_places(read_table(path, TRACK_FIELDS, encoding=settings.input.encoding), path, settings), path
    )
    if table.height < 2:
        raise InputError(path, "a track needs at least two points", "Add rows, or remove the file")
    refuse_rows(table, pl.col("limit_kmh") <= 0, path, "the limit is {limit_kmh:g} km/h", "Give a positive limit")
    lat, lon = table["lat"].to_numpy(), table["lon"].to_numpy()
    drawn_m = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]).sum()
    stated_m = table["position_m"][-1] - table["position_m"][0]
    if not drawn_m / 10 < stated_m < drawn_m * 10:
        cause = f"`position_m` spans {stated_m:,.0f} m, but the points span {drawn_m:,.0f} m"
        raise InputError(path, cause, "Give positions in metres, and `lat` and `lon` in degrees")
    points = table.select(
        "position_m",
        "lat",
        "lon",
        pl.col("height_m").interpolate_by("position_m").forward_fill().backward_fill(),
        limit_ms=pl.col("limit_kmh").forward_fill() / 3.6,
        radius_m=pl.col("radius_m").abs().replace(0, None),
    )
    return Track(points, "file")


def mirrored(track: Track) -> Track:
    """The same line the other way. What held from a row on now holds from the row after it."""
    position = pl.col("position_m")
    points = track.points.reverse().with_columns(
        position_m=position.first() + position.last() - position,
        limit_ms=pl.col("limit_ms").shift(-1).forward_fill(),
        radius_m=pl.col("radius_m").shift(-1),
    )
    return Track(points, "mirrored")


def between_stations(track: Track, origin: Place, destination: Place, radius_m: float) -> Track | None:
    """The track from one station to the other, turned round or cut if need be. None if it does not reach both."""
    if track.source == "shape":  # cut already
        return track
    ends = origin, destination, radius_m
    if (points := _leading(track.points, *ends)) is None:
        points = _leading(mirrored(track).points, *ends)
    return None if points is None else Track(points, track.source)


def _leading(points: pl.DataFrame, origin: Place, destination: Place, radius_m: float) -> pl.DataFrame | None:
    own_m, lat, lon = (points[name].gather([0, -1]).to_numpy() for name in ("position_m", "lat", "lon"))
    fits = np.array([distance_m(lat[0], lon[0], *origin), distance_m(lat[1], lon[1], *destination)]) <= radius_m
    if fits.all():
        return points
    stretch = stretch_between(points, origin, destination, radius_m)
    return _part(points, *np.where(fits, own_m, stretch)) if stretch else None


def _part(points: pl.DataFrame, start_m: float, end_m: float) -> pl.DataFrame:
    part = cut(points, start_m, end_m).join_asof(points.drop("lat", "lon"), on="position_m")
    if points["height_m"].has_nulls():
        return part
    return part.with_columns(height_m=np.interp(part["position_m"], points["position_m"], points["height_m"]))


def from_shape(shape: pl.DataFrame) -> Track:
    unknown = dict.fromkeys(("height_m", "limit_ms", "radius_m"), pl.lit(None, pl.Float64))
    return Track(shape.with_columns(**unknown), "shape")


def read_floor(path: Path, settings: Settings) -> pl.DataFrame:
    table = _along(read_table(path, FLOOR_FIELDS, encoding=settings.input.encoding), path)
    if not table.height:
        raise InputError(path, "the floor has no rows", "Add rows, or remove the file")
    refuse_rows(table, pl.col("floor_kmh") < 0, path, "the floor is {floor_kmh:g} km/h", "Give zero or more")
    return table.select("position_m", floor_ms=pl.col("floor_kmh") / 3.6)


def _along(table: pl.DataFrame, path: Path) -> pl.DataFrame:
    """In order of position, each position once."""
    table = table.unique(table.drop("row").columns, keep="first").sort("position_m", "row")
    is_repeated = ~pl.col("position_m").is_first_distinct()
    refuse_rows(table, is_repeated, path, "position {position_m:g} has two different rows", "Keep one")
    return table
