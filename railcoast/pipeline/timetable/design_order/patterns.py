"""The stopping patterns of a GTFS feed or a periodic timetable, with their frequencies."""

from collections.abc import Collection
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.ingest.gtfs import Feed, is_gtfs, read_gtfs
from railcoast.pipeline.report.wording import day
from railcoast.pipeline.timetable.design_order.derive import Pattern
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.periodic import PeriodicTimetable
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE
from railcoast.pipeline.timetable.periodic.model import HOUR_S
from railcoast.pipeline.timetable.periodic.read import read_periodic
from railcoast.pipeline.timetable.stability.settings import read_network_settings

FIRST_HOUR, LAST_HOUR = 6, 22
DAYS_TRIED = 400


def read_patterns(path: Path, only: Collection[str]) -> tuple[list[Pattern], str]:
    """The patterns of the lines or kinds in `only`, or of all, and a few words on where they come from."""
    if is_gtfs(path):
        feed = read_gtfs(path)
        busiest = _busiest_day(feed)
        patterns = _of_feed(feed, busiest)
        source = f"From the trains that set out on {day(busiest)} between {FIRST_HOUR}:00 and {LAST_HOUR}:00"
    else:
        file = find(path, LINES_FILE) if path.is_dir() else path
        patterns = _of_periodic(read_periodic(file, read_network_settings(file.parent).period_min))
        source = "From the periodic timetable"
    known = {name for pattern in patterns for name in (pattern.line, pattern.kind) if name}
    for name in only:
        if name not in known:
            raise InputError(path, f"there is no line or kind {name!r}", f"The nearest is {nearest(name, known)!r}")
    return [p for p in patterns if len(p.stops) > 1 and (not only or p.line in only or p.kind in only)], source


def _of_periodic(timetable: PeriodicTimetable) -> list[Pattern]:
    return [
        Pattern(trip.line, tuple(call.station for call in trip.calls if call.stops), trip.per_hour, trip.kind)
        for trip in timetable.trips
    ]


def _busiest_day(feed: Feed) -> date:
    """Of the first week of each service and the days that are added; the earliest of equals."""
    days = {start + timedelta(days=later) for start in set(feed.calendar["start_date"]) for later in range(7)}
    days |= set(feed.calendar_dates.filter(exception_type=1)["date"])
    return max(sorted(days)[:DAYS_TRIED], key=lambda when: feed.trips_on(when).height, default=date.min)


def _of_feed(feed: Feed, when: date) -> list[Pattern]:
    """Stations go by their names, which a planner knows, and by name and id where two have one name."""
    name = pl.col("name")
    names = feed.stations.select(
        "station", stop=pl.when(name.is_unique()).then(name).otherwise(pl.format("{} ({})", name, "station"))
    )
    stop = pl.col("stop")
    patterns = (
        feed.stop_times.join(feed.trips_on(when), on="trip_id", maintain_order="left")
        .join(names, on="station", maintain_order="left")
        .group_by("trip_id", maintain_order=True)
        .agg(
            line=pl.coalesce("route_short_name", "route_id").first(),
            stops=stop.filter(stop.ne_missing(stop.shift())),
            start_s=pl.min("departure_s"),
        )
        .filter(pl.col("start_s").is_between(FIRST_HOUR * HOUR_S, LAST_HOUR * HOUR_S, closed="left"))
        .group_by("line", "stops", maintain_order=True)
        .len()
    )
    return [Pattern(line, tuple(stops), trains / (LAST_HOUR - FIRST_HOUR)) for line, stops, trains in patterns.rows()]
