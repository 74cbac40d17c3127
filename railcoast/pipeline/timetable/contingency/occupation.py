"""The use of a station's tracks in a plan: the extra turns, the regular ones, and the trains that run through."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from railcoast.pipeline.timetable.contingency.branches import Branch
from railcoast.pipeline.timetable.contingency.corridor import HOUR_MIN, Corridor, Side, minute
from railcoast.pipeline.timetable.contingency.platforms import Stay, allocate
from railcoast.pipeline.timetable.contingency.turns import Turn, Turning, plan_turning
from railcoast.pipeline.timetable.periodic import Trip
from railcoast.pipeline.timetable.periodic.model import MINUTE_S

SHORTEST_STAY_MIN = 1.0


@dataclass(frozen=True)
class Occupation:
    station: str
    platforms: list[list[Stay]]
    sidings: dict[str, list[Stay]]


def occupation(
    corridor: Corridor, station: str, turnings: Sequence[Turning], running: Sequence[Trip], two_way: bool
) -> Occupation:
    """`running` holds every train of the plan, also those of `turnings`.

    `two_way` says that trains cross over here to pass a blockage, so that both directions can use one platform.
    """
    extra = [turning for turning in turnings if turning.side.station == station]
    turned = {train for turning in extra for turn in turning.turns for train in (turn.arriving, turn.leaving)}
    others = [train for train in running if station in train.stations and train not in turned]
    stays = list(_through(corridor, station, others, two_way))
    sidings: dict[str, list[Stay]] = {}
    taken = [turning.side for turning in extra if any(turn.siding for turn in turning.turns)]
    without_taken = replace(corridor, reversing_sidings={**corridor.reversing_sidings, **dict.fromkeys(taken, 0)})
    for turning in (*extra, *_regular_turnings(without_taken, station, others)):
        for turn in turning.turns:
            stay = turn.stay if turning in extra else replace(turn.stay, activity="regular turn")
            if turn.siding is None:
                stays.append(stay)
            else:
                sidings.setdefault(f"siding {turn.siding}, from {turning.side.towards}", []).append(stay)
                stays += _platform_calls(corridor, turn)
    return Occupation(station, allocate(stays, corridor.norms), sidings)


def _through(corridor: Corridor, station: str, trains: Sequence[Trip], two_way: bool) -> Iterator[Stay]:
    for train in trains:
        if station not in (train.origin, train.destination):
            index = train.stations.index(station)
            before, call, after = train.calls[index - 1 : index + 2]
            single = any(corridor.is_single(Side(station, other.station)) for other in (before, after))
            length_min = max(SHORTEST_STAY_MIN, (call.departure_s - call.arrival_s) / MINUTE_S)
            activity, heading = "stop" if call.stops else "pass", (before.station, after.station)
            yield Stay(train.line, activity, minute(call.arrival_s), length_min, heading, two_way or single)


def _regular_turnings(corridor: Corridor, station: str, trains: Sequence[Trip]) -> Iterator[Turning]:
    for neighbour in sorted(corridor.graph[station]):
        side, branches = Side(station, neighbour), []
        arriving = [train for train in trains if train.stations[-2:] == (neighbour, station)]
        for line, kind in dict.fromkeys((train.line, train.kind) for train in arriving):
            inward = tuple(train for train in arriving if train.line == line)
            outward = tuple(train for train in trains if train.line == line and train.stations[:2] == side)
            branches.append(Branch(line, kind, side, inward, outward, len(inward)))
        if branches:
            yield plan_turning(corridor, side, branches, regular=True)


def _platform_calls(corridor: Corridor, turn: Turn) -> list[Stay]:
    """A train that turns by a siding is emptied at one platform and leaves from another."""
    boarding_min = (turn.departure_min - SHORTEST_STAY_MIN) % HOUR_MIN
    return [
        Stay(turn.arriving.line, "stop", turn.stay.start_min, corridor.norms.emptying_min),
        Stay(turn.leaving.line, "stop", boarding_min, SHORTEST_STAY_MIN),
    ]
