"""Head or tail: trains stop with their heads at one mark, so the antennas come to rest a train's length apart."""

import numpy as np

from railcoast.pipeline.compiled import Codes, Floats
from railcoast.pipeline.runs.flat import spread_sample

UNKNOWN, HEAD, TAIL = 0, 1, 2
TOLERANCE = 0.3  # of the train's length
SHORTEST_M = 40.0  # on a shorter train, stopping is too loose to tell its ends apart
MIN_RUNS_FOR_LENGTH = 10
MOST_RUNS = 300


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
    marks_m = np.concatenate([sample_m, sample_m + length_m])[:: 1 + len(sample_m) // 30, None]
    miss_m = np.minimum(np.abs(sample_m - marks_m), np.abs(sample_m + length_m - marks_m)).clip(max=tolerance_m)
    # One group fits either end. A station's point lies between the middle of the train and its head, which decides.
    implausible_m = np.abs(marks_m[:, 0] - length_m / 4)
    mark_m = marks_m[np.argmin(miss_m.mean(axis=1) + 0.05 * implausible_m), 0]
    at_head, at_tail = (np.abs(overshoot_m + behind_m - mark_m) < tolerance_m for behind_m in (0, length_m))
    if not given and np.mean(at_head | at_tail) < 0.85:
        return unknown, np.nan
    return np.select([at_head, at_tail], [HEAD, TAIL], UNKNOWN).astype(np.int8), length_m
