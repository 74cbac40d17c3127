"""The list of stations."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from railcoast.pipeline.ingest import names
from railcoast.pipeline.ingest.earth import distance_m, find_swapped
from railcoast.pipeline.ingest.gtfs import Feed
from railcoast.pipeline.readers.table import Field, read_table, refuse_rows
from railcoast.pipeline.settings import Settings

STATION_NAMES = ("station_code", "station_short_code", "code", "verkorting", "afkorting", "station_id", "stop_id")
PLACE = (
    Field("lat", "number", aliases=(*names.LAT, "stop_lat")),
    Field("lon", "number", aliases=(*names.LON, "stop_lon")),
)
FIELDS = (
    Field("station", "text", aliases=STATION_NAMES),
    Field("name", "text", required=False, aliases=("station_name", "name_long", "naam", "stationsnaam", "stop_name")),
    *PLACE,
    Field("passenger_traffic", "flag", required=False),
)
_COLUMNS = pl.Schema({"station": pl.String, "name": pl.String, "lat": pl.Float64, "lon": pl.Float64})
_SAME_STATION_M = 500


def read_stations(paths: list[Path], settings: Settings) -> pl.DataFrame:
    """Digitraffic's list also has junctions and yards. They are left out, since a halt there is no station stop."""
    stations = _COLUMNS.to_frame()
    for path in paths:
        table = read_table(path, FIELDS, encoding=settings.input.encoding)
        table = checked_places(table.filter(pl.col("passenger_traffic").fill_null(True)), path, settings)
        table = table.with_columns(pl.col("name").fill_null(pl.col("station")))
        stations = pl.concat([stations, table], how="diagonal")
        stations = stations.unique(["station", "lat", "lon"], keep="first", maintain_order=True)
        is_repeated = ~pl.col("station").is_first_distinct()
        refuse_rows(stations, is_repeated, path, "station {station!r} has two positions", "Keep one row for it")
    return stations.select(_COLUMNS.names()).sort("station")


def checked_places(table: pl.DataFrame, path: Path, settings: Settings) -> pl.DataFrame:
    """With latitude and longitude the right way round. Raises for a place that is not on the globe."""
    lat, lon = table["lat"].to_numpy(), table["lon"].to_numpy()
    swapped = find_swapped(lat, lon, settings.timezone)
    table = table.with_columns(lat=np.where(swapped, lon, lat), lon=np.where(swapped, lat, lon))
    is_off = (pl.col("lat").abs() > 90) | (pl.col("lon").abs() > 180) | ((pl.col("lat") == 0) & (pl.col("lon") == 0))
    refuse_rows(table, is_off, path, "({lat}, {lon}) is no position", "Give degrees (WGS 84), as in 51.8 and 4.66")
    return table


def adopt_stations(stations: pl.DataFrame, feed: Feed, is_complete: bool) -> tuple[pl.DataFrame, Feed]:
    """The feed under the codes of the stations already known, by code or else by place, and those stations.

    Unless the list `is_complete`, the feed's other stations are added to it.
    """
    codes, known = {}, set(stations["station"])
    for station, lat, lon in feed.stations.select("station", "lat", "lon").rows() if known else ():
        apart_m = distance_m(stations["lat"].to_numpy(), stations["lon"].to_numpy(), lat, lon)
        if station not in known and apart_m.min() < _SAME_STATION_M:
            codes[station] = stations["station"][int(apart_m.argmin())]
    renamed = pl.col("station").replace(codes)
    feed = replace(feed, stations=feed.stations.with_columns(renamed), stop_times=feed.stop_times.with_columns(renamed))
    if not is_complete:
        stations = pl.concat([stations, feed.stations]).unique("station", keep="first").sort("station")
    return stations, feed
