"""What remains of the lines on either side of a blockage (§4.1.1)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from railcoast.pipeline.timetable.contingency.corridor import Corridor, Side, Stretch, running_min
from railcoast.pipeline.timetable.periodic import Trip

TURNS_AT = {
    "sprinter": ("intercity", "sprinter", "turning"),
    "intercity": ("intercity",),
    "international": ("intercity",),
}
"""The roles of the stations at which each kind of train turns."""


@dataclass(frozen=True)
class Branch:
    """The trains of a line on one side of a blockage, cut short at the station where they turn."""

    line: str
    kind: str
    side: Side
    arriving: tuple[Trip, ...]
    leaving: tuple[Trip, ...]
    running: int
    """How many of them run each way in an hour."""

    @property
    def planned(self) -> int:
        return len(self.arriving)

    @property
    def route(self) -> tuple[str, ...]:
        """Towards the blockage."""
        return self.arriving[0].stations

    @property
    def length_min(self) -> float:
        return running_min(self.arriving[0])


def cut(
    corridor: Corridor, trains: Iterable[Trip], blocked: Stretch, can_turn: Callable[[Side], bool] = lambda side: True
) -> list[Branch]:
    """Cut trains that would cross the blockage at the last station where they stop and can turn."""
    arriving: dict[tuple[str, tuple[str, ...]], list[Trip]] = {}
    leaving: dict[tuple[str, tuple[str, ...]], list[Trip]] = {}

    def reach(train: Trip, open_route: Sequence[str]) -> int:
        """How many stations of a route towards the blockage are still served."""
        for index in reversed(range(1, len(open_route))):
            name = open_route[index]
            allowed = corridor.stations[name].role in TURNS_AT[train.kind] and (train.line, name) in corridor.stops
            if allowed and can_turn(Side(name, open_route[index - 1])):
                return index + 1
        return 0

    for train in trains:
        route = train.stations
        legs = blocked.legs_of(route)
        if served := reach(train, route[: legs[0] + 1]):
            part = replace(train, calls=train.calls[:served])
            arriving.setdefault((train.line, part.stations), []).append(part)
        if served := reach(train, route[: legs[-1] : -1]):
            part = replace(train, calls=train.calls[-served:])
            leaving.setdefault((train.line, part.stations[::-1]), []).append(part)
    return [
        Branch(line, parts[0].kind, Side(route[-1], route[-2]), tuple(parts), tuple(leaving[line, route]), len(parts))
        for (line, route), parts in arriving.items()
    ]


def trips_of(branches: Iterable[Branch]) -> list[Trip]:
    return [train for branch in branches for train in (*branch.arriving, *branch.leaving)]
