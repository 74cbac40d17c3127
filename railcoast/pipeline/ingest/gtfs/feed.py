"""A feed's rail trips, stations and service days."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.earth import distance_m
from railcoast.pipeline.ingest.gtfs.shapes import cut_shape
from railcoast.pipeline.ingest.gtfs.tables import WEEKDAYS, read_tables
from railcoast.pipeline.readers.table import refuse_rows

# Tram, metro, rail and monorail, and their extended route types.
_ON_RAILS = (0, 1, 2, 12, *range(100, 200), *range(300, 500), *range(900, 1000))
_SAME_STATION_M = 500


@dataclass(frozen=True)
class Feed:
    zone: str
    stations: pl.DataFrame
    """`station`, `name`, `lat`, `lon`. The platforms of a station are one row."""
    trips: pl.DataFrame
    """`trip_id`, `trip_short_name`, `route_id`, `route_short_name`, `service_id`, `shape_id`."""
    stop_times: pl.DataFrame
    """`trip_id`, `station`, `arrival_s`, `departure_s` into the service day; in order of trip and stop."""
    calendar: pl.DataFrame
    calendar_dates: pl.DataFrame
    shapes: pl.DataFrame

    def trips_on(self, day: date) -> pl.DataFrame:
        weekly = self.calendar.filter(WEEKDAYS[day.weekday()], pl.lit(day).is_between("start_date", "end_date"))
        added, removed = (self.calendar_dates.filter(date=day, exception_type=kind) for kind in (1, 2))
        services = {*weekly["service_id"], *added["service_id"]} - set(removed["service_id"])
        return self.trips.filter(pl.col("service_id").is_in(list(services)))

    def calls(self, day: date) -> pl.DataFrame:
        """The stop times of one service day with their trips' columns, and `arrival` and `departure` in UTC."""
        # GTFS counts from twelve hours before noon, which is not midnight when the clocks change.
        start = datetime.combine(day, time(12), ZoneInfo(self.zone)).astimezone(UTC) - timedelta(hours=12)
        calls = self.stop_times.join(self.trips_on(day), on="trip_id", maintain_order="left")
        return calls.with_columns(
            (pl.lit(start) + pl.duration(seconds=f"{event}_s")).alias(event) for event in ("arrival", "departure")
        )

    def shape_between(self, origin: str, destination: str) -> pl.DataFrame | None:
        """`position_m`, `lat`, `lon` along the shape of most trips that call at the one and next at the other."""
        station, trip = pl.col("station"), pl.col("trip_id")
        legs = self.stop_times.filter(station == origin, station.shift(-1) == destination, trip == trip.shift(-1))
        counts = legs.join(self.trips, on="trip_id").group_by("shape_id").len().drop_nulls()
        for shape_id in counts.sort("len", "shape_id", descending=True)["shape_id"]:
            ends = [self.stations.filter(station=name).select("lat", "lon").row(0) for name in (origin, destination)]
            if (line := cut_shape(self.shapes.filter(shape_id=shape_id), *ends)) is not None:
                return line
        return None


def read_gtfs(path: Path, encoding: str | None = None) -> Feed:
    """Trips that `frequencies.txt` repeats are left out: they have no times of their own."""
    tables = read_tables(path, encoding)
    zone = tables["agency"]["agency_timezone"][0]
    if zone not in available_timezones():
        raise InputError(path / "agency.txt", f"there is no time zone {zone!r}", "Write it as in Europe/Amsterdam")
    routes = tables["routes"].filter(pl.col("route_type").is_in(_ON_RAILS)).select("route_id", "route_short_name")
    trips = (
        tables["trips"].drop("row").join(routes, on="route_id").join(tables["frequencies"], on="trip_id", how="anti")
    )
    trips = trips.sort(pl.all()).unique("trip_id", keep="first", maintain_order=True)
    if not trips.height:
        raise InputError(path, "the GTFS feed has no timed trips by rail", "Check `route_type` in routes.txt")
    stop_times = tables["stop_times"].join(trips, on="trip_id", how="semi").drop_nulls("stop_id")
    stops = _with_stations(tables["stops"], stop_times)
    stop_times = stop_times.join(stops.select("stop_id", "station"), on="stop_id", how="left")
    source = path / "stop_times.txt"
    refuse_rows(
        stop_times, pl.col("station").is_null(), source, "stop {stop_id!r} has no position", "Add it to stops.txt"
    )
    stop_times = stop_times.with_columns(_seconds(stop_times, event, source) for event in ("arrival", "departure"))
    return Feed(
        zone,
        stops.group_by("station").agg(pl.col("name").min(), pl.col("lat", "lon").mean()).sort("station"),
        trips,
        stop_times.sort("trip_id", "stop_sequence").select("trip_id", "station", "arrival_s", "departure_s"),
        _with_dates(tables["calendar"], path / "calendar.txt", "start_date", "end_date"),
        _with_dates(tables["calendar_dates"], path / "calendar_dates.txt", "date"),
        tables["shapes"].join(trips, on="shape_id", how="semi").sort("shape_id", "shape_pt_sequence"),
    )


def _with_stations(stops: pl.DataFrame, stop_times: pl.DataFrame) -> pl.DataFrame:
    """A stop's station is its parent. Without one, stops of one name close together take the lowest of their ids."""
    parents = stops.select(parent_station="stop_id", parent_name="stop_name")
    used = stops.join(stop_times, on="stop_id", how="semi").drop_nulls(["lat", "lon"]).unique("stop_id", keep="first")
    orphans = used.filter(pl.col("parent_station").is_null())
    pairs = orphans.join(orphans, on="stop_name")
    apart_m = distance_m(*(pairs[name].to_numpy() for name in ("lat", "lon", "lat_right", "lon_right")))
    twins = pairs.filter(np.less(apart_m, _SAME_STATION_M)).group_by("stop_id").agg(twin=pl.min("stop_id_right"))
    used = used.join(twins, on="stop_id", how="left").join(parents, on="parent_station", how="left").sort("stop_id")
    return used.with_columns(
        station=pl.coalesce("parent_station", "twin", "stop_id"),
        name=pl.coalesce("parent_name", "stop_name", "stop_id"),
    )


def _seconds(stop_times: pl.DataFrame, event: str, source: Path) -> pl.Expr:
    text = pl.col(f"{event}_time")
    parts = text.str.extract_groups(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").struct
    hours, minutes, seconds = (parts[index].cast(pl.Int64) for index in range(3))
    cause = f"{{{event}_time!r}} is not a time"
    refuse_rows(stop_times, text.is_not_null() & hours.is_null(), source, cause, "Write it as in 25:10:00")
    return (hours * 3600 + minutes * 60 + seconds.fill_null(0)).alias(f"{event}_s")


def _with_dates(table: pl.DataFrame, source: Path, *names: str) -> pl.DataFrame:
    for name in names:
        day = pl.col(name).str.replace_all("-", "").str.to_date("%Y%m%d", strict=False)
        refuse_rows(table, day.is_null(), source, f"{{{name}!r}} is not a date", "Write it as in 20240304")
        table = table.with_columns(day)
    return table
