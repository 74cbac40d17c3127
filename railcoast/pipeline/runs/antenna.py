"""Head or tail: trains stop with their heads at one mark, so the antennas come to rest a train's length apart."""

import numpy as np

from railcoast.pipeline.compiled import Codes, Floats
from railcoast.pipeline.runs.flat import spread_sample

UNKNOWN, HEAD, TAIL = 0, 1, 2
TOLERANCE = 0.3  # of the train's length
SHORTEST_M = 40.0  # on a shorter train, stopping is too loose to tell its ends apart
MIN_RUNS_FOR_LENGTH = 10
MOST_RUNS, TRIED_RUNS = 300, 30  # that judge a mark, and that each suggest one
CLEAR_SHARE = 0.85  # of the runs must fall in the two groups, for these to reveal a length
PLAUSIBILITY_WEIGHT = 0.05  # small, so that it only breaks a tie


def place_antennas(overshoot_m: Floats, length_m: float) -> tuple[Codes, float]:
    """The antenna's place in each run of one consist, from how far past the station's point it came to rest.

    Also returns the train's length, which two clear groups of runs reveal where it is not given (NaN).
    """
    unknown = np.full(len(overshoot_m), UNKNOWN, dtype=np.int8)
    given = not np.isnan(length_m)
    if not given and len(overshoot_m) >= MIN_RUNS_FOR_LENGTH:
        length_m = float(np.diff(np.quantile(overshoot_m, [0.15, 0.85]))[0])
    if not length_m >= SHORTEST_M:
        return unknown, length_m if given else np.nan
    # Without a given length the groups must be tight, or any spread of stops would pass for two ends.
    tolerance_m = length_m * (TOLERANCE if given else TOLERANCE / 2)
    sample_m = overshoot_m[spread_sample(np.arange(len(overshoot_m)), MOST_RUNS)]
    mark_m = _stop_mark_m(sample_m, length_m, tolerance_m)
    at_head = np.abs(overshoot_m - mark_m) < tolerance_m
    at_tail = np.abs(overshoot_m + length_m - mark_m) < tolerance_m
    if not given and np.mean(at_head | at_tail) < CLEAR_SHARE:
        return unknown, np.nan
    return np.select([at_head, at_tail], [HEAD, TAIL], UNKNOWN).astype(np.int8), length_m


def _stop_mark_m(overshoot_m: Floats, length_m: float, tolerance_m: float) -> float:
    """The place, past the station's point, at which heads stop if each antenna is at the head or the tail."""
    every = 1 + len(overshoot_m) // TRIED_RUNS
    marks_m = np.concatenate([overshoot_m, overshoot_m + length_m])[::every]
    miss_as_head_m = np.abs(overshoot_m - marks_m[:, None])
    miss_as_tail_m = np.abs(overshoot_m + length_m - marks_m[:, None])
    miss_m = np.minimum(miss_as_head_m, miss_as_tail_m).clip(max=tolerance_m).mean(axis=1)
    # One group fits either end. A station's point lies between the middle of the train and its head, which decides.
    implausible_m = np.abs(marks_m - length_m / 4)
    return float(marks_m[np.argmin(miss_m + PLAUSIBILITY_WEIGHT * implausible_m)])
