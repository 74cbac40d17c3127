"""By how much each run exceeded a surveyed speed limit, and where."""

import numpy as np

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.runs.matched import MatchedRuns

POSITION_TOLERANCE_M = 100.0
"""A fix is judged by the highest limit this near to it. Chosen to cover the errors of a fix and of a track file."""


def overspeed(matched: MatchedRuns) -> dict[str, Floats]:
    """Per run, by their names in the runs table. NaN on a route without surveyed limits.

    An excess counts only as far as two successive fixes show it, so that one wild speed is no overspeed.
    """
    excess_ms = np.full(len(matched.speed_ms), np.nan)
    for route in matched.routes:
        if route.track.limit_ms is not None:
            rows = slice(matched.offsets[route.runs.start], matched.offsets[route.runs.stop])
            behind_ms, ahead_ms = (
                route.track.limit_at(matched.position_m[rows] + way * POSITION_TOLERANCE_M) for way in (-1, 1)
            )
            excess_ms[rows] = matched.speed_ms[rows] - np.maximum(behind_ms, ahead_ms)
    held_ms = np.minimum(excess_ms, np.roll(excess_ms, 1)).clip(0)
    held_ms[matched.offsets[:-1]] = np.nan  # the row before belongs to another run
    largest_ms = np.fmax.reduceat(held_ms, matched.offsets[:-1])
    at_largest = np.flatnonzero((held_ms > 0) & (held_ms == largest_ms[matched.run]))
    place_m = np.full(len(largest_ms), np.nan)
    place_m[matched.run[at_largest]] = matched.position_m[at_largest]
    return {"overspeed_ms": largest_ms, "overspeed_m": place_m}
