"""The plan for each blockage: which trains run, where the others turn, and what passengers do (§4)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from railcoast.pipeline.timetable.contingency.blockages import Blockage
from railcoast.pipeline.timetable.contingency.branches import Branch, cut, trips_of
from railcoast.pipeline.timetable.contingency.capacity import Buses, LoadTest, buses, load_tests, thinned
from railcoast.pipeline.timetable.contingency.corridor import Corridor, Side, Stretch
from railcoast.pipeline.timetable.contingency.occupation import Occupation, occupation
from railcoast.pipeline.timetable.contingency.passengers import (
    Journey,
    WayRound,
    journeys_when_cut,
    journeys_when_thinned,
    ways_round,
)
from railcoast.pipeline.timetable.contingency.sharing import Sharing, share
from railcoast.pipeline.timetable.contingency.special import (
    Handling,
    divert_internationals,
    handle_freight,
    on_diverted_trains,
)
from railcoast.pipeline.timetable.contingency.turns import Turning, plan_turning
from railcoast.pipeline.timetable.periodic import Trip
from railcoast.pipeline.timetable.periodic.model import MINUTE_S


@dataclass(frozen=True)
class Plan:
    blockage: Blockage
    affected: Sequence[Trip]
    """The passenger trains that would cross the blockage and are not diverted."""
    branches: Sequence[Branch] = ()
    turnings: Sequence[Turning] = ()
    occupations: Sequence[Occupation] = ()
    journeys: Sequence[Journey] = ()
    special: Sequence[Handling] = ()
    sharing: Sharing | None = None
    tests: Sequence[LoadTest] = ()
    ways_round: Sequence[WayRound] = ()
    buses: Buses | None = None

    @cached_property
    def through(self) -> list[Trip]:
        """The trains that still pass the blockage."""
        return [passage.train for passage in self.sharing.passages] if self.sharing else []

    @property
    def diverted(self) -> list[Handling]:
        return [handling for handling in self.special if handling.train.kind == "international"]

    def cancelled(self, kind: str) -> int:
        """Trains an hour each way that no longer cross."""
        return sum(train.kind == kind and train not in self.through for train in self.affected) // 2


def plan_for(corridor: Corridor, blockage: Blockage) -> Plan:
    return {"full": _full, "partial": _partial, "platform": _platform}[blockage.kind](corridor, blockage)


def _full(corridor: Corridor, blockage: Blockage) -> Plan:
    blocked, minutes = blockage.stretch, blockage.duration_min
    diverted = divert_internationals(corridor, blocked)
    affected, untouched = _split(corridor, blocked, diverted)
    branches, journeys = when_cut(corridor, blockage, diverted, lambda side: True)
    tests = load_tests(corridor, branches, journeys)
    ways = ways_round(corridor, blocked, [*untouched, *trips_of(branches)])
    branches = thinned(branches, tests)
    turnings, occupations = _turn(corridor, branches, untouched)
    special = [*diverted, *handle_freight(corridor, blocked, minutes, passable=False)]
    by_road = buses(corridor, blocked, journeys, minutes)
    return Plan(blockage, affected, branches, turnings, occupations, journeys, special, None, tests, ways, by_road)


def _partial(corridor: Corridor, blockage: Blockage) -> Plan:
    blocked = blockage.stretch
    affected, untouched = _split(corridor, blocked, [])
    sharing = share(corridor, blocked, affected)
    if not sharing.passages:
        return replace(_full(corridor, blockage), sharing=sharing)
    through = [passage.train for passage in sharing.passages]
    branches = cut(corridor, [train for train in affected if train not in through], blocked)
    turnings, occupations = _turn(corridor, branches, [*untouched, *_as_run(sharing)], sharing.ends)
    late_min = sum(passage.late_min for passage in sharing.passages) / len(through)
    _, stranded = when_cut(corridor, blockage, [], lambda side: True)
    journeys = journeys_when_thinned(corridor, blocked, through, late_min, stranded)
    special = handle_freight(corridor, blocked, blockage.duration_min, passable=True)
    return Plan(blockage, affected, branches, turnings, occupations, journeys, special, sharing)


def _platform(corridor: Corridor, blockage: Blockage) -> Plan:
    """Every train runs, and both directions share the platforms that are left."""
    used = occupation(corridor, blockage.stretch.name, [], corridor.passenger_trains, two_way=True)
    return Plan(blockage, (), occupations=[used])


def when_cut(
    corridor: Corridor, blockage: Blockage, diverted: Sequence[Handling], can_turn: Callable[[Side], bool]
) -> tuple[list[Branch], list[Journey]]:
    """What remains of the lines if no train passes, and the passengers who are held up by that."""
    affected, untouched = _split(corridor, blockage.stretch, diverted)
    branches = cut(corridor, affected, blockage.stretch, can_turn)
    running = [*untouched, *trips_of(branches)]
    journeys = journeys_when_cut(corridor, blockage.stretch, running, blockage.duration_min)
    return branches, on_diverted_trains(journeys, diverted)


def _split(corridor: Corridor, blocked: Stretch, diverted: Sequence[Handling]) -> tuple[list[Trip], list[Trip]]:
    """The passenger trains that the blockage stops, and those that never meet it."""
    lines = {handling.train.line for handling in diverted}
    crossing = [train for train in corridor.passenger_trains if blocked.legs_of(train.stations)]
    untouched = [train for train in corridor.passenger_trains if not blocked.legs_of(train.stations)]
    return [train for train in crossing if train.line not in lines], untouched


def _as_run(sharing: Sharing) -> list[Trip]:
    """The trains that pass. One that is late waits at the station where it enters the shared track."""
    trains = []
    for passage in sharing.passages:
        train, entry = passage.train, passage.train.stations.index(passage.ends[0].station)
        late = train.shifted(passage.late_min * MINUTE_S).calls
        waiting = replace(late[entry], arrival_s=train.calls[entry].arrival_s)
        trains.append(replace(train, calls=(*train.calls[:entry], waiting, *late[entry + 1 :])))
    return trains


def _turn(
    corridor: Corridor, branches: Sequence[Branch], others: Sequence[Trip], crossing: Sequence[Side] = ()
) -> tuple[list[Turning], list[Occupation]]:
    sides: dict[Side, list[Branch]] = {}
    for branch in branches:
        if branch.running:
            sides.setdefault(branch.side, []).append(branch)
    order = list(corridor.stations)
    turnings = [
        plan_turning(corridor, side, sides[side]) for side in sorted(sides, key=lambda s: order.index(s.station))
    ]
    turned = [train for turning in turnings for turn in turning.turns for train in (turn.arriving, turn.leaving)]
    stations = dict.fromkeys(turning.side.station for turning in turnings)
    running, two_way = [*others, *turned], {side.station for side in crossing}
    return turnings, [occupation(corridor, name, turnings, running, name in two_way) for name in stations]
