"""The stations that a train passes without a time, known from the trains that stop there."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

Skipped = Mapping[tuple[str, str], tuple[str, ...]]
"""For two successive stops of one train, the most stops that another train makes between them."""


def skipped_stations(stopping_patterns: Iterable[Sequence[str]]) -> Skipped:
    both_ways = dict.fromkeys(tuple(way) for stops in stopping_patterns for way in (stops, stops[::-1]))
    next_stops = defaultdict(set)
    for here, there in (leg for stops in both_ways for leg in pairwise(stops)):
        next_stops[here].add(there)
    skipped: dict[tuple[str, str], tuple[str, ...]] = {}
    for stops in both_ways:
        place = {station: index for index, station in enumerate(stops)}
        if len(place) < len(stops):
            continue  # A ring has every station between any two.
        for here in stops:
            for there in next_stops[here]:
                between = stops[place[here] + 1 : place.get(there, 0)]
                if len(between) > len(skipped.get((here, there), ())):
                    skipped[here, there] = between
    return skipped


def with_skipped(stops: Sequence[str], skipped: Skipped) -> list[str]:
    """The stops with the stations between them. A station is put in once, so that rings cannot go on for ever."""
    stations, seen = list(stops), set(stops)
    index = 0
    while index < len(stations) - 1:
        leg = (stations[index], stations[index + 1])
        if between := [name for name in skipped.get(leg, ()) if name not in seen]:
            stations[index + 1 : index + 1] = between
            seen.update(between)
        else:
            index += 1
    return stations
