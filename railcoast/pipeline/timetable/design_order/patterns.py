"""The stopping patterns of a GTFS feed or a periodic timetable, with their frequencies."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.ingest.gtfs import is_gtfs
from railcoast.pipeline.settings.timetable import TimetableSettings
from railcoast.pipeline.timetable.design_order.derive import Pattern
from railcoast.pipeline.timetable.feed.day import ServiceDay
from railcoast.pipeline.timetable.feed.read import day_of_feed, refuse_choice
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE
from railcoast.pipeline.timetable.periodic.model import HOUR_S
from railcoast.pipeline.timetable.periodic.read import read_periodic
from railcoast.pipeline.timetable.periodic.words import time_of_day
from railcoast.pipeline.timetable.stability.settings import read_network_settings

DAYTIME_S = (6 * HOUR_S, 22 * HOUR_S)
"""The default hours. Chosen to leave out the first and last trains, which run at longer intervals."""


class Trains(NamedTuple):
    patterns: list[Pattern]
    path: Path
    description: str
    """Which trains these are, in a few words."""


def read_trains(path: Path, choice: TimetableSettings) -> Trains:
    """The trains of the lines or kinds in `choice.only`, or of all."""
    if is_gtfs(path):
        return trains_of_day(day_of_feed(path, choice), path, choice)
    file = find(path, LINES_FILE) if path.is_dir() else path
    refuse_choice(file, choice.model_copy(update={"only": ()}))
    trips = read_periodic(file, read_network_settings(file.parent).period_min).trips
    known = {name for trip in trips for name in (trip.line, trip.kind) if name}
    for name in choice.only:
        if name not in known:
            raise InputError(path, f"there is no line or kind {name!r}", f"The nearest is {nearest(name, known)!r}")
    patterns = [
        Pattern(trip.line, tuple(call.station for call in trip.calls if call.stops), trip.per_hour)
        for trip in trips
        if not choice.only or trip.line in choice.only or trip.kind in choice.only
    ]
    return Trains([pattern for pattern in patterns if len(pattern.stops) > 1], path, "From the periodic timetable")


def trains_of_day(day: ServiceDay, path: Path, choice: TimetableSettings) -> Trains:
    """Stations go by their names, which a planner knows, and by name and code where two have one name."""
    uses = Counter(day.names.values())
    names = {code: name if uses[name] == 1 else f"{name} ({code})" for code, name in day.names.items()}
    first_s, last_s = choice.hours_s or DAYTIME_S
    hours = (last_s - first_s) / HOUR_S
    trips = day.trips.filter(pl.col("departure_s").is_between(first_s, last_s, closed="left"))
    when = f"on {day}, from {time_of_day(first_s)} to {time_of_day(last_s)}"
    if trips.is_empty():
        raise InputError(path, f"no train departs {when}", "Choose other hours")
    counts = trips.group_by("line", "stations", maintain_order=True).len().rows()
    patterns = [Pattern(line, tuple(names[code] for code in stops), trains / hours) for line, stops, trains in counts]
    return Trains(patterns, path, f"From the trains that depart {when}")
