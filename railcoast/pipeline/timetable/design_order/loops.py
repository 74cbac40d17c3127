"""Where a corridor meets those designed before it, and whether it closes a loop with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import networkx as nx

from railcoast.pipeline.timetable.design_order.order import Routes


@dataclass(frozen=True)
class Joining:
    meetings: Sequence[tuple[str, str]]
    """Each shared node with each earlier corridor that has it."""
    loop_corridors: Sequence[str]
    loop_stations: Sequence[str]


def join_in_order(routes: Routes) -> Iterator[Joining]:
    """`routes` stands in the order of design."""
    designed = nx.Graph()  # Joins each corridor, by its number, to its stations.
    names = list(routes)
    for number, route in enumerate(routes.values()):
        shared = [station for station in route if station in designed]
        loops = (_way_back(designed, routes, names, route, ends) for ends in pairwise(shared))
        loop = min(filter(None, loops), key=len, default=[])
        meetings = [(station, names[earlier]) for station in shared for earlier in designed[station]]
        yield Joining(meetings, [names[n] for n in sorted([*loop[1::2], number])] if loop else [], loop[::2])
        designed.add_edges_from((number, station) for station in route)


def _way_back(
    designed: nx.Graph, routes: Routes, names: Sequence[str], route: Sequence[str], ends: tuple[str, str]
) -> list[Any]:
    """Stations and corridors in turn that join two successive meeting points by another way than `route`.

    Two corridors that share both points run together between them, unless each has nodes of its own there.
    """
    both = [routes[names[number]] for number in nx.common_neighbors(designed, *ends)]
    own = _between(route, ends)
    if any(not own or not _between(other, ends) for other in both) or not nx.has_path(designed, *ends):
        return []
    return list(nx.shortest_path(designed, *ends))


def _between(route: Sequence[str], ends: tuple[str, str]) -> int:
    return abs(route.index(ends[0]) - route.index(ends[1])) - 1
