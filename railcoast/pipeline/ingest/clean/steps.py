"""Steps of some ten seconds along each series: the evidence of the positions, against which sensors are judged."""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled
from railcoast.pipeline.ingest.clean.points import SPEED, Limits, metres, seconds

SHORTEST_S = 8.0  # over less time, a few metres of scatter are a large error in speed
LONGEST_S = 300.0


class Steps(NamedTuple):
    series: Ints
    start: Ints
    end: Ints
    duration_s: Floats
    moved_ms: Floats
    """The straight distance over the duration."""
    reported_ms: Floats
    """The mean of the reported speeds at both ends; NaN without either."""
    goes_on: Flags
    """Whether it is a possible step that continues the one before: no outlier, and no zigzag between two units."""


def steps_of(points: Floats, series: Ints, limits: Limits) -> Steps:
    ends, figures, goes_on = (
        np.empty((3, len(series)), np.int64),
        np.empty((3, len(series))),
        np.empty(len(series), bool),
    )
    count = _walk(points, series, limits, ends, figures, goes_on)
    own_series, start, end = ends[:, :count]
    duration_s, moved_ms, reported_ms = figures[:, :count]
    return Steps(own_series, start, end, duration_s, moved_ms, reported_ms, goes_on[:count])


@compiled
def _walk(points: Floats, series: Ints, limits: Limits, ends: Ints, figures: Floats, goes_on: Flags) -> int:
    count, start, before, earlier_m = 0, 0, -1, 0.0
    for end in range(1, len(series)):
        duration_s = seconds(points, start, end)
        if series[end] != series[start] or duration_s > LONGEST_S:
            before, start = -1, end
        elif duration_s >= SHORTEST_S:
            length_m = metres(points, start, end)
            ends[0, count], ends[1, count], ends[2, count] = series[end], start, end
            figures[0, count], figures[1, count] = duration_s, length_m / duration_s
            figures[2, count] = (points[start, SPEED] + points[end, SPEED]) / 2
            # By Pythagoras, the two steps turn by less than a right angle.
            is_ahead = before >= 0 and metres(points, before, end) ** 2 > earlier_m**2 + length_m**2
            goes_on[count] = is_ahead and length_m <= limits.speed_ms * duration_s
            count, before, start, earlier_m = count + 1, start, end, length_m
    return count
