"""A feed's rail trips, stations and service days."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl
from polars import col

from railcoast.pipeline.ingest.gtfs.shapes import cut_shape
from railcoast.pipeline.ingest.gtfs.tables import WEEKDAYS

ADDED, REMOVED = 1, 2  # the values of `exception_type`


class Edition(NamedTuple):
    """The days for which a feed is published: those in `feed_info.txt`, or else those of its calendars."""

    first_day: date
    last_day: date
    version: str


class Superseded(NamedTuple):
    """Days on which another feed gives an agency's trips."""

    agency: str
    first_day: date
    last_day: date


@dataclass(frozen=True)
class Feed:
    path: Path
    zone: str
    edition: Edition
    stations: pl.DataFrame
    """`station`, `name`, `lat`, `lon`. The platforms of a station are one row."""
    trips: pl.DataFrame
    """`trip_id`, `listed_id`, `trip_short_name`, `route_id`, `route_short_name`, `agency`, `service_id`, `shape_id`,
    `direction_id`, `block_id`.

    A trip that `frequencies.txt` repeats has a row for each departure, with a `trip_id` such as `T@06:30:00`.
    `listed_id` is the id in `trips.txt`.
    """
    stop_times: pl.DataFrame
    """`trip_id`, `station`, `stop_id`, `arrival_s`, `departure_s`, `is_timed`; in order of trip and stop.

    Times count from the start of the service day. Where `is_timed` is false they are estimates.
    """
    calendar: pl.DataFrame
    calendar_dates: pl.DataFrame
    shapes: pl.DataFrame
    superseded: tuple[Superseded, ...] = ()

    def trips_on(self, day: date) -> pl.DataFrame:
        services, elsewhere = list(self._services_on(day)), self._agencies_elsewhere(day)
        return self.trips.filter(col("service_id").is_in(services), ~col("agency").is_in(elsewhere))

    def checksum(self, day: date) -> int:
        """Changes with the `calls` of that day, and is had without making them."""
        elsewhere = self._agencies_elsewhere(day)
        running = (self._checksums.get(service, {}) for service in self._services_on(day))
        return sum(part for by_agency in running for agency, part in by_agency.items() if agency not in elsewhere)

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
        station, trip = col("station"), col("trip_id")
        legs = self.stop_times.filter(station == origin, station.shift(-1) == destination, trip == trip.shift(-1))
        counts = legs.join(self.trips, on="trip_id").group_by("shape_id").len().drop_nulls()
        for shape_id in counts.sort("len", "shape_id", descending=True)["shape_id"]:
            ends = [self.stations.filter(station=name).select("lat", "lon").row(0) for name in (origin, destination)]
            if (track := cut_shape(self.shapes.filter(shape_id=shape_id), *ends)) is not None:
                return track
        return None

    def _services_on(self, day: date) -> set[str]:
        weekly = {service for service, first, last in self._weekly[day.weekday()] if first <= day <= last}
        added, removed = (self._exceptions.get((day, kind), ()) for kind in (ADDED, REMOVED))
        return weekly.union(added).difference(removed)

    def _agencies_elsewhere(self, day: date) -> list[str]:
        return [days.agency for days in self.superseded if days.first_day <= day <= days.last_day]

    @cached_property
    def _weekly(self) -> list[list[tuple[str, date, date]]]:
        """By weekday: the services, each with its first and last day."""
        periods = (self.calendar.filter(name).select("service_id", "start_date", "end_date") for name in WEEKDAYS)
        return [period.drop_nulls().rows() for period in periods]

    @cached_property
    def _exceptions(self) -> dict[tuple[date, int], list[str]]:
        listed = self.calendar_dates.group_by("date", "exception_type").agg("service_id")
        return {(day, kind): services for day, kind, services in listed.iter_rows()}

    @cached_property
    def _checksums(self) -> dict[str, dict[str, int]]:
        """By service and agency."""
        calls = self.stop_times.join(self.trips, on="trip_id").with_columns(feed=pl.lit(self.path.name + self.zone))
        sums = calls.group_by("service_id", "agency").agg(checksum=pl.struct(pl.all()).hash().sum())
        checksums: dict[str, dict[str, int]] = {}
        for service, agency, checksum in sums.iter_rows():
            checksums.setdefault(service, {})[agency] = checksum
        return checksums
