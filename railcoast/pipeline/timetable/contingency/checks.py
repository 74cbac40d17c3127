"""Whether a plan can be carried out (§9.6), given the infrastructure that it asks for."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from railcoast.pipeline.timetable.contingency.corridor import Corridor
from railcoast.pipeline.timetable.contingency.passengers import occupancy
from railcoast.pipeline.timetable.contingency.plans import Plan
from railcoast.pipeline.timetable.contingency.platforms import use

OCCUPANCY = "train occupancy"


@dataclass(frozen=True)
class Check:
    scenario: str
    check: str
    subject: str
    value: float | None
    norm: float
    unit: str
    limit: str = "at most"

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "unknown"
        excess = round(self.value - self.norm, 6)
        return "pass" if (excess <= 0 if self.limit == "at most" else excess >= 0) else "fail"


def check_plan(corridor: Corridor, plan: Plan) -> list[Check]:
    if plan.blockage.kind == "platform":
        return list(_stations(corridor, plan))
    return [*_tracks(corridor, plan), *_stations(corridor, plan), *_passengers(corridor, plan), _crew(corridor, plan)]


def _tracks(corridor: Corridor, plan: Plan) -> Iterator[Check]:
    check, section = partial(Check, plan.blockage.name), plan.blockage.stretch.name
    if sharing := plan.sharing:
        yield check("trains that fit", section, sharing.fitted, sharing.wanted, "an hour", "at least")
        if sharing.single_track:
            yield check("single track in use", section, sharing.used_min, corridor.norms.used_min_per_hour, "min")


def _stations(corridor: Corridor, plan: Plan) -> Iterator[Check]:
    check, norms = partial(Check, plan.blockage.name), corridor.norms
    for turning in plan.turnings:
        where = f"{turning.side.station}, side of {turning.side.towards}"
        yield check("approach in use", where, norms.approach_min(len(turning.turns)), norms.used_min_per_hour, "min")
        yield check("gap between moves", where, turning.conflict_gap_min, norms.conflict_min, "min", "at least")
    for occupation in plan.occupations:
        name = occupation.station
        available = max(0, corridor.stations[name].platforms - (plan.blockage.kind == "platform"))
        yield check("platforms needed", name, len(occupation.platforms), available, "tracks")
        busiest = max(map(use, occupation.platforms), default=0)
        yield check("platform in use", name, 100 * busiest, 100 * norms.platform_use, "%")


def _passengers(corridor: Corridor, plan: Plan) -> Iterator[Check]:
    check, norms, stretch = partial(Check, plan.blockage.name), corridor.norms, plan.blockage.stretch
    if plan.through:
        for kind in dict.fromkeys(train.kind for train in plan.through):
            share = occupancy(corridor, stretch, plan.through, kind)
            yield check(OCCUPANCY, f"{kind} trains", share and 100 * share, 100, "%")
    else:
        shares = {(test.branch.line, test.branch.route): test.occupancy(test.needed) for test in plan.tests}
        for branch in plan.branches:
            share = shares.get((branch.line, branch.route))
            yield check(OCCUPANCY, f"{branch.line} to {branch.side.station}", share and 100 * share, 100, "%")
    longest_min = max((journey.delay_min for journey in plan.journeys), default=0) if corridor.flows else None
    limit_min = norms.partial_delay_min if plan.sharing else norms.full_delay_min
    yield check("passenger delay", stretch.name, longest_min, limit_min, "min")
    if plan.buses and plan.buses.passengers_per_hour:
        seats, passengers = plan.buses.seats_per_hour, round(plan.buses.passengers_per_hour)
        yield check("bus seats", stretch.name, seats, passengers, "an hour", "at least")


def _crew(corridor: Corridor, plan: Plan) -> Check:
    norms, blockage = corridor.norms, plan.blockage
    fast = (plan.cancelled("intercity") + plan.cancelled("international")) / norms.intercities_per_controller
    needed = fast + plan.cancelled("sprinter") / norms.sprinters_per_controller
    return Check(blockage.name, "crew controllers", blockage.stretch.name, needed, norms.crew_controllers, "people")
