"""Repeated fixes, and a position that stands still while the clock and the train go on."""

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled, compiled_lean
from railcoast.pipeline.ingest.clean.cleaning import Cleaning
from railcoast.pipeline.ingest.clean.points import SPEED, Limits, metres, seconds

_MOVING_MS = 2.0  # more than a receiver at rest reports
_FAST_MS = 10.0


def drop_repeats(cleaning: Cleaning) -> None:
    is_repeat = np.append(False, np.diff(cleaning.time_s) == 0)
    if is_repeat.any():
        cleaning.drop("repeat", is_repeat & is_held(cleaning.points, cleaning.series))


def drop_frozen(cleaning: Cleaning) -> None:
    held = is_held(cleaning.points, cleaning.series)
    _unmark_standstills(cleaning.points, cleaning.series, cleaning.limits, held)
    cleaning.drop("frozen", held)


@compiled
def is_held(points: Floats, series: Ints) -> Flags:
    """Whether each fix has exactly the position of the one before."""
    held = np.zeros(len(series), np.bool_)
    for fix in range(1, len(series)):
        held[fix] = series[fix] == series[fix - 1] and metres(points, fix - 1, fix) == 0
    return held


@compiled
def _unmark_standstills(points: Floats, series: Ints, limits: Limits, held: Flags) -> None:
    first, before = 0, -1
    while first < len(series):
        last = first
        while last + 1 < len(series) and held[last + 1]:
            last += 1
        after = last + 1 if last + 1 < len(series) and series[last + 1] == series[first] else -1
        is_frozen = last > first and _is_frozen(points, before, first, last, after, limits)
        for fix in range(first + 1, last + 1):
            held[fix] = is_frozen
        before = -1 if after < 0 else first if is_frozen else last
        first = last + 1


@compiled_lean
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


@compiled_lean
def _is_abrupt(points: Floats, start: int, end: int, limits: Limits) -> bool:
    """Whether the step is too long for a train that is at rest at one end of it. Clocks may be a second off."""
    return metres(points, start, end) > limits.jump_m + limits.accel_ms2 / 2 * (seconds(points, start, end) + 1) ** 2
