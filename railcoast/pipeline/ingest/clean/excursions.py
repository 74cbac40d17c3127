"""A stretch of fixes that are all off by the same distance, as when a receiver locks on to a reflection."""

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints, compiled, compiled_apart, compiled_lean
from railcoast.pipeline.ingest.clean.points import Limits, metres_off, seconds

_LONGEST_S = 300.0  # over longer, two leaps are not taken to belong together


@compiled_apart
def drop_excursions(points: Floats, fixes: Ints, limits: Limits) -> Ints:
    """Without the fixes between a leap away and the same leap back. Both look sound to a search that sees few."""
    is_kept = np.ones(len(fixes), np.bool_)
    left, away, leap = -1, np.zeros(3), np.zeros(3)
    for at in range(2, len(fixes) - 1):
        if not _is_leap(points, fixes[at - 2], fixes[at - 1], fixes[at], fixes[at + 1], limits, leap):
            continue
        is_recent = left >= 0 and seconds(points, fixes[left], fixes[at]) <= _LONGEST_S
        if is_recent and _size(away + leap) < _size(away) / 2 and 2 * (at - left) < len(fixes):
            is_kept[left:at], left = False, -1
        else:
            left, away = at, leap.copy()
    return fixes[is_kept]


@compiled_lean
def _is_leap(points: Floats, before: int, start: int, end: int, after: int, limits: Limits, leap: Floats) -> bool:
    """Whether the step is out of line with the two round it, which agree. `leap` gets the surplus, in metres."""
    earlier, duration, later = seconds(points, before, start), seconds(points, start, end), seconds(points, end, after)
    if min(earlier, duration, later) == 0 or metres_off(points, before, start, end) < limits.jump_m / 4:
        return False
    change = 0.0
    for axis in range(1, 4):
        speed_in = (points[start, axis] - points[before, axis]) / earlier
        speed_out = (points[after, axis] - points[end, axis]) / later
        leap[axis - 1] = points[end, axis] - points[start, axis] - (speed_in + speed_out) / 2 * duration
        change += ((speed_out - speed_in) * duration) ** 2
    allowed = 2 * limits.jump_m + limits.accel_ms2 / 2 * duration * (earlier + duration + later)
    return _size(leap) > max(allowed, 2 * change**0.5)


@compiled
def _size(vector: Floats) -> float:
    return float((vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2) ** 0.5)
