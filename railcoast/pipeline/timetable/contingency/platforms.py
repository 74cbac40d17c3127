"""Putting the trains that stand at a station on as few tracks as the hour allows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from railcoast.pipeline.timetable.contingency.corridor import HOUR_MIN
from railcoast.pipeline.timetable.contingency.settings import Norms

ROUNDING_MIN = 1e-6
STARTS_TRIED = 8


@dataclass(frozen=True)
class Stay:
    """A train on a track, every hour."""

    label: str
    activity: str
    start_min: float
    length_min: float
    heading: tuple[str, str] | None = None
    """The neighbours that a through train comes from and goes to."""
    two_way: bool = False
    """Whether it can use a platform of the other direction."""

    def gap_min(self, later: "Stay") -> float:
        return (later.start_min - self.start_min) % HOUR_MIN - self.length_min


def allocate(stays: Sequence[Stay], norms: Norms) -> list[list[Stay]]:
    """The stays of each track. The hour has no beginning, so first fit is tried from several starts."""
    parts = sorted((part for stay in stays for part in _parts(stay, norms)), key=lambda stay: stay.start_min)
    starts = range(0, len(parts), 1 + len(parts) // STARTS_TRIED)
    orders = [sorted(parts, key=lambda stay: -stay.length_min), *(parts[start:] + parts[:start] for start in starts)]
    return min((_first_fit(order, norms) for order in orders), key=len)


def fits(stay: Stay, track: Sequence[Stay], norms: Norms) -> bool:
    together = [*track, stay]
    return (
        all(_apart(stay, other, norms) for other in track)
        and sum(other.activity.endswith("turn") for other in together) <= norms.turns_per_track
        and use(together) <= norms.platform_use
    )


def use(track: Sequence[Stay]) -> float:
    """The share of the hour that trains stand on a track."""
    return sum(stay.length_min for stay in track) / HOUR_MIN


def _parts(stay: Stay, norms: Norms) -> list[Stay]:
    """A train that has not left when the next hour's comes takes two tracks, so it counts as two halves."""
    if stay.length_min + norms.conflict_min <= HOUR_MIN:
        return [stay]
    half = replace(stay, length_min=stay.length_min / 2)
    return [half, replace(half, start_min=(half.start_min + half.length_min) % HOUR_MIN)]


def _first_fit(stays: Sequence[Stay], norms: Norms) -> list[list[Stay]]:
    tracks: list[list[Stay]] = []
    for stay in stays:
        if (track := next((track for track in tracks if fits(stay, track, norms)), None)) is None:
            tracks.append(track := [])
        track.append(stay)
    return tracks


def _apart(one: Stay, other: Stay, norms: Norms) -> bool:
    margin_min = norms.conflict_min
    if one.heading and other.heading:
        if one.heading[0] != other.heading[1] and one.heading[1] != other.heading[0]:
            margin_min = norms.headway_min
        elif not (one.two_way or other.two_way):
            return False
    return min(one.gap_min(other), other.gap_min(one)) >= margin_min - ROUNDING_MIN
