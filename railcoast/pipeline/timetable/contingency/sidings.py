"""Sidings for taking out a late train and for holding freight (§5.1, §5.1.4)."""

from collections.abc import Iterator
from itertools import pairwise

import networkx as nx

from railcoast.pipeline.timetable.contingency.checks import Check
from railcoast.pipeline.timetable.contingency.corridor import Corridor
from railcoast.pipeline.timetable.contingency.infrastructure import Requirement
from railcoast.pipeline.timetable.periodic import Call, Trip
from railcoast.pipeline.timetable.periodic.model import MINUTE_S

LATE_TRAINS, FREIGHT = "late trains", "freight sidings"


def late_train_sidings(corridor: Corridor) -> tuple[list[Requirement], list[Check]]:
    """As few new sidings as put one within reach of every decoupling point."""
    reach = corridor.norms.late_siding_within_points
    points = [name for name in corridor.stations if corridor.is_point(name)]
    apart = {
        point: nx.single_source_dijkstra_path_length(corridor.graph, point, weight=lambda _, to, __: to in points)
        for point in points
    }
    sidings = {name for name, station in corridor.stations.items() if station.sidings or station.siding_length_m}
    sidings |= {side.station for side, number in corridor.reversing_sidings.items() if number}
    added = []
    while lacking := [point for point in points if all(apart[point][siding] > reach for siding in sidings)]:
        best = max(points, key=lambda place: sum(apart[point][place] <= reach for point in lacking))
        sidings.add(best)
        added.append(Requirement(best, "blue", "Take a late train out of service: a siding.", 1, [LATE_TRAINS]))
    nearest = {point: min(apart[point][siding] for siding in sidings) for point in points}
    return added, [Check(LATE_TRAINS, "nearest siding", point, nearest[point], reach, "points") for point in points]


def freight_sidings(corridor: Corridor) -> tuple[list[Requirement], list[Check]]:
    """Long sidings along each freight route, each as far from the last as the norm allows. Its ends count as one."""
    norms = corridor.norms
    freight = [train for train in corridor.trains if train.kind == "freight"]
    existing = {
        name for name, station in corridor.stations.items() if station.siding_length_m >= norms.freight_siding_m
    }
    sidings, limits = set(existing), {}
    for train in freight:
        busiest = max(sum(leg in pairwise(other.stations) for other in freight) for leg in pairwise(train.stations))
        busy = busiest >= norms.busy_freight_paths
        limits[train] = norms.busy_freight_siding_every_min if busy else norms.freight_siding_every_min
        sidings |= set(_needed(train, sidings, limits[train]))
    words = f"Hold a freight train: a siding of {norms.freight_siding_m} m."
    added = [Requirement(name, "blue", words, 1, [FREIGHT]) for name in corridor.stations if name in sidings - existing]
    checks = {}
    for train, limit_min in limits.items():
        havens = [train.calls[0], *(call for call in train.calls[1:-1] if call.station in sidings), train.calls[-1]]
        subject = f"{train.line}, {train.origin} to {train.destination}"
        gap_min = max(_minutes(*pair) for pair in pairwise(havens))
        checks[subject] = Check(FREIGHT, "running time between sidings", subject, gap_min, limit_min, "min")
    return added, list(checks.values())


def _needed(train: Trip, sidings: set[str], limit_min: float) -> Iterator[str]:
    last = train.calls[0]
    for call, following in pairwise(train.calls[1:]):
        if call.station in sidings or _minutes(last, following) > limit_min:
            last = call
            yield call.station


def _minutes(start: Call, end: Call) -> float:
    return (end.arrival_s - start.departure_s) / MINUTE_S
