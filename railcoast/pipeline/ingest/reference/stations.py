"""The list of stations."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl

from railcoast.pipeline.ingest import names
from railcoast.pipeline.ingest.earth import distance_m, find_swapped
from railcoast.pipeline.ingest.gtfs import Feed
from railcoast.pipeline.ingest.gtfs.platforms import SAME_STATION_M, consecutive
from railcoast.pipeline.readers.table import Field, read_table, refuse_rows
from railcoast.pipeline.settings import Settings

STATION_NAMES = (
    "station_code",
    "station_short_code",
    "short_code",
    "code",
    "verkorting",
    "afkorting",
    "station_id",
    "stop_id",
)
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
_SAME_CODE_M = 2000
"""Chosen so that a roughly placed station keeps its code, and another town's station with the same id does not."""
_SAME_SPOT_M = 100
"""A station this close to a known one is that one, whichever station has its id."""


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
    """The feed under the codes of the stations already known, and those stations.

    Unless the list `is_complete`, the feed's other stations are added to it.
    """
    if stations.height:
        codes = _known_codes(stations, feed)
        codes |= _free_codes(set(feed.stations["station"]) - codes.keys(), set(stations["station"]))
        renamed = pl.col("station").replace(codes)
        own = feed.stations.with_columns(renamed).unique("station", keep="first", maintain_order=True)
        feed = replace(feed, stations=own, stop_times=feed.stop_times.with_columns(renamed))
    if not is_complete:
        stations = pl.concat([stations, feed.stations]).unique("station", keep="first").sort("station")
    return stations, feed


def _known_codes(stations: pl.DataFrame, feed: Feed) -> dict[str, str]:
    """The known station that each of the feed's is: the one of its code if that is near, or else the nearest."""
    known = stations["station"].to_list()
    numbers = {code: number for number, code in enumerate(known)}
    known_lat, known_lon = stations["lat"].to_numpy(), stations["lon"].to_numpy()
    codes, off_m = {}, {}
    for station, lat, lon in feed.stations.select("station", "lat", "lon").rows():
        apart_m = distance_m(known_lat, known_lon, lat, lon)
        nearest = int(apart_m.argmin())
        is_at_another = apart_m[nearest] < _SAME_SPOT_M
        same_code_m = apart_m[numbers[station]] if station in numbers else np.inf
        if same_code_m < (_SAME_SPOT_M if is_at_another else _SAME_CODE_M):
            codes[station], off_m[station] = station, 0.0
        elif apart_m[nearest] < SAME_STATION_M:
            codes[station], off_m[station] = known[nearest], apart_m[nearest]
    # Where a train runs from one to the other, only the nearer of the two is the known station.
    for ends in sorted(consecutive(feed.stop_times, "station")):
        if ends[0] in codes and codes[ends[0]] == codes.get(ends[1]):
            del codes[max(ends, key=off_m.__getitem__)]
    return codes


def _free_codes(new: set[str], known: set[str]) -> dict[str, str]:
    """Ids hold within one feed only. A new station whose id is a known one's gets a number, as in `Sa_2`."""
    taken = new | known
    return {
        code: next(numbered for number in count(2) if (numbered := f"{code}_{number}") not in taken)
        for code in new & known
    }
