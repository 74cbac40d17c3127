"""`network.toml`: what ties the trains of a timetable to each other, and the norms to judge by."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.settings.load import load_toml
from railcoast.pipeline.settings.section import SettingsSection
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.periodic.events import Assumptions, Name
from railcoast.pipeline.timetable.periodic.model import LONGEST_S, MINUTE_S, PeriodicTimetable

NETWORK_FILE = "network.toml"

Seconds = Annotated[float, Field(ge=0, le=LONGEST_S)]


class TurnRule(SettingsSection):
    """The trains of `line` that end at `station` go on as `into`."""

    station: Name
    line: Name
    into: Name | None = None
    """Default: the same line."""
    minimum_s: Seconds | None = None
    planned_from_s: Seconds | None = None
    """The stock takes the first departure this long after its arrival. Default: half the minimum."""


class HeadwayRule(SettingsSection):
    """Another headway for some stretch, or behind some line. The last that applies holds; 0 means separate tracks."""

    minimum_s: Seconds
    stations: tuple[Name, ...] = ()
    """Applies to runs between any two of these. Default: everywhere."""
    line: Name | None = None


class ConnectionRule(SettingsSection):
    """`to_line` waits at `station` for `from_line`."""

    station: Name
    from_line: Name
    to_line: Name
    coming_from: Name | None = None
    """A station earlier on the feeder's trip, to choose its direction."""
    towards: Name | None = None
    """A station later on the waiting train's trip."""
    minimum_s: Seconds | None = None


class NetworkSettings(Assumptions):
    period_min: float | None = Field(default=None, ge=1, le=LONGEST_S / MINUTE_S)
    target_slack: float = Field(default=0.08, gt=0, lt=1)
    """Share of the period from which a circuit is stable."""

    single_track: tuple[Annotated[tuple[Name, ...], Field(min_length=2)], ...] = ()
    """Each stretch by its two ends, with stations between them where no one trip runs all of it."""
    crossing_stations: tuple[Name, ...] = ()
    level_crossings: tuple[Name, ...] = ()
    """Stations beside a level crossing."""
    busy_termini: tuple[Name, ...] = ()

    turn_s: Seconds = 240
    busy_turn_s: Seconds = 300
    crossing_s: Seconds = 0
    level_crossing_s: Seconds = 30
    headway_s: Seconds = 120
    transfer_s: Seconds = 120

    turns: tuple[TurnRule, ...] = ()
    headways: tuple[HeadwayRule, ...] = ()
    connections: tuple[ConnectionRule, ...] = ()

    @field_validator("single_track", mode="before")
    @classmethod
    def _one_stretch_needs_no_second_brackets(cls, given: object) -> object:
        return [given] if isinstance(given, list) and given and not isinstance(given[0], list) else given


def read_network_settings(folder: Path) -> NetworkSettings:
    path = find(folder, NETWORK_FILE)
    return load_toml(path, NetworkSettings) if path.exists() else NetworkSettings()


def check_settings(path: Path, timetable: PeriodicTimetable, settings: NetworkSettings) -> None:
    """Every station and line that the settings name is in the timetable, and every stated turn can be made."""
    codes = {name: code for code, name in timetable.names.items()}
    stations, lines = set(timetable.stations), set(timetable.lines)
    mentions: list[tuple[str, set[str], list[str | None]]] = [
        ("single_track", stations, [station for stretch in settings.single_track for station in stretch]),
        *((key, stations, getattr(settings, key)) for key in ("crossing_stations", "level_crossings", "busy_termini")),
        ("turns", stations, [turn.station for turn in settings.turns]),
        ("turns", lines, [line for turn in settings.turns for line in (turn.line, turn.into)]),
        ("headways", stations, [station for headway in settings.headways for station in headway.stations]),
        ("headways", lines, [headway.line for headway in settings.headways]),
        (
            "connections",
            stations,
            [name for c in settings.connections for name in (c.station, c.coming_from, c.towards)],
        ),
        ("connections", lines, [line for c in settings.connections for line in (c.from_line, c.to_line)]),
    ]
    for key, known, names in mentions:
        for name in (name for name in names if name is not None and name not in known):
            cause = f"the timetable has no {'line' if known is lines else 'station'} {name!r}"
            if codes.get(name) in known:
                raise InputError(path, cause, f"Write its code, {codes[name]!r}", key)
            raise InputError(path, cause, f"The nearest is {nearest(name, sorted(known))!r}", key)
    ends = {(trip.line, trip.destination) for trip in timetable.trips}
    starts = {(trip.line, trip.origin) for trip in timetable.trips}
    for turn in settings.turns:
        into = turn.into or turn.line
        if (turn.line, turn.station) not in ends or (into, turn.station) not in starts:
            cause = f"{turn.line!r} cannot turn into {into!r} at {turn.station!r}"
            raise InputError(path, cause, "A trip of the first must end there, and one of the second begin", "turns")
