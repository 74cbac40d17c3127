"""What the speeds of a route's runs show along its track: their spread, and the limits."""

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled

LEAST_STEP_M, MOST_STEPS = 50.0, 400
CRUISING_SHARE = 0.1  # of the trains, for a place to show its limit
SAME_LIMIT_MS = 1.4


def grid_along(length_m: float) -> Floats:
    return np.linspace(0, length_m, int(np.clip(length_m / LEAST_STEP_M, 1, MOST_STEPS)) + 1)


@compiled
def on_grid(offsets: Ints, runs: Ints, position_m: Floats, speed_ms: Floats, grid_m: Floats) -> Floats:
    """Speeds by grid point and run. The square of speed is straight in position under constant acceleration."""
    speeds_ms = np.zeros((len(grid_m), len(runs)))
    for column, run in enumerate(runs):
        i, last = offsets[run] + 1, offsets[run + 1] - 1
        for point, at_m in enumerate(grid_m):
            while i < last and position_m[i] < at_m:
                i += 1
            share = min(max((at_m - position_m[i - 1]) / max(position_m[i] - position_m[i - 1], 1e-3), 0.0), 1.0)
            speeds_ms[point, column] = np.sqrt((1 - share) * speed_ms[i - 1] ** 2 + share * speed_ms[i] ** 2)
    return speeds_ms


def quantiles(speeds_ms: Floats, shares: tuple[float, ...]) -> Floats:
    """Per share and grid point, leaving NaN out. Several times quicker than `np.nanquantile`."""
    ordered = np.sort(speeds_ms, axis=1)
    rank = np.outer(shares, np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0))
    below, above = (ordered[np.arange(len(ordered)), side(rank).astype(np.int64)] for side in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (rank % 1))


def learn_limits(speeds_ms: Floats, cruising: Flags) -> Floats:
    """Steps of the speed that the faster trains hold. Where none holds one, the higher limit beside that place."""
    fastest_ms = quantiles(speeds_ms, (0.9,))[0]
    held_ms = quantiles(np.where(cruising, speeds_ms, np.nan), (0.9,))[0]
    # A few trains cruising slowly among many faster ones show a signal, not a limit.
    shown = (cruising.mean(axis=1) >= CRUISING_SHARE) & (held_ms > fastest_ms - SAME_LIMIT_MS)
    if not shown.any():
        return np.full(len(speeds_ms), fastest_ms.max())
    return _in_steps(np.where(shown, held_ms, np.nan), fastest_ms)


@compiled
def _in_steps(held_ms: Floats, fastest_ms: Floats) -> Floats:
    limit_ms, start = held_ms.copy(), 0
    for end in range(1, len(held_ms) + 1):
        unknown = np.isnan(held_ms[start])
        if end < len(held_ms):
            level_ms = np.mean(held_ms[start:end])
            if np.isnan(held_ms[end]) if unknown else abs(held_ms[end] - level_ms) < SAME_LIMIT_MS:
                continue
        if unknown:
            before_ms = limit_ms[start - 1] if start else 0.0
            after_ms = held_ms[end] if end < len(held_ms) else 0.0
            limit_ms[start:end] = max(before_ms, after_ms, fastest_ms[start:end].max())
        else:
            limit_ms[start:end] = np.median(held_ms[start:end])
        start = end
    return limit_ms
