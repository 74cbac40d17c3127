"""Decoupling points (§3, §9.3), and the stretches between them."""

from collections import Counter
from collections.abc import Mapping, Sequence

from railcoast.pipeline.timetable.contingency.corridor import FULL_SET, Corridor, Link, Side, Station, Stretch, Track
from railcoast.pipeline.timetable.contingency.settings import Norms
from railcoast.pipeline.timetable.periodic import Trip


def propose_role(
    name: str, station: Station, trains: Sequence[Trip], tracks: Mapping[Link, Track], norms: Norms
) -> tuple[str, str]:
    """A role for a station that has none, and the reason for it."""
    calling = [
        train for train in trains if train.kind != "freight" and any(c.station == name and c.stops for c in train.calls)
    ]
    if not calling:
        return "junction", "no passenger train stops"
    line_ends = any(name == train.destination for train in calling)
    if all(track.tracks == 1 for link, track in tracks.items() if name in link):
        can_turn = line_ends or station.platforms > 1
        return ("turning", "single track, and trains can turn") if can_turn else ("halt", "single track")
    fast = any(train.kind != "sprinter" for train in calling)
    passengers, threshold = station.passengers_per_day, norms.point_passengers_per_day
    if passengers is not None and passengers >= threshold:
        reason = f"{passengers:,.0f} passengers a day"
        return ("intercity", f"{reason}, and intercities stop") if fast else ("sprinter", reason)
    if passengers is None and fast:
        return "intercity", "intercities stop; passengers unknown"
    reason = "passengers unknown" if passengers is None else f"under {threshold:,} passengers a day"
    return ("turning", f"{reason}, but a line ends here") if line_ends else ("halt", reason)


def stretches(corridor: Corridor) -> list[Stretch]:
    """The corridor cut at every place where the plan for a blockage changes."""
    order = {name: index for index, name in enumerate(corridor.stations)}
    bounds = [name for name in corridor.stations if _is_bound(corridor, name)]
    routes = []
    for start in bounds:
        for step in sorted(corridor.graph[start], key=order.__getitem__):
            route = [start, step]
            while route[-1] not in bounds:
                route.append(next(name for name in corridor.graph[route[-1]] if name != route[-2]))
            if (order[start], order[step]) < (order[route[-1]], order[route[-2]]):
                routes.append(tuple(route))
    ends = Counter((route[0], route[-1]) for route in routes)
    return [
        Stretch(route, f"{route[0]}–{route[-1]}" if ends[route[0], route[-1]] == 1 else "–".join(route))
        for route in routes
    ]


def _is_bound(corridor: Corridor, name: str) -> bool:
    sides = [Side(name, neighbour) for neighbour in corridor.graph[name]]
    return (
        corridor.stations[name].role not in ("halt", "junction")
        or len(sides) != 2
        or len({corridor.tracks[side.link].tracks for side in sides}) > 1
        or any(corridor.crossovers.get(side, 0) >= FULL_SET for side in sides)
    )
