"""Which arriving train becomes which departing one, and the tracks that this takes (§4.2.1, §5.2.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import ceil

from scipy.optimize import linear_sum_assignment

from railcoast.pipeline.timetable.contingency.branches import Branch
from railcoast.pipeline.timetable.contingency.corridor import (
    FULL_SET,
    HOUR_MIN,
    Corridor,
    Side,
    is_near,
    minute,
    minutes_apart,
)
from railcoast.pipeline.timetable.contingency.platforms import Stay, allocate, fits, use
from railcoast.pipeline.timetable.periodic import Trip

Choice = tuple[Sequence[Trip], Sequence[Trip]]
"""The arriving and the leaving trains of a branch that run."""


@dataclass(frozen=True)
class Turn:
    arriving: Trip
    leaving: Trip
    turn_min: float
    """From the planned arrival to the departure."""
    late_min: float = 0
    wait_min: float = 0
    siding: int | None = None
    """The number of the reversing siding, unless the train turns at the platform."""

    @property
    def arrival_min(self) -> float:
        return minute(self.arriving.arrival_s)

    @property
    def departure_min(self) -> float:
        return (self.arrival_min + self.turn_min) % HOUR_MIN

    @property
    def stay(self) -> Stay:
        label = " → ".join(dict.fromkeys((self.arriving.line, self.leaving.line)))
        return Stay(label, "turn", (self.arrival_min + self.wait_min) % HOUR_MIN, self.turn_min - self.wait_min)


@dataclass(frozen=True)
class Turning:
    """All turns at one side of a station."""

    side: Side
    turns: tuple[Turn, ...]
    tracks: int
    """Platform tracks, beside the reversing sidings."""
    crossovers: int
    busiest_track: float

    @property
    def conflict_gap_min(self) -> float:
        """The least time between an arrival and a departure."""
        arrivals = [turn.stay.start_min for turn in self.turns]
        return round(min(minutes_apart(at, turn.departure_min) for at, turn in product(arrivals, self.turns)), 3)


def plan_turning(corridor: Corridor, side: Side, branches: Sequence[Branch], regular: bool = False) -> Turning:
    """Lines turn on themselves and on time, unless turning on their kind, or leaving late, saves infrastructure."""
    options = [_choices(corridor, branch) for branch in branches]
    may_be_late = corridor.leaves_centre(side) and not regular
    turnings = [
        _best(corridor, options, partial(_turning, corridor, side, mix, late))
        for late in ((False, True) if may_be_late else (False,))
        for mix in ((False,) if regular else (False, True))
    ]
    return min(turnings, key=lambda turning: _shortfall(corridor, turning))


def crossovers_for(corridor: Corridor, side: Side, tracks: int) -> int:
    """One crossover lets trains turn on the platforms of one direction, and a second on the others."""
    if not tracks or corridor.is_single(side):
        return 0
    return 1 if tracks <= ceil(corridor.stations[side.station].platforms / 2) else FULL_SET


def _shortfall(corridor: Corridor, turning: Turning) -> tuple[int, int, bool]:
    """Platforms lacking, crossovers lacking, and whether a track is used too much."""
    return (
        max(0, turning.tracks - corridor.stations[turning.side.station].platforms),
        max(0, turning.crossovers - corridor.crossovers.get(turning.side, 0)),
        turning.busiest_track > corridor.norms.platform_use,
    )


def _choices(corridor: Corridor, branch: Branch) -> list[Choice]:
    """Evenly spread selections of a branch's trains; those that hold the planner's own choice, if there is one."""

    def spreads(trains: Sequence[Trip]) -> list[tuple[Trip, ...]]:
        steps = [step * branch.planned // branch.running for step in range(branch.running)]
        picks = (sorted((first + step) % branch.planned for step in steps) for first in range(branch.planned))
        return list(dict.fromkeys(tuple(trains[index] for index in pick) for pick in picks))

    arriving = spreads(sorted(branch.arriving, key=lambda train: minute(train.arrival_s)))
    leaving = spreads(sorted(branch.leaving, key=lambda train: minute(train.departure_s)))
    choices: list[Choice] = list(product(arriving, leaving))
    for kept in corridor.kept:
        if (kept.line, kept.station) == (branch.line, branch.side.station):
            choices = [
                (ins, outs)
                for ins, outs in choices
                if any(is_near(train.arrival_s, kept.arrival_min) for train in ins)
                and any(is_near(train.departure_s, kept.departure_min) for train in outs)
            ] or choices
    return choices


def _best(
    corridor: Corridor, options: Sequence[Sequence[Choice]], build: Callable[[Sequence[Choice]], Turning]
) -> Turning:
    """Improve the choice of trains one branch at a time, twice over."""

    def cost(chosen: Sequence[Choice]) -> tuple[float, ...]:
        turning = build(chosen)
        conflict = turning.conflict_gap_min < corridor.norms.conflict_min
        standing_min = sum(turn.turn_min + turn.late_min for turn in turning.turns)
        return *_shortfall(corridor, turning), conflict, standing_min, turning.tracks

    chosen = [choices[0] for choices in options]
    for index, choices in 2 * list(enumerate(options)):
        if len(choices) > 1:
            chosen = min(([*chosen[:index], choice, *chosen[index + 1 :]] for choice in choices), key=cost)
    return build(chosen)


def _turning(corridor: Corridor, side: Side, mix: bool, late: bool, chosen: Sequence[Choice]) -> Turning:
    """With `mix`, lines of one kind share their stock. With `late`, a train may leave late to save a long turn."""
    pools: dict[str, tuple[list[Trip], list[Trip]]] = {}
    for arriving, leaving in chosen:
        train = arriving[0]
        shares_stock = mix and train.kind != "international"
        pool = train.kind if shares_stock else f"line {train.line}"
        all_arriving, all_leaving = pools.setdefault(pool, ([], []))
        all_arriving.extend(arriving)
        all_leaving.extend(leaving)
    turns = [turn for trains in pools.values() for turn in _paired(corridor, *trains, late)]
    turns.sort(key=lambda turn: turn.arrival_min)
    turns = _by_sidings(corridor, side, [_waiting(corridor, turn, turns) for turn in turns])
    tracks = allocate([turn.stay for turn in turns if turn.siding is None], corridor.norms)
    crossovers = crossovers_for(corridor, side, len(tracks))
    return Turning(side, tuple(turns), len(tracks), crossovers, max(map(use, tracks), default=0))


def _paired(corridor: Corridor, arriving: Sequence[Trip], leaving: Sequence[Trip], late: bool) -> list[Turn]:
    """The pairs that stand the shortest. Squaring the times makes the first train in the first one out."""
    norm_min = corridor.norms.turn_min(arriving[0].kind)

    def turn(inward: Trip, outward: Trip) -> Turn:
        spare_min = round(minute(outward.departure_s) - minute(inward.arrival_s) - norm_min, 4)
        late_min = -spare_min % HOUR_MIN
        if late and late_min <= corridor.norms.departure_delay_min:
            return Turn(inward, outward, norm_min, late_min)
        return Turn(inward, outward, norm_min + spare_min % HOUR_MIN)

    turns = [[turn(inward, outward) for outward in leaving] for inward in arriving]
    costs = [[(pair.turn_min + pair.late_min) ** 2 for pair in row] for row in turns]
    rows, columns = linear_sum_assignment(costs)
    return [turns[row][column] for row, column in zip(rows, columns, strict=True)]


def _waiting(corridor: Corridor, turn: Turn, turns: Sequence[Turn]) -> Turn:
    """An arrival waits outside for the departures that it would meet, where the norms leave time for that."""
    norms = corridor.norms
    longest_min = min(norms.arrival_wait_min, turn.turn_min - norms.turn_min(turn.arriving.kind))
    cleared = (round(other.departure_min + norms.conflict_min - turn.arrival_min, 4) % HOUR_MIN for other in turns)
    for wait_min in sorted(wait for wait in (0, *cleared) if wait <= longest_min):
        gap_min = min(minutes_apart(turn.arrival_min + wait_min, other.departure_min) for other in turns)
        if round(gap_min, 3) >= norms.conflict_min:
            return replace(turn, wait_min=wait_min)
    return turn


def _by_sidings(corridor: Corridor, side: Side, turns: Sequence[Turn]) -> list[Turn]:
    """Turns that have the time for it use a reversing siding while one is free."""
    sidings: list[list[Stay]] = [[] for _ in range(corridor.reversing_sidings.get(side, 0))]
    placed = []
    for turn in turns:
        in_time = turn.stay.length_min >= corridor.norms.turn_min(turn.arriving.kind, by_siding=True)
        with_room = (number for number, stays in enumerate(sidings) if fits(turn.stay, stays, corridor.norms))
        free = next(with_room, None) if in_time else None
        if free is not None:
            sidings[free].append(turn.stay)
        placed.append(turn if free is None else replace(turn, siding=free + 1))
    return placed
