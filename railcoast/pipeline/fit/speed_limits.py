"""The speed limits of a route: surveyed, or the speeds that its faster trains hold."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from railcoast.pipeline.classify.timeline import CRUISE, Timeline
from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.runs.flat import spread_sample
from railcoast.pipeline.runs.matched import MatchedRuns, Route
from railcoast.pipeline.runs.speeds import grid_along, quantiles, speeds_on_grid

MOST_RUNS = 100  # enough to find the speed that ten of them hold
FASTER_TRAINS = 0.9  # a quantile
CRUISING_SHARE = 0.1  # of the trains, for a place to show its limit
SAME_LIMIT_MS = 1.4  # limits differ by 5 km/h or more


@dataclass(frozen=True)
class SpeedLimits:
    grid_m: Floats  # in even steps from zero
    limit_ms: Floats

    def at(self, position_m: Floats) -> Floats:
        return np.asarray(self.limit_ms.take((position_m / self.grid_m[1]).astype(np.int64), mode="clip"))


def limits_of(matched: MatchedRuns, route: Route, timeline: Timeline) -> SpeedLimits:
    track, grid_m = route.track, grid_along(route.track.length_m)
    if track.limit_ms is not None:
        return SpeedLimits(grid_m, track.limit_at(grid_m))
    runs = spread_sample(route.run_numbers, MOST_RUNS)
    cruising = timeline.phase_on_grid(runs, grid_m) == CRUISE
    return SpeedLimits(grid_m, _learn_limits(speeds_on_grid(matched, runs, grid_m), cruising))


def _learn_limits(speeds_ms: Floats, cruising: Flags) -> Floats:
    """Steps of the speed that the faster trains hold. Where none holds one, the higher limit beside that place."""
    fastest_ms = quantiles(speeds_ms, (FASTER_TRAINS,))[0]
    held_ms = quantiles(np.where(cruising, speeds_ms, np.nan), (FASTER_TRAINS,))[0]
    # A few trains cruising slowly among many faster ones show a signal, not a limit.
    shown = (cruising.mean(axis=1) >= CRUISING_SHARE) & (held_ms > fastest_ms - SAME_LIMIT_MS)
    limit_ms = np.zeros(len(held_ms))
    steps = list(pairwise(_step_bounds(held_ms.tolist(), shown.tolist())))
    for start, end in steps:
        if shown[start]:
            limit_ms[start:end] = median(held_ms[start:end].tolist())
    for start, end in steps:
        if not shown[start]:
            beside_ms = limit_ms[max(start - 1, 0) : end + 1].max()
            limit_ms[start:end] = max(beside_ms, fastest_ms[start:end].max())
    return limit_ms


def _step_bounds(held_ms: list[float], shown: list[bool]) -> list[int]:
    """A step ends where a limit begins or ceases to show, or where the held speed leaves the step's mean."""
    bounds, total_ms = [0], held_ms[0]
    for point in range(1, len(held_ms)):
        mean_ms = total_ms / (point - bounds[-1])
        if shown[point] != shown[point - 1] or (shown[point] and abs(held_ms[point] - mean_ms) >= SAME_LIMIT_MS):
            bounds.append(point)
            total_ms = 0.0
        total_ms += held_ms[point]
    return [*bounds, len(held_ms)]
