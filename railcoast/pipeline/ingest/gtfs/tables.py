"""The files of a feed as typed tables."""

import zipfile
from pathlib import Path, PurePosixPath

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import ARCHIVE_ERRORS, Content, unpack
from railcoast.pipeline.readers.table import Field, empty_table, read_table, refuse_rows

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _texts(*names: str, required: bool = True) -> tuple[Field, ...]:
    return tuple(Field(name, "text", required) for name in names)


_FIELDS = {
    "agency": (*_texts("agency_timezone"), *_texts("agency_id", "agency_name", required=False)),
    "routes": (
        *_texts("route_id"),
        Field("route_type", "integer"),
        *_texts("route_short_name", "agency_id", required=False),
    ),
    "trips": (
        *_texts("trip_id", "route_id", "service_id"),
        *_texts("trip_short_name", "shape_id", "direction_id", "block_id", required=False),
    ),
    "stops": (
        *_texts("stop_id"),
        *_texts("stop_name", "parent_station", required=False),
        Field("lat", "number", required=False, aliases=("stop_lat",)),
        Field("lon", "number", required=False, aliases=("stop_lon",)),
    ),
    "stop_times": (
        *_texts("trip_id"),
        *_texts("stop_id", "arrival_time", "departure_time", "pickup_type", "drop_off_type", required=False),
        Field("stop_sequence", "integer"),
    ),
    "calendar": (*_texts("service_id", "start_date", "end_date"), *(Field(day, "flag") for day in WEEKDAYS)),
    "calendar_dates": (*_texts("service_id", "date"), Field("exception_type", "integer")),
    "frequencies": (
        *_texts("trip_id", "start_time", "end_time"),
        Field("headway_secs", "integer"),
        Field("exact_times", "flag", required=False),
    ),
    "feed_info": _texts("feed_start_date", "feed_end_date", "feed_version", required=False),
    "shapes": (
        *_texts("shape_id"),
        Field("lat", "number", aliases=("shape_pt_lat",)),
        Field("lon", "number", aliases=("shape_pt_lon",)),
        Field("shape_pt_sequence", "integer"),
    ),
}
_CLOCK = r"^([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?$"
_REQUIRED = ("agency", "routes", "trips", "stops", "stop_times")


def is_gtfs(path: Path) -> bool:
    if path.is_dir():
        return any(file.name.lower() == "stop_times.txt" for file in feed_files(path))
    try:
        with zipfile.ZipFile(path) as archive:
            return any(PurePosixPath(name).name.lower() == "stop_times.txt" for name in archive.namelist())
    except ARCHIVE_ERRORS:
        # A feed whose download broke off must be reported, not overlooked.
        return path.suffix.lower() == ".zip" and "gtfs" in path.name.lower()


def feed_files(path: Path) -> list[Path]:
    """The files that are read of a feed."""
    return sorted(file for file in path.iterdir() if _table_name(file.name)) if path.is_dir() else [path]


def read_tables(path: Path, encoding: str | None) -> dict[Path, dict[str, pl.DataFrame]]:
    """For each feed at `path`, every table by name. An optional table that is absent has no rows."""
    folders: dict[Path, dict[str, pl.DataFrame]] = {}
    for content in (content for file in feed_files(path) for content in unpack(file)):
        if name := _table_name(content.name):
            folder = path if path.is_dir() else Path(content.source).parent
            folders.setdefault(folder, {})[name] = _read(content, name, encoding)
    feeds = {folder: tables for folder, tables in folders.items() if "stop_times" in tables}
    if len(feeds) <= 1:
        feeds = {path: next(iter(feeds.values()), {})}
    return {folder: _completed(tables, folder) for folder, tables in feeds.items()}


def with_seconds(table: pl.DataFrame, source: Path, *events: str) -> pl.DataFrame:
    """With each `EVENT_time` as `EVENT_s`, the seconds into the service day."""
    for event in events:
        text = pl.col(f"{event}_time")
        parts = pl.col("parts").struct
        hours, minutes, seconds = (parts[index].cast(pl.Int64) for index in range(3))
        table = table.with_columns(parts=text.str.extract_groups(_CLOCK))
        cause = f"{{{event}_time!r}} is not a time"
        refuse_rows(table, text.is_not_null() & hours.is_null(), source, cause, "Write it as in 25:10:00")
        table = table.with_columns((hours * 3600 + minutes * 60 + seconds.fill_null(0)).alias(f"{event}_s"))
    return table.drop("parts")


def with_dates(table: pl.DataFrame, source: Path, *names: str) -> pl.DataFrame:
    for name in names:
        day = pl.col(name).str.replace_all("-", "").str.to_date("%Y%m%d", strict=False)
        is_wrong = ~day.dt.year().is_between(1000, 9999).fill_null(False)
        refuse_rows(table, is_wrong, source, f"{{{name}!r}} is not a date", "Write it as in 20240304")
        table = table.with_columns(day)
    return table


def _completed(tables: dict[str, pl.DataFrame], path: Path) -> dict[str, pl.DataFrame]:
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
