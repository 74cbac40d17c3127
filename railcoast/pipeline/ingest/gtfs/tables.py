"""The files of a feed as typed tables."""

import zipfile
from pathlib import Path, PurePosixPath

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import Content, unpack
from railcoast.pipeline.readers.table import Field, empty_table, read_table

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _texts(*names: str, required: bool = True) -> tuple[Field, ...]:
    return tuple(Field(name, "text", required) for name in names)


_FIELDS = {
    "agency": _texts("agency_timezone"),
    "routes": (*_texts("route_id"), Field("route_type", "integer"), *_texts("route_short_name", required=False)),
    "trips": (*_texts("trip_id", "route_id", "service_id"), *_texts("trip_short_name", "shape_id", required=False)),
    "stops": (
        *_texts("stop_id"),
        *_texts("stop_name", "parent_station", required=False),
        Field("lat", "number", required=False, aliases=("stop_lat",)),
        Field("lon", "number", required=False, aliases=("stop_lon",)),
    ),
    "stop_times": (
        *_texts("trip_id"),
        *_texts("stop_id", "arrival_time", "departure_time", required=False),
        Field("stop_sequence", "integer"),
    ),
    "calendar": (*_texts("service_id", "start_date", "end_date"), *(Field(day, "flag") for day in WEEKDAYS)),
    "calendar_dates": (*_texts("service_id", "date"), Field("exception_type", "integer")),
    "frequencies": _texts("trip_id"),
    "shapes": (
        *_texts("shape_id"),
        Field("lat", "number", aliases=("shape_pt_lat",)),
        Field("lon", "number", aliases=("shape_pt_lon",)),
        Field("shape_pt_sequence", "integer"),
    ),
}
_REQUIRED = ("agency", "routes", "trips", "stops", "stop_times")


def is_gtfs(path: Path) -> bool:
    if path.is_dir():
        return any(file.name.lower() == "stop_times.txt" for file in feed_files(path))
    try:
        with zipfile.ZipFile(path) as archive:
            return any(PurePosixPath(name).name.lower() == "stop_times.txt" for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        # A feed whose download broke off must be reported, not overlooked.
        return path.suffix.lower() == ".zip" and "gtfs" in path.name.lower()


def feed_files(path: Path) -> list[Path]:
    """The files that are read of a feed."""
    return sorted(file for file in path.iterdir() if _table_name(file.name)) if path.is_dir() else [path]


def read_tables(path: Path, encoding: str | None) -> dict[str, pl.DataFrame]:
    """Every table by name. An optional one that is absent has no rows."""
    contents = (content for file in feed_files(path) for content in unpack(file))
    tables = {name: _read(content, name, encoding) for content in contents if (name := _table_name(content.name))}
    for name in _REQUIRED:
        if name not in tables or not tables[name].height:
            raise InputError(path, f"the GTFS feed has no rows in {name}.txt", "Supply the whole feed")
    if not {"calendar", "calendar_dates"} & set(tables):
        raise InputError(path, "the GTFS feed has no calendar.txt or calendar_dates.txt", "Supply the whole feed")
    return {name: empty_table(fields) for name, fields in _FIELDS.items()} | tables


def _table_name(file_name: str) -> str | None:
    name, _, ending = file_name.lower().rpartition(".")
    return name if ending == "txt" and name in _FIELDS else None


def _read(content: Content, name: str, encoding: str | None) -> pl.DataFrame:
    return read_table(content, _FIELDS[name], encoding=encoding) if content.data.strip() else empty_table(_FIELDS[name])
