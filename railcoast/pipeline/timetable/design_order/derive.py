"""Nodes, their directions and intervals, and corridors, from the trains of a timetable."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import networkx as nx

from railcoast.pipeline.timetable.design_order.order import Routes
from railcoast.pipeline.timetable.design_order.read import Facts
from railcoast.pipeline.timetable.periodic.model import HOUR_S, MINUTE_S
from railcoast.pipeline.timetable.periodic.skipped import skipped_stations, with_skipped

JUNCTION_DIRECTIONS = 3


@dataclass(frozen=True)
class Pattern:
    """Trains of one line that make the same stops, in one direction."""

    line: str
    stops: tuple[str, ...]
    per_hour: float


class ServiceMap:
    """The stations in the order in which they lie, whichever of them a train skips."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        self.patterns = patterns
        self._skipped = skipped_stations(pattern.stops for pattern in patterns)
        ways = (with_skipped(pattern.stops, self._skipped) for pattern in patterns)
        self.tracks = nx.Graph(leg for stations in ways for leg in pairwise(stations))

    def nodes(self) -> list[str]:
        """Stations where lines meet and part: two or more stop, and the track branches or one of them ends.

        Where that gives no corridor, as on a single line, every end and branch counts.
        """
        lines: dict[str, set[str]] = defaultdict(set)
        for pattern in self.patterns:
            for station in pattern.stops:
                lines[station].add(pattern.line)
        ends = {station for pattern in self.patterns for station in (pattern.stops[0], pattern.stops[-1])}
        parting = ends | {name for name, degree in self.tracks.degree if degree >= JUNCTION_DIRECTIONS}
        shared = [station for station in lines if len(lines[station]) > 1 and station in parting]
        return shared if self.corridors(set(shared)) else [station for station in lines if station in parting]

    def facts(self, nodes: Collection[str]) -> Facts:
        """A direction counts if trains run from the node that way to another node. Without any, all count."""
        onward: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        to_node: dict[str, set[str]] = defaultdict(set)
        for pattern in self.patterns:
            # Arrivals count as well as departures, each for half, so that a node that trains only reach has a figure.
            for stops in (pattern.stops, pattern.stops[::-1]):
                last_node = max((index for index, station in enumerate(stops) if station in nodes), default=0)
                for index, leg in enumerate(pairwise(stops)):
                    direction = with_skipped(leg, self._skipped)[1]
                    onward[leg[0]][direction] += pattern.per_hour / 2
                    if index < last_node:
                        to_node[leg[0]].add(direction)
        counted = {
            node: [onward[node][way] for way in to_node[node] or onward[node]] for node in nodes if node in onward
        }
        return {
            node: {"directions": len(each), "interval_min": round(HOUR_S / MINUTE_S / fmean(each), 2)}
            for node, each in counted.items()
        }

    def corridors(self, nodes: Collection[str]) -> Routes:
        """Each line's longest runs over two nodes or more. Lines with the same nodes make one corridor."""
        runs: dict[str, list[list[str]]] = defaultdict(list)
        visits = [(p.line, [station for station in dict.fromkeys(p.stops) if station in nodes]) for p in self.patterns]
        for line, visited in sorted(visits, key=lambda visit: -len(visit[1])):
            if len(visited) > 1 and not any(set(visited) <= set(longer) for longer in runs[line]):
                runs[line].append(visited)
        merged: dict[frozenset[str], tuple[list[str], list[str]]] = {}
        for line, routes in runs.items():
            for route in routes:
                merged.setdefault(frozenset(route), ([], route))[0].append(line)
        names = Counter(" / ".join(lines) for lines, _ in merged.values())
        corridors: dict[str, list[str]] = {}
        for lines, route in merged.values():
            name = " / ".join(lines)
            if names[name] > 1:
                name = f"{name}: {route[0]}–{route[-1]}"
            corridors[f"{name} ({len(corridors) + 1})" if name in corridors else name] = route
        return corridors
