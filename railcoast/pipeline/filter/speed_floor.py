"""The speed floor: the speed, by position, to below which only a hindered train brakes."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.runs.flat import interpolate_evenly
from railcoast.pipeline.runs.matched import MatchedRuns, Route
from railcoast.pipeline.runs.speeds import grid_along, quantiles, speeds_on_grid
from railcoast.pipeline.settings.analysis import FilterSettings

FASTER_TRAINS = 0.85  # a quantile that shows free running even when four trains in five are slowed
SLOWER_TRAINS = 0.25
EARLY_BRAKERS = 0.1  # the approach begins where this share of the trains has begun to brake
LEEWAY_M = 300.0  # how much earlier than the others a driver may be slow
FLOOR_MARGIN_MS = 1.0  # for the noise in a speed


@dataclass(frozen=True)
class SpeedFloor:
    grid_m: Floats  # in even steps from zero
    floor_ms: Floats
    through_floor_ms: Floats  # for a train that gathers speed again; it is not lowered on the approach
    source: str  # as `Routes.floor_source`

    def at(self, position_m: Floats) -> Floats:
        return interpolate_evenly(self.floor_ms, self.grid_m[1], position_m)

    def through_at(self, position_m: Floats) -> Floats:
        return interpolate_evenly(self.through_floor_ms, self.grid_m[1], position_m)


def given_floor(route: Route, points: pl.DataFrame) -> SpeedFloor:
    grid_m = grid_along(route.track.length_m)
    floor_ms = np.interp(grid_m, points["position_m"], points["floor_ms"], left=0, right=0)
    return SpeedFloor(grid_m, floor_ms, floor_ms, "user")


def learn_floor(
    matched: MatchedRuns, route: Route, runs: Ints, brake_start_m: Floats, settings: FilterSettings
) -> SpeedFloor:
    """The floor that some of a route's runs show. `brake_start_m` is per run of the batch.

    On the open track it follows the faster trains, so it holds even when most are slowed. On the approach, where
    drivers differ more, it follows the slower ones.
    """
    grid_m = grid_along(route.track.length_m)
    if len(runs) < settings.floor_min_runs:
        unknown = np.full(len(grid_m), np.nan)
        return SpeedFloor(grid_m, unknown, unknown, "none")
    spread_ms = quantiles(speeds_on_grid(matched, runs, grid_m), (SLOWER_TRAINS, FASTER_TRAINS))
    slower_ms, faster_ms = _lowest_nearby(spread_ms, round(LEEWAY_M / grid_m[1]))
    open_track_ms = np.maximum(settings.floor_share * faster_ms - FLOOR_MARGIN_MS, 0)
    approach_ms = np.maximum(settings.approach_floor_share * slower_ms - FLOOR_MARGIN_MS, 0)
    approach_m = np.quantile(np.nan_to_num(brake_start_m[runs], nan=route.track.length_m), EARLY_BRAKERS)
    floor_ms = np.where(grid_m >= approach_m - LEEWAY_M, approach_ms, open_track_ms)
    return SpeedFloor(grid_m, floor_ms, open_track_ms, "learnt")


def _lowest_nearby(speeds_ms: Floats, reach: int) -> Floats:
    """In each row, the lowest speed within so many grid points on either side."""
    points = speeds_ms.shape[1]
    reach = min(reach, points)
    nearby = np.arange(-reach, reach + 1)[:, None] + np.arange(points)
    return np.asarray(speeds_ms.take(nearby, axis=1, mode="clip").min(axis=1))
