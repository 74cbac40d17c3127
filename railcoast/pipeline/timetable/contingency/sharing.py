"""Which trains fit on the tracks that a partial blockage leaves (§4.1.2, §9.6)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

from railcoast.pipeline.timetable.contingency.corridor import (
    FULL_SET,
    HOUR_MIN,
    Corridor,
    Side,
    Stretch,
    minute,
    running_min,
)
from railcoast.pipeline.timetable.contingency.settings import Norms
from railcoast.pipeline.timetable.periodic import Trip
from railcoast.pipeline.timetable.periodic.model import MINUTE_S

TWO_EACH_WAY = 4
SEARCH_BREADTH = 640
"""Selections kept at each step, times the square of the steps: 40 for the four trains of a single track."""


@dataclass(frozen=True, eq=False)
class Passage:
    """A train on the shared track, from where it can cross over to where it can cross back."""

    train: Trip
    ends: tuple[Side, Side]
    forward: bool
    start_min: float
    length_min: float
    late_min: int = 0


Selection = tuple[Passage, ...]


@dataclass(frozen=True)
class Sharing:
    passages: Selection
    wanted: int
    """Trains an hour each way that the manual aims at."""
    single_track: bool
    against_traffic: bool
    """Whether some trains use a track of the other direction."""
    used_min: float

    @property
    def ends(self) -> list[Side]:
        """Where trains enter and leave the shared track."""
        return list(dict.fromkeys(side for passage in self.passages for side in passage.ends))

    @property
    def fitted(self) -> int:
        return len(self.passages) // 2


def share(corridor: Corridor, blocked: Stretch, trains: Sequence[Trip]) -> Sharing:
    """The most trains that fit, up to the number wanted: each kind in proportion, on time, long lines first."""
    norms, planned = corridor.norms, len(trains) // 2
    tracks = [corridor.tracks[link] for link in blocked.links]
    single_track = tracks[0].tracks == 2  # One of the two is blocked.
    tunnel = any(track.tunnel for track in tracks)
    part = min(planned, max(1, int(planned * norms.partial_share)))
    if single_track:
        wanted = most = min(part, norms.single_track_trains_per_hour)
    elif tunnel:
        wanted = most = part
    else:
        wanted, most = min(planned, planned // 2 + 1), planned
    passages = [_passage(corridor, blocked, train) for train in trains]
    chosen = _Search(corridor, passages, single_track).best(most)
    against_traffic = tunnel or tracks[0].tracks < TWO_EACH_WAY
    return Sharing(chosen, wanted, single_track, against_traffic, used_min(chosen, norms) if single_track else 0)


def used_min(passages: Selection, norms: Norms) -> float:
    """Minutes of the hour in which the single track is occupied, or is being cleared for the other direction."""
    spans = sorted((use.start_min, use.start_min + use.length_min + norms.conflict_min) for use in passages)
    total_min = 0.0
    # The last train of the previous hour may still be on the track.
    reached_min = max((end - HOUR_MIN for _, end in spans), default=0)
    for start, end in spans:
        total_min += max(0, end - max(start, reached_min))
        reached_min = max(reached_min, end)
    return round(total_min, 3)


def _passage(corridor: Corridor, blocked: Stretch, train: Trip) -> Passage:
    route = train.stations
    legs = blocked.legs_of(route)

    def can_cross(index: int, inward: int) -> bool:
        if index in (0, len(route) - 1):
            return True
        side, behind = Side(route[index], route[index + inward]), Side(route[index], route[index - inward])
        tracks_change = corridor.tracks[side.link].tracks != corridor.tracks[behind.link].tracks
        return corridor.is_point(side.station) or corridor.crossovers.get(side, 0) >= FULL_SET or tracks_change

    first = next(index for index in range(legs[0], -1, -1) if can_cross(index, 1))
    last = next(index for index in range(legs[-1] + 1, len(route)) if can_cross(index, -1))
    start_s, end_s = train.calls[first].departure_s, train.calls[last].arrival_s
    ends = Side(route[first], route[first + 1]), Side(route[last], route[last - 1])
    forward = (route[legs[0]], route[legs[0] + 1]) in pairwise(blocked.stations)
    length_min = (end_s - start_s) / MINUTE_S + corridor.norms.crossover_loss_min
    return Passage(train, ends, forward, minute(start_s), length_min)


class _Search:
    """A beam search. Trains are added in pairs, one each way over the same route, so that the stock balances."""

    def __init__(self, corridor: Corridor, passages: Sequence[Passage], single_track: bool) -> None:
        self.corridor, self.norms, self.single_track = corridor, corridor.norms, single_track
        self.kinds = Counter(passage.train.kind for passage in passages)
        self.pairs = [
            (out, back)
            for out, back in product(passages, repeat=2)
            if out.forward
            and not back.forward
            and (out.train.line, out.train.stations) == (back.train.line, back.train.stations[::-1])
        ]

    def best(self, most: int) -> Selection:
        selections: list[Selection] = [()]
        for _ in range(most):
            grown = {
                frozenset((id(passage.train), passage.late_min) for passage in larger): larger
                for selection in selections
                for larger in self._grown(selection)
            }
            if not grown:
                break
            selections = sorted(grown.values(), key=self._cost)[: 1 + SEARCH_BREADTH // most**2]
        return selections[0]

    def _grown(self, selection: Selection) -> Iterator[Selection]:
        taken = {id(passage.train) for passage in selection}
        for pair in self.pairs:
            if id(pair[0].train) in taken or id(pair[1].train) in taken:
                continue
            first, second = sorted(pair, key=self._may_be_late)
            larger = self._with(first, selection)
            larger = larger and self._with(second, larger)
            if larger and not (self.single_track and used_min(larger, self.norms) > self.norms.used_min_per_hour):
                yield larger

    def _with(self, passage: Passage, selection: Selection) -> Selection:
        """The selection with the train added as little late as will do; empty if it does not fit."""
        for late_min in range(1 + self.norms.departure_delay_min * self._may_be_late(passage)):
            start_min = (passage.start_min + late_min) % HOUR_MIN
            if all(self._clear(passage, start_min, other) for other in selection):
                return (*selection, replace(passage, start_min=start_min, late_min=late_min))
        return ()

    def _may_be_late(self, passage: Passage) -> bool:
        return self.corridor.leaves_centre(passage.ends[0])

    def _clear(self, passage: Passage, start_min: float, other: Passage) -> bool:
        behind_min = (start_min - other.start_min) % HOUR_MIN
        if passage.forward == other.forward:
            behind_at_end_min = behind_min + passage.length_min - other.length_min
            headway_min = self.norms.headway_min
            return all(headway_min <= gap <= HOUR_MIN - headway_min for gap in (behind_min, behind_at_end_min))
        margin_min = min(behind_min - other.length_min, HOUR_MIN - behind_min - passage.length_min)
        return not self.single_track or margin_min >= self.norms.conflict_min

    def _cost(self, selection: Selection) -> tuple[float, ...]:
        """The criteria in order of weight; lower is better."""
        kinds = Counter(passage.train.kind for passage in selection)
        halts_unserved = bool(self.kinds["sprinter"]) and not kinds["sprinter"]
        imbalance = sum(kinds[kind] ** 2 / planned for kind, planned in self.kinds.items())
        late_min = sum(passage.late_min for passage in selection)
        length_min = sum(running_min(passage.train) for passage in selection)
        return halts_unserved, -len(kinds), imbalance, late_min, -length_min, used_min(selection, self.norms)
