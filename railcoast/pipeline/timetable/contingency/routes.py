"""Ways round a blockage: for passengers, who change trains, and for trains themselves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product

import networkx as nx

from railcoast.pipeline.timetable.contingency.corridor import Corridor, Stretch
from railcoast.pipeline.timetable.periodic import Call, Trip
from railcoast.pipeline.timetable.periodic.model import MINUTE_S


@dataclass(frozen=True)
class Detour:
    via: tuple[str, ...]
    """The stations at which passengers change, or that a train passes."""
    minutes: float


class Planner:
    """The quickest journeys by the trains that still run and the surrounding network."""

    def __init__(self, corridor: Corridor, running: Iterable[Trip]) -> None:
        self._change_min = corridor.norms.change_min
        self._rides = nx.DiGraph()
        for origin, destination, minutes in corridor.network:
            self._add_ride(origin, destination, minutes)
            self._add_ride(destination, origin, minutes)
        for number, train in enumerate(running):
            self._add_train(number, [call for call in train.calls if call.stops])
        self._from = cache(self._search)

    def detour(self, origin: str, destination: str) -> Detour | None:
        minutes, paths = self._from(origin)
        if destination not in minutes:
            return None
        changes = tuple(place for place in paths[destination][1:-1] if isinstance(place, str))
        return Detour(changes, round(minutes[destination] - self._change_min, 6))

    def _search(self, origin: str) -> tuple[dict[object, float], dict[object, list[object]]]:
        self._rides.add_node(origin)
        minutes, paths = nx.single_source_dijkstra(self._rides, origin)
        return minutes, paths

    def _add_ride(self, origin: str, destination: str, minutes: float) -> None:
        self._rides.add_edge(origin, destination, weight=self._change_min + minutes)

    def _add_train(self, number: int, stops: Sequence[Call]) -> None:
        """A passenger who is on board as the train leaves its stop n is at the node (number, n)."""
        for index, (here, there) in enumerate(pairwise(stops)):
            aboard = (number, index)
            self._rides.add_edge(here.station, aboard, weight=self._change_min)
            self._rides.add_edge(aboard, there.station, weight=(there.arrival_s - here.departure_s) / MINUTE_S)
            self._rides.add_edge(aboard, (number, index + 1), weight=(there.departure_s - here.departure_s) / MINUTE_S)


def diversion(corridor: Corridor, blocked: Stretch, before: Sequence[Call], after: Sequence[Call]) -> Detour | None:
    """The way round from one of a train's calls `before` the blockage to one `after`, with the least extra minutes."""
    tracks = nx.Graph()
    legs = [
        (a.station, b.station, (b.arrival_s - a.departure_s) / MINUTE_S) for t in corridor.trains for a, b in t.legs()
    ]
    open_legs = [leg for leg in legs if frozenset(leg[:2]) not in blocked.links]
    tracks.add_weighted_edges_from(sorted([*open_legs, *corridor.network], key=lambda leg: -leg[2]))
    ways = []
    for start, end in product(before, after):
        if start.station in tracks and end.station in tracks and nx.has_path(tracks, start.station, end.station):
            minutes, route = nx.bidirectional_dijkstra(tracks, start.station, end.station)
            ways.append(Detour(tuple(route), max(0, minutes - (end.arrival_s - start.departure_s) / MINUTE_S)))
    return min(ways, key=lambda way: way.minutes, default=None)
