"""Freight and international trains, which go round a blockage themselves (§3.3, §3.4, §4)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import ceil

from railcoast.pipeline.timetable.contingency.corridor import Corridor, Stretch
from railcoast.pipeline.timetable.contingency.passengers import Journey
from railcoast.pipeline.timetable.contingency.routes import Detour, diversion
from railcoast.pipeline.timetable.periodic import Trip
from railcoast.pipeline.timetable.periodic.model import HOUR_S


@dataclass(frozen=True)
class Handling:
    """What happens to the trains of a line in one direction."""

    train: Trip
    per_hour: int
    way_round: Detour | None
    """None for trains that are held."""
    note: str = ""


def divert_internationals(corridor: Corridor, blocked: Stretch) -> list[Handling]:
    """The international lines that have a way round between two of their stops. The others turn."""
    handlings = []
    for train, per_hour in _crossing(corridor, blocked, "international"):
        legs = blocked.legs_of(train.stations)
        before = [call for call in train.calls[: legs[0] + 1] if call.stops]
        after = [call for call in train.calls[legs[-1] + 1 :] if call.stops]
        handlings.append(Handling(train, per_hour, diversion(corridor, blocked, before, after)))
    stuck = {handling.train.line for handling in handlings if not handling.way_round}
    return [handling for handling in handlings if handling.train.line not in stuck]


def on_diverted_trains(journeys: Sequence[Journey], diverted: Sequence[Handling]) -> list[Journey]:
    """The journeys, with the passengers of a diverted train late by its extra time if it still takes them."""
    extra_min: dict[tuple[str, str, str], float] = {}
    for handling in diverted:
        if way_round := handling.way_round:
            route = handling.train.stations
            before, after = route[: route.index(way_round.via[0]) + 1], route[route.index(way_round.via[-1]) :]
            for origin, destination in combinations((*before, *after), 2):
                extra_min[handling.train.line, origin, destination] = way_round.minutes * (destination in after)
    changed = []
    for journey in journeys:
        delay_min = extra_min.get((journey.flow.line, journey.flow.route[0], journey.flow.route[-1]))
        if delay_min != 0:
            changed.append(journey if delay_min is None else replace(journey, outcome="detour", delay_min=delay_min))
    return changed


def handle_freight(corridor: Corridor, blocked: Stretch, blockage_min: float, passable: bool) -> list[Handling]:
    handlings = []
    for train, per_hour in _crossing(corridor, blocked, "freight"):
        legs = blocked.legs_of(train.stations)
        before = [call for call in train.calls[: legs[0] + 1] if corridor.stations[call.station].freight_junction]
        way_round = diversion(corridor, blocked, before, train.calls[legs[-1] + 1 :])
        if blockage_min < corridor.norms.freight_held_min:
            way_round, reasons = None, ["the blockage is short"]
        else:
            reasons = [] if way_round else ["no way round" if before else "no freight junction before the blockage"]
        if before and (past := ceil(per_hour * (train.calls[legs[0]].arrival_s - before[-1].arrival_s) / HOUR_S)):
            reasons.append(f"up to {past} already past {before[-1].station} will {'run on' if passable else 'wait'}")
        handlings.append(Handling(train, per_hour, way_round, "; ".join(reasons)))
    return handlings


def _crossing(corridor: Corridor, blocked: Stretch, kind: str) -> Sequence[tuple[Trip, int]]:
    """One train for each line and direction that meets the blockage, with the number of them in an hour."""
    trains = [train for train in corridor.trains if train.kind == kind and blocked.legs_of(train.stations)]
    counts = Counter((train.line, train.stations) for train in trains)
    return [(train, counts[key]) for key, train in {(t.line, t.stations): t for t in trains}.items()]
