"""A track from a track table, a railtoolkit path or a TTOBench track."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.ingest.reference.tracks import TRACK_FIELDS
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.readers.table import Field, read_table
from railcoast.pipeline.simulate.files import railtoolkit, ttobench
from railcoast.pipeline.simulate.files.documents import is_document, load_document
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import TOP_SPEED_MS

LENGTHS_M = (50, 2_000_000)
STEEPEST = 0.15
MAX_STOPS = 1000
OPTIONAL = ("limit_kmh", "limit_ms", "height_m", "radius_m", "warning_m", "dwell_s", "lat", "lon")
_ALIASES = {field.name: field.aliases for field in TRACK_FIELDS}
FIELDS = (
    Field("position_m", "number", aliases=_ALIASES["position_m"]),
    Field("route", "text", required=False),
    *(Field(name, "number", required=False, aliases=_ALIASES.get(name, ())) for name in OPTIONAL),
)

Item = TypeVar("Item")


def read_track(path: Path, route: str | None = None) -> tuple[str, Track]:
    """The name and the track. `route` chooses where the file holds several."""
    routes = _document_routes(path) if is_document(path) else _table_routes(path)
    name, points = choose(routes or {"": pl.DataFrame()}, route if len(routes) > 1 else None, path, "route")
    if "gradient" in points:
        climb_m = (col("gradient").fill_null(0).shift() * col("position_m").diff()).fill_null(0)
        points = points.with_columns(height_m=climb_m.cum_sum())
    return route or name or path.stem, _checked(points, path)


def _document_routes(path: Path) -> dict[str, pl.DataFrame]:
    document = load_document(path)
    if railtoolkit.is_railtoolkit(document, path):
        return railtoolkit.read_paths(document, path)
    return {"": ttobench.read_track(document, path)}


def _table_routes(path: Path) -> dict[str, pl.DataFrame]:
    table = read_table(path, FIELDS).with_columns(limit_ms=pl.coalesce(col("limit_kmh") * MS_PER_KMH, "limit_ms"))
    table = table.unique(table.drop("row").columns, keep="first", maintain_order=True)
    return {name or "": rows for (name,), rows in table.partition_by("route", as_dict=True).items()}


def choose(items: Mapping[str, Item], name: str | None, path: Path | str, kind: str) -> tuple[str, Item]:
    """The item that is asked for, or the only one."""
    if name is None and len(items) == 1:
        return next(iter(items.items()))
    if name is None or name not in items:
        cause = f"there is no {kind} {name!r}" if name else f"there are {len(items)} {kind}s"
        raise InputError(path, cause, f"Choose one, as in --{kind} {nearest(name or '', items)}")
    return name, items[name]


def _checked(points: pl.DataFrame, path: Path) -> Track:
    if points.height < 2:
        raise InputError(path, "a track needs at least two points", "Give the origin and the destination")

    def refuse(wrong: object, cause: str, remedy: str) -> None:
        for index in np.flatnonzero(np.asarray(wrong))[:1].tolist():
            where = f"row {points['row'][index]}" if "row" in points else f"at {abs(points['position_m'][index]):g} m"
            raise InputError(path, cause, remedy, where)

    refuse(points["position_m"].diff().fill_null(1) <= 0, "the position does not rise", "Sort the points by position")
    track = Track.from_points(points, str(path))
    if not LENGTHS_M[0] <= track.length_m <= LENGTHS_M[1]:
        cause = f"the track is {track.length_m:g} m long, and should be {LENGTHS_M[0]} m to {LENGTHS_M[1] // 1000} km"
        raise InputError(path, cause, "Give positions in metres")
    limit_ms = track.limit_ms[:-1]
    odd_limit = (limit_ms < MS_PER_KMH) | (np.isfinite(limit_ms) & (limit_ms > TOP_SPEED_MS))
    refuse(odd_limit, "the limit is not between 1 and 600 km/h", "Check its unit; mark a stop with `dwell_s`")
    steep = np.abs(np.diff(track.height_m) / np.diff(track.position_m)) > STEEPEST
    refuse(steep, f"the slope from here is steeper than {1000 * STEEPEST:.0f}‰", "Check heights and positions")
    refuse(track.warning_m <= 0, "`warning_m` is not above 0", "Give the distance from the signal to this point")
    refuse(track.dwell_s < 0, "`dwell_s` is negative", "Give the seconds at rest")
    refuse((np.abs(track.lat) > 90) | (np.abs(track.lon) > 180), "this is no place on earth", "Give degrees")
    if len(track.stops_m) > MAX_STOPS or np.diff(track.stops_m, prepend=0).min() < 1:
        cause = f"there are over {MAX_STOPS} stops, or two within a metre"
        raise InputError(path, cause, "Leave `dwell_s` empty where the train does not stop")
    return track
