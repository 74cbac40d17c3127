"""A plan line by line: what runs, turns, is cancelled, diverted or held."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from railcoast.pipeline.timetable.contingency.corridor import Corridor
from railcoast.pipeline.timetable.contingency.plans import Plan
from railcoast.pipeline.timetable.periodic import Trip


@dataclass(frozen=True)
class Service:
    line: str
    kind: str
    action: str
    route: tuple[str, ...]
    trains_per_hour: int
    planned_per_hour: int
    extra_min: float | None = None
    note: str = ""


def services(corridor: Corridor, plan: Plan) -> list[Service]:
    """In the order of the lines."""
    lines = list(dict.fromkeys(train.line for train in corridor.trains))
    parts = [*_whole_routes(corridor, plan), *_branches(plan), *_special(plan)]
    return sorted(parts, key=lambda service: lines.index(service.line))


def _whole_routes(corridor: Corridor, plan: Plan) -> Iterator[Service]:
    diverted = {handling.train.line for handling in plan.diverted}
    through, passages = _routes(corridor, plan.through), plan.sharing.passages if plan.sharing else ()
    for (line, kind, route), planned in _routes(corridor, corridor.passenger_trains).items():
        if not plan.blockage.stretch.legs_of(route):
            yield Service(line, kind, "runs", route, planned, planned)
        elif line not in diverted:
            if passing := through[line, kind, route]:
                late_min = max(passage.late_min for passage in passages if passage.train.line == line)
                yield Service(line, kind, "runs", route, passing, planned, late_min or None)
            if passing < planned:
                yield Service(line, kind, "cancelled", _gap(plan, line, route), planned - passing, planned)


def _branches(plan: Plan) -> Iterator[Service]:
    turns = [turn for turning in plan.turnings for turn in turning.turns]
    for branch in plan.branches:
        line, kind, route = branch.line, branch.kind, branch.route
        planned = branch.planned + sum(train.line == line and train.origin == route[0] for train in plan.through)
        if branch.running:
            late_min = max(turn.late_min for turn in turns if turn.leaving in branch.leaving)
            yield Service(line, kind, "turns", route, branch.running, planned, late_min or None)
        if branch.running < branch.planned:
            yield Service(line, kind, "cancelled", route, branch.planned - branch.running, planned)


def _special(plan: Plan) -> Iterator[Service]:
    for handling in plan.special:
        train, trains = handling.train, handling.per_hour
        held = Service(train.line, train.kind, "held", train.stations, trains, trains, note=handling.note)
        if way := handling.way_round:
            note = "; ".join(filter(None, [f"by {', '.join(way.via)}", handling.note]))
            yield replace(held, action="diverted", extra_min=way.minutes, note=note)
        else:
            yield held


def _routes(corridor: Corridor, trains: Sequence[Trip]) -> Counter[tuple[str, str, tuple[str, ...]]]:
    """Trains an hour on each route of each line, in the direction of the list of stations."""
    order = list(corridor.stations)
    outward = (train for train in trains if order.index(train.origin) < order.index(train.destination))
    return Counter((train.line, train.kind, train.stations) for train in outward)


def _gap(plan: Plan, line: str, route: tuple[str, ...]) -> tuple[str, ...]:
    """The part of a route that its branches do not reach."""
    ends = [branch.route for branch in plan.branches if branch.line == line]
    first = max((len(end) - 1 for end in ends if end == route[: len(end)]), default=0)
    last = max((len(end) - 1 for end in ends if end == route[::-1][: len(end)]), default=0)
    return route[first : len(route) - last]
