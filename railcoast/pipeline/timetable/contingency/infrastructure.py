"""The yellow, red and blue infrastructure that the plans need beyond the black (§5)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.timetable.contingency.corridor import FULL_SET, Corridor, Side
from railcoast.pipeline.timetable.contingency.plans import Plan

SWITCHES_PER_CROSSOVER = 2
PLATFORMS_WITH_A_SPARE = 4
"""Two for each direction of a double line."""
COLOURS = {"full": "yellow", "partial": "red", "platform": "blue"}

Crossovers = Mapping[Side, int]


@dataclass(frozen=True)
class Need:
    side: Side
    crossovers: int
    purpose: str
    scenario: str
    weight: int = 0
    """Of needs for as many crossovers, the heaviest gives the requirement its words."""


@dataclass(frozen=True)
class Requirement:
    station: str
    colour: str
    requirement: str
    switches: int
    scenarios: Sequence[str]


@dataclass(frozen=True)
class Layout:
    crossovers: Mapping[str, Crossovers]
    """All that there are once each colour has been added, starting with black."""
    requirements: Sequence[Requirement]


def specify(corridor: Corridor, plans: Sequence[Plan]) -> Layout:
    """Each colour adds only what the colours before it do not offer."""
    have = dict(corridor.crossovers)
    layers, requirements = {"black": dict(have)}, list(_signalling(corridor, plans))
    for kind, colour in COLOURS.items():
        all_needs = (need for plan in plans if plan.blockage.kind == kind for need in needs(corridor, plan))
        unmet = [need for need in all_needs if need.crossovers > have.get(need.side, 0)]
        for side in dict.fromkeys(need.side for need in unmet):
            here = [need for need in unmet if need.side == side]
            most = max(here, key=lambda need: (need.crossovers, need.weight))
            added, have[side] = most.crossovers - have.get(side, 0), most.crossovers
            speed = f"for {corridor.norms.crossover_speed_kmh} km/h"
            words = f"{most.purpose}: {counted(added, 'crossover')} {speed} on the side of {side.towards}."
            scenarios = list(dict.fromkeys(need.scenario for need in here))
            requirements.append(Requirement(side.station, colour, words, added * SWITCHES_PER_CROSSOVER, scenarios))
        layers[colour] = dict(have)
    return Layout(layers, requirements)


def needs(corridor: Corridor, plan: Plan) -> list[Need]:
    """The crossovers that a plan uses. They are specified at decoupling points only."""
    name, found = plan.blockage.name, []
    for turning in plan.turnings:
        trains, tracks = counted(len(turning.turns), "train"), counted(turning.tracks, "platform track")
        purpose = f"Turn {trains} an hour on {tracks}"
        found.append(Need(turning.side, turning.crossovers, purpose, name, len(turning.turns)))
    for side in plan.sharing.ends if plan.sharing else ():
        if not corridor.is_single(side):
            found.append(Need(side, FULL_SET, "Let trains in both directions pass a blocked track", name))
    station = plan.blockage.stretch.name
    if plan.blockage.kind == "platform" and 1 < corridor.stations[station].platforms < PLATFORMS_WITH_A_SPARE:
        for side in (Side(station, neighbour) for neighbour in sorted(corridor.graph[station])):
            if not corridor.is_single(side):
                found.append(Need(side, FULL_SET, "Reach another platform when one is blocked", name))
    return [need for need in found if corridor.is_point(need.side.station)]


def is_served(corridor: Corridor, plan: Plan, have: Crossovers) -> bool:
    return all(have.get(need.side, 0) >= need.crossovers for need in needs(corridor, plan))


def _signalling(corridor: Corridor, plans: Sequence[Plan]) -> Iterator[Requirement]:
    for plan in plans:
        stretch = plan.blockage.stretch
        if plan.sharing and plan.through and plan.sharing.against_traffic:
            words = f"Run on each track of {stretch.name} in both directions: signals for wrong-line working."
            yield Requirement(max(stretch.stations, key=corridor.is_point), "red", words, 0, [plan.blockage.name])
