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
    speeds_ms = np.empty((len(grid_m), len(runs)), dtype=np.float32)  # single precision sorts twice as fast
    _interpolate(matched.offsets, runs, matched.position_m, matched.speed_ms, grid_m, speeds_ms)
    return np.asarray(speeds_ms)


@compiled
def _interpolate(
    offsets: Ints, runs: Ints, position_m: Floats, speed_ms: Floats, grid_m: Floats, out: NDArray[np.float32]
) -> None:
    """The square of speed is straight in position under constant acceleration."""
    for column in range(len(runs)):
        i, last = offsets[runs[column]] + 1, offsets[runs[column] + 1] - 1
        for point in range(len(grid_m)):
            while i < last and position_m[i] < grid_m[point]:
                i += 1
            share = (grid_m[point] - position_m[i - 1]) / max(position_m[i] - position_m[i - 1], 1e-3)
            share = min(max(share, 0.0), 1.0)
            out[point, column] = np.sqrt((1 - share) * speed_ms[i - 1] ** 2 + share * speed_ms[i] ** 2)


def quantiles(speeds_ms: Floats, shares: tuple[float, ...]) -> Floats:
    """Per share and grid point, leaving NaN out. Several times quicker than `np.nanquantile`."""
    ordered = np.sort(speeds_ms, axis=1)
    rank = np.outer(shares, np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0))
    below, above = (ordered[np.arange(len(ordered)), side(rank).astype(np.int64)] for side in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (rank % 1))
