"""The most believable path through a vehicle's fixes.

Leaving a fix out costs 1, and a step that no train can make costs more. The cheapest path is found by dynamic
programming, so blame falls on the right fix also when it is the first, one of a burst, or one of two with one time.
"""

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled_apart, compiled_lean
from railcoast.pipeline.ingest.clean.points import SPEED, Limits, metres, metres_off, seconds

REACH = 6
"""A step goes at most this many fixes ahead."""
_IMPOSSIBLE = 3.5  # chosen so that the two steps round a burst of errors cost more than leaving out REACH fixes
_CLOCK_ERROR_S = 0.5  # times are often rounded to whole seconds
_CURVE_SHORTENS = 0.15  # the chord of a bend of 110° is this much shorter than the bend


@compiled_apart
def best_path(points: Floats, fixes: Ints, limits: Limits) -> Flags:
    """Which fixes are on it. The search runs only round steps that are in doubt."""
    on_path = np.ones(len(fixes), np.bool_)
    use_speed = _speeds_agree(points, fixes, limits)
    start = end = 0
    for at in range(1, len(fixes)):
        if _cost(points, fixes[at - 2] if at > 1 else -1, fixes[at - 1], fixes[at], use_speed, limits) >= 1:
            if at - 2 * REACH >= end:
                _search(points, fixes[start:end], use_speed, limits, on_path[start:end])
                start = at - 2 * REACH
            end = min(at + 2 * REACH, len(fixes))
    _search(points, fixes[start:end], use_speed, limits, on_path[start:end])
    return on_path


@compiled_apart
def _search(points: Floats, fixes: Ints, use_speed: bool, limits: Limits, on_path: Flags) -> None:
    """`total[at, step]` is the cost of the best path that comes to `at` by a step of that size; 0 starts there."""
    count = len(fixes)
    total = np.full((count, REACH + 1), np.inf)
    step_before = np.zeros((count, REACH + 1), np.int8)
    best, last, last_step = np.inf, -1, 0
    for at in range(count):
        on_path[at] = False
        if at < REACH:
            total[at, 0] = at
        for step in range(1, min(at, REACH) + 1):
            previous = at - step
            for earlier in range(REACH + 1):
                cost = total[previous, earlier] + step - 1
                if cost < total[at, step]:
                    before = fixes[previous - earlier] if earlier else -1
                    cost += _cost(points, before, fixes[previous], fixes[at], use_speed, limits)
                    if cost < total[at, step]:
                        total[at, step], step_before[at, step] = cost, earlier
        for step in range(REACH + 1):
            if count - at <= REACH and total[at, step] + count - at < best:
                best, last, last_step = total[at, step] + count - at, at, step
    while last >= 0:
        on_path[last] = True
        last, last_step = last - last_step if last_step else -1, step_before[last, last_step]


@compiled_lean
def _cost(points: Floats, before: int, start: int, end: int, use_speed: bool, limits: Limits) -> float:
    """Under 1 for a step that a train can make, coming from `before` (-1 for nowhere)."""
    duration, length = seconds(points, start, end), metres(points, start, end)
    if duration == 0:
        return 3 * _IMPOSSIBLE
    strain = _speed_strain(points, start, end, limits) if use_speed else 0.0
    if length > limits.speed_ms * (duration + _CLOCK_ERROR_S) + limits.jump_m:
        return _IMPOSSIBLE
    if before >= 0:
        earlier = seconds(points, before, start)
        speed = metres(points, before, end) / (earlier + duration)
        allowed = limits.jump_m + _CLOCK_ERROR_S * speed + limits.accel_ms2 / 2 * earlier * duration
        strain = max(strain, metres_off(points, before, start, end) / allowed)
    return 0.3 * strain**2 if strain < 1 else min(1.5 * strain, _IMPOSSIBLE)


@compiled_lean
def _speed_strain(points: Floats, start: int, end: int, limits: Limits) -> float:
    """How far a step's length is from what the reported speeds give, as a share of what is possible."""
    speed = (points[start, SPEED] + points[end, SPEED]) / 2
    if np.isnan(speed):
        return 0.0
    duration = seconds(points, start, end)
    surplus = metres(points, start, end) - speed * duration
    allowed = limits.jump_m + _CLOCK_ERROR_S * speed + limits.accel_ms2 / 4 * duration**2
    return float(max(surplus, -surplus - _CURVE_SHORTENS * speed * duration) / allowed)


@compiled_apart
def _speeds_agree(points: Floats, fixes: Ints, limits: Limits) -> bool:
    """A stuck or wrongly scaled speed must not condemn good positions. The next fix may be another unit's."""
    moving = agreeing = 0
    for at in range(0, len(fixes) - 2, 1 + len(fixes) // 100):
        fix, next_fix, second_next = fixes[at], fixes[at + 1], fixes[at + 2]
        if metres(points, fix, second_next) > limits.jump_m:
            moving += 1
            strain = min(_speed_strain(points, fix, next_fix, limits), _speed_strain(points, fix, second_next, limits))
            agreeing += strain < 0.5
    return agreeing >= 0.8 * moving
