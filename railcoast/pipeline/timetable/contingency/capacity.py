"""How many trains must still run up to a full blockage, and what buses can carry past it (§4.2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

from railcoast.pipeline.timetable.contingency.branches import Branch
from railcoast.pipeline.timetable.contingency.corridor import HOUR_MIN, Corridor, Stretch
from railcoast.pipeline.timetable.contingency.passengers import Journey, peak_load


@dataclass(frozen=True)
class LoadTest:
    branch: Branch
    passengers_per_hour: float
    crush_load: int

    @property
    def needed(self) -> int:
        """The fewest trains an hour that stay within crush load: at least one, and no more than usual."""
        return min(max(1, ceil(self.passengers_per_hour / self.crush_load)), self.branch.planned)

    def occupancy(self, trains_per_hour: int) -> float:
        return self.passengers_per_hour / (trains_per_hour * self.crush_load)


@dataclass(frozen=True)
class Buses:
    passengers_per_hour: float
    seats_per_hour: float | None
    """Each way; unknown without the time by road."""


def load_tests(corridor: Corridor, branches: Sequence[Branch], journeys: Sequence[Journey]) -> list[LoadTest]:
    """A test for each branch whose passengers and crush load are known, without those who take a detour."""
    elsewhere = {journey.flow for journey in journeys if journey.outcome == "detour"}
    tests = []
    for branch in branches:
        flows = [flow for flow in corridor.flows if flow.line == branch.line]
        if flows and (crush_load := corridor.crush_load(branch.line, branch.kind)):
            riders = [(flow.route, flow.per_train) for flow in flows if flow not in elsewhere]
            tests.append(LoadTest(branch, peak_load(riders, branch.route) * branch.planned, crush_load))
    return tests


def thinned(branches: Sequence[Branch], tests: Sequence[LoadTest]) -> list[Branch]:
    """The branches with only the trains that they need. A long line then replaces trains of a short one within it."""
    running = {test.branch: test.needed for test in tests}
    longest_first = sorted(tests, key=lambda test: -test.branch.length_min)
    for index, long in enumerate(longest_first):
        for short in reversed(longest_first[index + 1 :]):
            if _can_replace(long, short):
                moved = min(long.branch.planned - running[long.branch], running[short.branch])
                running[long.branch] += moved
                running[short.branch] -= moved
    return [replace(branch, running=running.get(branch, branch.planned)) for branch in branches]


def buses(corridor: Corridor, blocked: Stretch, journeys: Sequence[Journey], blockage_min: float) -> Buses | None:
    norms = corridor.norms
    if blockage_min <= max(norms.buses_from_min, norms.buses_arrive_min):
        return None
    waiting = [(journey.flow.route, journey.per_hour) for journey in journeys if journey.outcome == "waits"]
    road_min = [corridor.tracks[link].bus_min for link in blocked.links]
    round_trips = None if None in road_min else HOUR_MIN / (2 * sum(filter(None, road_min)))
    return Buses(peak_load(waiting, blocked.stations), round_trips and round_trips * norms.buses * norms.bus_seats)


def _can_replace(long: LoadTest, short: LoadTest) -> bool:
    def stops(branch: Branch) -> set[str]:
        return {call.station for call in branch.arriving[0].calls if call.stops}

    alike = long.branch.kind == short.branch.kind and long.crush_load >= short.crush_load
    return alike and stops(short.branch) < stops(long.branch)
