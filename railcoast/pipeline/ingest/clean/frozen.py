"""Repeated fixes, and a position that stands still while the clock and the train go on."""

import numpy as np

from railcoast.pipeline.compiled import Codes, Floats, Ints, compiled
from railcoast.pipeline.ingest.clean.points import FROZEN, REPEAT, SPEED, Limits, metres, seconds

_MOVING_MS = 2.0
_FAST_MS = 10.0


@compiled
def drop_copies(points: Floats, start: int, end: int, limits: Limits, kinds: Codes) -> Ints:
    """The fixes of one vehicle that say something new."""
    fresh = np.empty(end - start, np.int64)
    count, first = 0, start
    while first < end:
        last = first
        while last + 1 < end and metres(points, first, last + 1) == 0:
            last += 1
        before = fresh[count - 1] if count else -1
        is_frozen = last > first and _is_frozen(points, before, first, last, last + 1 if last + 1 < end else -1, limits)
        for fix in range(first, last + 1):
            if fix > first and seconds(points, fix - 1, fix) == 0:
                kinds[fix] = REPEAT
            elif fix > first and is_frozen:
                kinds[fix] = FROZEN
            else:
                fresh[count] = fix
                count += 1
        first = last + 1
    return fresh[:count]


@compiled
def _is_frozen(points: Floats, before: int, first: int, last: int, after: int, limits: Limits) -> bool:
    """A standstill is believed unless two of three signs speak against it: its start, its speeds and its end."""
    duration, speed = seconds(points, first, last), 0.0
    if duration == 0:
        return False
    for fix in range(first + 1, last + 1):
        if points[fix, SPEED] > 0:
            speed += points[fix, SPEED] * seconds(points, fix - 1, fix) / duration
    claims_to_move = speed > _FAST_MS or (speed > _MOVING_MS and speed * duration > limits.jump_m)
    stops_dead = before >= 0 and _is_abrupt(points, before, first, limits)
    catches_up = (
        claims_to_move and after >= 0 and metres(points, last, after) > 0.5 * speed * seconds(points, first, after)
    )
    leaps_away = catches_up or (after >= 0 and _is_abrupt(points, last, after, limits))
    return int(claims_to_move) + int(stops_dead) + int(leaps_away) >= 2


@compiled
def _is_abrupt(points: Floats, start: int, end: int, limits: Limits) -> bool:
    """Whether the step is too long for a train that is at rest at one end of it. Clocks may be a second off."""
    return metres(points, start, end) > limits.jump_m + limits.accel_ms2 / 2 * (seconds(points, start, end) + 1) ** 2
