"""What a blockage means for each passenger, who is counted once (§4.2, §7.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from math import inf

from railcoast.pipeline.tables.planning import TRAIN_KINDS
from railcoast.pipeline.timetable.contingency.corridor import HOUR_MIN, Corridor, Flow, Stretch
from railcoast.pipeline.timetable.contingency.routes import Detour, Planner
from railcoast.pipeline.timetable.periodic import Trip
from railcoast.pipeline.timetable.periodic.model import MINUTE_S


@dataclass(frozen=True)
class Journey:
    """Passengers who are held up, and how."""

    flow: Flow
    outcome: str
    delay_min: float
    per_hour: float


@dataclass(frozen=True)
class WayRound:
    origin: str
    destination: str
    direct_min: float
    detour: Detour | None


def journeys_when_cut(corridor: Corridor, blocked: Stretch, running: Sequence[Trip], minutes: float) -> list[Journey]:
    """Those whose line no longer joins their two stations take a detour, or wait."""
    planner = Planner(corridor, running)
    served: dict[str, set[frozenset[str]]] = {}
    for train in running:
        served.setdefault(train.line, set()).add(frozenset(train.stations))
    return [
        _stranded(corridor, blocked, flow, planner, minutes)
        for flow in corridor.flows
        if not any(stations.issuperset(flow.route) for stations in served.get(flow.line, ()))
    ]


def journeys_when_thinned(
    corridor: Corridor, blocked: Stretch, through: Sequence[Trip], late_min: float, when_cut: Sequence[Journey]
) -> list[Journey]:
    """In a partial blockage passengers take the next train that runs. Those without room fare as in a full one."""
    journeys = []
    crowding = {kind: occupancy(corridor, blocked, through, kind) for kind in {train.kind for train in through}}
    for stranded in when_cut:
        flow = stranded.flow
        if (kind := _carrier(flow.kind, through)) is None:
            journeys.append(stranded)
            continue
        delay_min = _longer_wait_min(corridor, blocked, through, flow.kind, kind) + late_min
        if all(train.line != flow.line for train in through):
            delay_min += corridor.norms.change_min
        with_room = 1 / max(1, crowding[kind] or 1)
        carried = with_room if delay_min < stranded.delay_min else 0
        journeys.append(Journey(flow, "later train", delay_min, flow.per_hour * carried))
        journeys.append(Journey(flow, stranded.outcome, stranded.delay_min, flow.per_hour * (1 - carried)))
    return [journey for journey in journeys if journey.per_hour and journey.delay_min]


def _longer_wait_min(corridor: Corridor, blocked: Stretch, through: Sequence[Trip], usual: str, taken: str) -> float:
    """The rise in the mean wait, which is half an interval, from the `usual` kind of train to the one `taken`."""
    planned = sum(train.kind == usual and bool(blocked.legs_of(train.stations)) for train in corridor.trains)
    running = sum(train.kind == taken for train in through)
    # Both counts include both directions, so an hour divided by one of them is half an interval.
    return max(0, HOUR_MIN / running - HOUR_MIN / max(planned, 1))


def occupancy(corridor: Corridor, blocked: Stretch, through: Sequence[Trip], kind: str) -> float | None:
    """How full the trains of one kind are that pass a partial blockage; 1 is their crush load."""
    crush_loads = [corridor.crush_load(train.line, kind) for train in through if train.kind == kind]
    flows = [flow for flow in corridor.flows if _carrier(flow.kind, through) == kind]
    if not flows or None in crush_loads:
        return None
    each_way = sum(filter(None, crush_loads)) / 2
    return peak_load([(flow.route, flow.per_hour) for flow in flows], blocked.stations) / each_way


def peak_load(riders: Sequence[tuple[Sequence[str], float]], route: Sequence[str]) -> float:
    """The most passengers on any leg of a route, in either direction, given each group's route and size."""
    loads = dict.fromkeys([*pairwise(route), *pairwise(route[::-1])], 0.0)
    for ridden, passengers in riders:
        for leg in pairwise(ridden):
            if leg in loads:
                loads[leg] += passengers
    return max(loads.values())


def ways_round(corridor: Corridor, blocked: Stretch, running: Sequence[Trip]) -> list[WayRound]:
    """The detour between any two stops on either side of the blockage, of the lines whose passengers take one."""
    direct_min: dict[tuple[str, str], float] = {}
    for train in corridor.passenger_trains:
        if (legs := blocked.legs_of(train.stations)) and _may_detour(corridor, train.kind):
            for start, end in product(train.calls[: legs[0] + 1], train.calls[legs[0] + 1 :]):
                if start.stops and end.stops:
                    pair = (start.station, end.station)
                    minutes = (end.arrival_s - start.departure_s) / MINUTE_S
                    direct_min[pair] = min(minutes, direct_min.get(pair, inf))
    planner = Planner(corridor, running)
    return [WayRound(*pair, minutes, planner.detour(*pair)) for pair, minutes in direct_min.items()]


def takes_detour(corridor: Corridor, extra_min: float, blockage_min: float) -> bool:
    return extra_min < min(corridor.norms.longest_detour_min, corridor.norms.waiting_min(blockage_min))


def _stranded(corridor: Corridor, blocked: Stretch, flow: Flow, planner: Planner, minutes: float) -> Journey:
    may_change = _may_detour(corridor, flow.kind) or not blocked.legs_of(flow.route)
    detour = planner.detour(flow.route[0], flow.route[-1]) if may_change else None
    if detour and takes_detour(corridor, detour.minutes - flow.minutes, minutes):
        return Journey(flow, "detour", max(0, detour.minutes - flow.minutes), flow.per_hour)
    return Journey(flow, "waits", corridor.norms.waiting_min(minutes), flow.per_hour)


def _may_detour(corridor: Corridor, kind: str) -> bool:
    return kind != "sprinter" or corridor.norms.sprinter_passengers_detour


def _carrier(kind: str, through: Sequence[Trip]) -> str | None:
    """The kind of train that takes these passengers: their own, else one that stops more often."""
    slower = TRAIN_KINDS[TRAIN_KINDS.index(kind) :]
    return next((other for other in slower if any(train.kind == other for train in through)), None)
