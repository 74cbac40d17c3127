"""Single track: between two crossing stations, a train waits until the one coming the other way has arrived."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.stability.links import Event, Link, Minimum, Train, succession
from railcoast.pipeline.timetable.stability.settings import NetworkSettings

Route = tuple[str, ...]


class SectionUse(NamedTuple):
    """One train's use of a section."""

    enters: Event
    leaves: Event
    start: str
    end: str


def crossings(path: Path, trains: Sequence[Train], settings: NetworkSettings, period_s: float) -> Iterator[Link]:
    routes = list(dict.fromkeys(train.trip.stations for train in trains))
    stretches = [_stations_along(path, waypoints, routes) for waypoints in settings.single_track]
    for station in settings.crossing_stations:
        if not any(station in stretch for stretch in stretches):
            raise InputError(
                path, f"{station!r} is on no single track", "Add its stretch to `single_track`", "crossing_stations"
            )
    for stretch in stretches:
        bounds = [
            stretch[0],
            *(station for station in stretch[1:-1] if station in settings.crossing_stations),
            stretch[-1],
        ]
        _check_timed(path, bounds, trains, routes)
        for ends in pairwise(bounds):
            inner = {*_between(*ends, stretch), *(station for route in routes for station in _between(*ends, route))}
            passages = [passage for train in trains for passage in _passages(train, inner, ends)]
            yield from _waits(passages, ends, settings, period_s)


def _waits(
    passages: list[SectionUse], ends: tuple[str, str], settings: NetworkSettings, period_s: float
) -> Iterator[Link]:
    for leader, follower, gap_s in succession([passage.enters for passage in passages], period_s):
        first, second = passages[leader], passages[follower]
        if (first.start, first.end) == (second.start, second.end) and first.end in ends:
            continue  # It follows at a headway.
        minimum = Minimum.of(settings, "level_crossing_s" if second.start in settings.level_crossings else "crossing_s")
        yield minimum.link("crossing", first.leaves, second.enters, gap_s - (first.leaves.time_s - first.enters.time_s))


def _passages(train: Train, section: set[str], ends: tuple[str, str]) -> Iterator[SectionUse]:
    stations, start = train.trip.stations, None
    for call, station in enumerate(stations):
        goes_on = call < train.last_call and {station, stations[call + 1]} <= section
        if start is not None and (station in ends or not goes_on):
            yield SectionUse(train.departure(start), train.arrival(call), stations[start], station)
            start = None
        if start is None and goes_on:
            start = call


def _between(start: str, end: str, route: Route) -> Route:
    """The shortest part of `route` from one station to the other, in that order whichever way it runs."""
    calls = [index for index, station in enumerate(route) if station in (start, end)]
    parts = [route[first : last + 1] for first, last in pairwise(calls) if route[first] != route[last]]
    part = min(parts, key=len, default=())
    return part if part[:1] == (start,) else part[::-1]


def _stations_along(path: Path, waypoints: Route, routes: list[Route]) -> Route:
    stations = waypoints[:1]
    for start, end in pairwise(waypoints):
        part = max((_between(start, end, route) for route in routes), key=len)
        if not part:
            remedy = "Name the stations between them where one trip ends and another goes on"
            raise InputError(path, f"no trip runs from {start!r} to {end!r}", remedy, "single_track")
        stations += part[1:]
    return stations


def _check_timed(path: Path, bounds: list[str], trains: Sequence[Train], routes: list[Route]) -> None:
    """A train without a time at the end of a section would go unseen on it."""
    lines = {leg: train.trip.line for train in trains for leg in pairwise(train.trip.stations)}
    touching = [route for route in routes if not set(bounds).isdisjoint(route)]
    for (start, end), line in lines.items():
        skipped = {station for route in touching for station in _between(start, end, route)[1:-1]}
        for station in (station for station in bounds if station in skipped):
            cause = f"line {line!r} has no time at {station!r}, between {start!r} and {end!r}"
            raise InputError(path, cause, "Add a row with `stop` false to lines.csv", "single_track")
