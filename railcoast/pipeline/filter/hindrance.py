"""Each route's speed floor and limits, and the runs that were hindered."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.classify.order import BRAKE, CRUISE, STANDSTILL
from railcoast.pipeline.classify.timeline import Timeline
from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.filter.speed_floor import LEEWAY_M, learn_floor
from railcoast.pipeline.runs.flat import one_clock_s, rows_of, spread_sample
from railcoast.pipeline.runs.matched import MatchedRuns, Route
from railcoast.pipeline.runs.speeds import grid_along, learn_limits, on_grid
from railcoast.pipeline.settings.analysis import FilterSettings

MOST_RUNS = 1000
EARLY_BRAKERS = 0.1  # the approach begins where this share of the trains has begun to brake
UNSEEN_DIP_MS = 2.0
CRAWL_SHARE, CRAWL_S = 0.8, 30.0  # holding this share of the floor for this long is hindrance too


@dataclass(frozen=True)
class Envelope:
    """Between which speeds a route is driven, on an even grid."""

    grid_m: Floats
    limit_ms: Floats
    floor_ms: Floats
    floor_source: str

    def limit_at(self, position_m: Floats) -> Floats:
        return np.asarray(self.limit_ms.take((position_m / self.grid_m[1]).astype(np.int64), mode="clip"))

    def floor_at(self, position_m: Floats) -> Floats:
        return np.interp(position_m, self.grid_m, self.floor_ms)


def envelope_of(
    matched: MatchedRuns,
    route: Route,
    timeline: Timeline,
    brake_start_m: Floats,
    user_floor: pl.DataFrame | None,
    settings: FilterSettings,
) -> Envelope:
    track, grid_m = route.track, grid_along(route.track.length_m)
    runs = spread_sample(np.arange(route.runs.start, route.runs.stop), MOST_RUNS)
    speeds_ms = on_grid(matched.offsets, runs, matched.position_m, matched.speed_ms, grid_m)
    if track.limit_ms is None:
        limit_ms = learn_limits(speeds_ms, timeline.phase_on_grid(runs, grid_m) == CRUISE)
    else:
        limit_ms = track.limit_ms[track.row_at(grid_m)]
    if user_floor is not None:
        floor_ms = np.interp(grid_m, user_floor["position_m"], user_floor["floor_ms"], left=0, right=0)
        return Envelope(grid_m, limit_ms, floor_ms, "user")
    if len(runs) < settings.floor_min_runs:
        return Envelope(grid_m, limit_ms, np.full(len(grid_m), np.nan), "none")
    approach_m = float(np.quantile(np.nan_to_num(brake_start_m[runs], nan=track.length_m), EARLY_BRAKERS))
    return Envelope(grid_m, limit_ms, learn_floor(grid_m, speeds_ms, approach_m, settings), "learnt")


def hindered_runs(matched: MatchedRuns, route: Route, timeline: Timeline, envelope: Envelope) -> Flags:
    """For each run of the route: did it halt, brake to below the floor, or crawl well under it?

    Under a floor of the user's own, any fix below it counts.
    """
    own = slice(*np.searchsorted(timeline.run, [route.runs.start, route.runs.stop]))
    phase, start_m, end_m = timeline.phase[own], timeline.start_m[own], timeline.end_m[own]
    run, duration_s, end_ms = timeline.run[own], timeline.duration_s[own], timeline.end_speed_ms[own]
    on_the_way = (end_m > LEEWAY_M) & (end_m < route.track.length_m - LEEWAY_M) & (run == np.roll(run, -1))
    hindered = on_the_way & ((phase == STANDSTILL) | (end_ms == 0))
    # Between sparse fixes a dip is drawn deeper than it was, so a fix must come near to showing it.
    after = np.searchsorted(matched.clock_s, one_clock_s(run, timeline.end_s[own])).clip(1, len(matched.time_s) - 1)
    seen_ms = np.minimum(matched.speed_ms[after - 1], matched.speed_ms[after])
    hindered |= on_the_way & (phase == BRAKE) & (np.maximum(end_ms, seen_ms - UNSEEN_DIP_MS) < envelope.floor_at(end_m))
    crawl_m = CRAWL_SHARE * envelope.floor_at((start_m + end_m) / 2) * duration_s
    hindered |= (phase == CRUISE) & (duration_s > CRAWL_S) & (end_m - start_m < crawl_m)
    runs = np.arange(route.runs.start, route.runs.stop)
    flagged = np.isin(runs, run[hindered])
    if envelope.floor_source == "user":
        rows, offsets = rows_of(matched.offsets, runs)
        below = matched.speed_ms[rows] < envelope.floor_at(matched.position_m[rows])
        below[offsets[:-1]] = below[offsets[1:] - 1] = False
        flagged |= np.logical_or.reduceat(below, offsets[:-1])
    return flagged
