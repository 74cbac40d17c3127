"""A corridor in its regular state: stations, tracks, the trains of one hour and their passengers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from railcoast.pipeline.timetable.contingency.settings import ContingencySettings, Norms
from railcoast.pipeline.timetable.periodic import Trip
from railcoast.pipeline.timetable.periodic.model import MINUTE_S

HOUR_MIN = 60
SAME_TRAIN_MIN = 2
DECOUPLING_ROLES = ("intercity", "sprinter")
FULL_SET = 2
"""Two crossovers of opposite hand join either track of a double line to every platform."""

Link = frozenset[str]
"""Two neighbouring stations."""


class Side(NamedTuple):
    """The end of a station that faces one of its neighbours."""

    station: str
    towards: str

    @property
    def link(self) -> Link:
        return frozenset(self)


@dataclass(frozen=True)
class Station:
    role: str
    reason: str = "given"
    passengers_per_day: float | None = None
    platforms: int = 2
    sidings: int = 0
    siding_length_m: float = 0
    freight_junction: bool = False


@dataclass(frozen=True)
class Track:
    tracks: int
    tunnel: bool = False
    bus_min: float | None = None
    full_per_year: float | None = None
    partial_per_year: float | None = None


@dataclass(frozen=True)
class Flow:
    """The passengers of one line between two of its stops, in one direction."""

    line: str
    kind: str
    route: tuple[str, ...]
    minutes: float
    per_train: float
    trains_per_hour: int

    @property
    def per_hour(self) -> float:
        return self.per_train * self.trains_per_hour


class KeptTrains(NamedTuple):
    """A planner's choice of an arrival and a departure that remain where a line is thinned out."""

    line: str
    station: str
    arrival_min: float
    departure_min: float


@dataclass(frozen=True)
class Stretch:
    """Neighbouring stations in a row, blocked as one."""

    stations: tuple[str, ...]
    name: str

    @cached_property
    def links(self) -> frozenset[Link]:
        return frozenset(links(self.stations))

    def legs_of(self, route: Sequence[str]) -> list[int]:
        """Which legs of a route lie on this stretch."""
        return [leg for leg, link in enumerate(links(route)) if link in self.links]


@dataclass(frozen=True)
class Corridor:
    stations: Mapping[str, Station]
    tracks: Mapping[Link, Track]
    trains: tuple[Trip, ...]
    """Every train of one hour, with a call at each station that it passes."""
    flows: tuple[Flow, ...]
    network: tuple[tuple[str, str, float], ...]
    """Rides outside the corridor: two stations and the minutes between them."""
    crossovers: Mapping[Side, int]
    reversing_sidings: Mapping[Side, int]
    kept: tuple[KeptTrains, ...]
    settings: ContingencySettings
    measured_runs: int
    """Runs from stop to stop whose time is the measured one."""

    @property
    def norms(self) -> Norms:
        return self.settings.norms

    @cached_property
    def graph(self) -> nx.Graph:
        return track_graph(list(self.stations), list(self.tracks))

    @cached_property
    def passenger_trains(self) -> tuple[Trip, ...]:
        return tuple(train for train in self.trains if train.kind != "freight")

    @cached_property
    def stops(self) -> frozenset[tuple[str, str]]:
        """Each line with each station at which it stops."""
        return frozenset((train.line, call.station) for train in self.trains for call in train.calls if call.stops)

    def is_point(self, station: str) -> bool:
        return self.stations[station].role in DECOUPLING_ROLES

    def is_single(self, side: Side) -> bool:
        return self.tracks[side.link].tracks == 1

    def crush_load(self, line: str, kind: str) -> int | None:
        loads = self.settings.crush_load
        return loads.get(line, loads.get(kind))

    def leaves_centre(self, side: Side) -> bool:
        """Whether a train that leaves by this side runs away from the busy centre of the network."""
        return self._from_centre.get(side.towards, 0) > self._from_centre.get(side.station, 0)

    @cached_property
    def _from_centre(self) -> dict[str, int]:
        return dict(nx.shortest_path_length(self.graph, self.settings.centre)) if self.settings.centre else {}


def links(route: Sequence[str]) -> list[Link]:
    return [frozenset(pair) for pair in pairwise(route)]


def track_graph(stations: Sequence[str], joined: Sequence[Link]) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(stations)
    graph.add_edges_from(joined)
    return graph


def minute(time_s: float) -> float:
    """The minute of the hour."""
    return round(time_s / MINUTE_S, 6) % HOUR_MIN


def running_min(train: Trip) -> float:
    return (train.arrival_s - train.departure_s) / MINUTE_S


def minutes_apart(one_min: float, other_min: float) -> float:
    """The shorter way round the clock."""
    return min((one_min - other_min) % HOUR_MIN, (other_min - one_min) % HOUR_MIN)


def is_near(time_s: float, clock_min: float) -> bool:
    """Close enough to mean the same train, also when measured running times have moved it."""
    return minutes_apart(minute(time_s), clock_min) <= SAME_TRAIN_MIN
