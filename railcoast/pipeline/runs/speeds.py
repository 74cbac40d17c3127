"""The speeds of a route's runs on an even grid along its track."""

import numpy as np
from numpy.typing import NDArray

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.runs.flat import spread_sample
from railcoast.pipeline.runs.matched import MatchedRuns

LEAST_STEP_M, MOST_STEPS = 50.0, 400
MOST_RUNS = 400  # the rank of a 10th percentile is then known to 1.5% of the runs


def grid_along(length_m: float) -> Floats:
    return np.linspace(0, length_m, int(np.clip(length_m / LEAST_STEP_M, 1, MOST_STEPS)) + 1)


def speeds_on_grid(matched: MatchedRuns, runs: Ints, grid_m: Floats) -> Floats:
    """Speeds by grid point and run, for an even sample of at most `MOST_RUNS` of these runs."""
    runs = spread_sample(runs, MOST_RUNS)
    squared = np.empty((len(runs), len(grid_m)), dtype=np.float32)  # single precision sorts twice as fast
    _interpolate(matched.offsets, runs, matched.position_m, matched.speed_ms, grid_m, squared)
    return np.asarray(np.sqrt(squared.T, order="C"))


@compiled
def _interpolate(
    offsets: Ints, runs: Ints, position_m: Floats, speed_ms: Floats, grid_m: Floats, squared: NDArray[np.float32]
) -> None:
    """The square of speed is straight in position under constant acceleration."""
    for row in range(len(runs)):
        point, last = 0, offsets[runs[row] + 1] - 1
        for i in range(offsets[runs[row]] + 1, last + 1):
            per_m = 1 / max(position_m[i] - position_m[i - 1], 1e-3)
            before, after = speed_ms[i - 1] ** 2, speed_ms[i] ** 2
            while point < len(grid_m) and (grid_m[point] <= position_m[i] or i == last):
                share = min(max((grid_m[point] - position_m[i - 1]) * per_m, 0.0), 1.0)
                squared[row, point] = (1 - share) * before + share * after
                point += 1


def quantiles(speeds_ms: Floats, shares: tuple[float, ...]) -> Floats:
    """Per share and grid point, leaving NaN out. Several times quicker than `np.nanquantile`."""
    ordered = np.sort(speeds_ms, axis=1)
    rank = np.outer(shares, np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0))
    below, above = (ordered[np.arange(len(ordered)), side(rank).astype(np.int64)] for side in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (rank % 1))
