"""The trains of one service day of a feed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median_high

import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.ingest.gtfs import Feed
from railcoast.pipeline.report import wording
from railcoast.pipeline.settings.timetable import TimetableSettings

SATURDAY = 5
DAYS_COMPARED = 366
"""A typical weekday is chosen from the first year of the feeds, since a calendar may run on for decades."""
RECENT_DAYS = 28
"""With measured runs it is chosen from this many days up to the last run, so that both describe one timetable."""
FULL_SERVICE_SHARE = 0.5
"""A day with less than this share of the busiest day's trains is a holiday, or lies beyond the end of the feed."""


@dataclass(frozen=True)
class ServiceDay:
    day: date
    is_chosen: bool
    """Whether the user named the day."""
    trips: pl.DataFrame
    """`trip` (its row number), `line`, `line_id`, `number`, `block`, `departure_s`, and the lists `stations`,
    `arrivals_s` and `departures_s`. In order of departure; times are seconds into the service day."""
    names: Mapping[str, str]
    """Full names of the stations."""

    def __str__(self) -> str:
        typical = "" if self.is_chosen or self.day.weekday() >= SATURDAY else ", a typical weekday"
        return f"{self.day:%A} {wording.day(self.day)}{typical}"


def service_day(feeds: Sequence[Feed], choice: TimetableSettings, last_measured: date | None = None) -> ServiceDay:
    day = choice.day or typical_weekday(feeds, last_measured)
    trips = pl.concat(_trips(feed, number, day) for number, feed in enumerate(feeds))
    if trips.is_empty():
        remedy = f"Choose another day, such as {typical_weekday(feeds)}"
        raise InputError(feeds[0].path, f"no train runs on {wording.day(day)}", remedy)
    known = {*trips["line"], *trips["line_id"]}
    for name in (name for name in choice.only if name not in known):
        cause = f"no line {name!r} runs on {wording.day(day)}"
        raise InputError(feeds[0].path, cause, f"The nearest is {nearest(name, sorted(known))!r}")
    if choice.only:
        trips = trips.filter(col("line").is_in(choice.only) | col("line_id").is_in(choice.only))
    # Some feeds list one train twice: under two services, or under the routes of two operators.
    trips = trips.unique(["stations", "departures_s"], keep="first", maintain_order=True)
    trips = trips.sort("departure_s", maintain_order=True).with_columns(trip=pl.int_range(pl.len()))
    names = {station: name for feed in feeds for station, name in feed.stations["station", "name"].rows()}
    return ServiceDay(day, choice.day is not None, trips, names)


def typical_weekday(feeds: Sequence[Feed], last_measured: date | None = None) -> date:
    """A day from Monday to Friday with the median number of trains. A feed for weekends only gives a weekend day."""
    recent = [last_measured - timedelta(days) for days in range(RECENT_DAYS)] if last_measured else []
    first_year = _first_year(feeds)
    for days in (_weekdays(recent), _weekdays(first_year), first_year):
        trains = Counter({day: sum(feed.trips_on(day).height for feed in feeds) for day in days})
        if most := max(trains.values(), default=0):
            usual = median_high(count for count in trains.values() if count >= FULL_SERVICE_SHARE * most)
            return next(day for day in days if trains[day] == usual)
    raise InputError(feeds[0].path, "no train runs on any day", "Check calendar.txt and calendar_dates.txt")


def _first_year(feeds: Sequence[Feed]) -> list[date]:
    """The days of a year from the median start of the services, which one very old or very late service cannot move."""
    starts = [start for feed in feeds for start in feed.calendar["start_date"]]
    added = [day for feed in feeds for day in feed.calendar_dates.filter(exception_type=1)["date"].unique()]
    if not starts:
        return sorted(set(added))[:DAYS_COMPARED]
    first = median_high(starts)
    days = [first + timedelta(later) for later in range(min(DAYS_COMPARED, (date.max - first).days))]
    return list(dict.fromkeys([*days, *sorted(added)[:DAYS_COMPARED]]))


def _weekdays(days: Sequence[date]) -> list[date]:
    return [day for day in days if day.weekday() < SATURDAY]


def _trips(feed: Feed, feed_number: int, day: date) -> pl.DataFrame:
    # A train that moves between two platforms of one station has two rows there, which make one call.
    calls = (
        feed.stop_times.join(running := feed.trips_on(day), on="trip_id", how="semi", maintain_order="left")
        .group_by(pl.struct("trip_id", "station").rle_id().alias("call"), maintain_order=True)
        .agg(pl.first("trip_id", "station", "arrival_s"), pl.last("departure_s"))
        .cast({"arrival_s": pl.Float64, "departure_s": pl.Float64})
    )
    return (
        calls.group_by("trip_id", maintain_order=True)
        .agg(pl.first("departure_s"), stations="station", arrivals_s="arrival_s", departures_s="departure_s")
        .filter(col("stations").list.len() > 1)
        .join(running, on="trip_id", maintain_order="left")
        .select(
            "departure_s",
            "stations",
            "arrivals_s",
            "departures_s",
            line=pl.coalesce("route_short_name", "route_id"),
            line_id="route_id",
            number="trip_short_name",
            block=pl.format("{}:{}", pl.lit(feed_number), "block_id"),
        )
    )
