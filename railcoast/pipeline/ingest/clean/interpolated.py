"""Positions that are computed from a timetable: one speed from station to station, and no time to reach it."""

import numpy as np

from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.ingest.clean.cleaning import Cleaning

SAME_SPEED_SHARE = 0.015  # what rounded coordinates and a bend take off a step
AT_REST_MS, MOVING_MS = 0.3, 3.0
STEADY_SHARE = 0.5  # of the moving steps; a minute between stations has this many
LEAST_LEAPS = 2  # a departure and an arrival
FLEET_SHARE = 1 / 3
RAMPS_PER_LEAP = 0.25  # a real train has several steps of a ramp at every stop


def drop_interpolated(cleaning: Cleaning) -> None:
    steps = cleaning.steps
    speed_ms, series = steps.moved_ms, steps.series
    change_ms = np.diff(speed_ms, prepend=0)
    follows = steps.start == np.roll(steps.end, 1)
    is_moving = speed_ms > MOVING_MS
    is_steady = follows & is_moving & (np.abs(change_ms) <= SAME_SPEED_SHARE * speed_ms)
    is_suspect = cleaning.count(series[is_steady]) > STEADY_SHARE * cleaning.count(series[is_moving])
    if not is_suspect.any():
        return
    # In a leap the speed goes from one level to another within one step. In a ramp it changes thrice in a row.
    at_rest = speed_ms < AT_REST_MS
    level_before, level_after = np.roll(is_steady | at_rest, 1), np.roll(is_steady, -2) | np.roll(at_rest, -1)
    differs = np.abs(np.roll(speed_ms, -1) - np.roll(speed_ms, 1)) > MOVING_MS
    is_leap = follows & np.roll(follows, -1) & level_before & level_after & differs
    notable_ms = np.maximum(AT_REST_MS, 2 * SAME_SPEED_SHARE * speed_ms)
    is_ramp = _thrice(follows & (change_ms > notable_ms)) | _thrice(follows & (change_ms < -notable_ms))
    leaps, ramps = cleaning.count(series[is_leap]), cleaning.count(series[is_ramp])
    lacks_ramps = is_suspect & (ramps <= RAMPS_PER_LEAP * leaps)
    is_interpolated = lacks_ramps & (leaps >= LEAST_LEAPS)
    # Where the feed does this to many trains, it does it to those whose stops fall between two fixes as well.
    if is_interpolated.sum() >= FLEET_SHARE * np.count_nonzero(cleaning.count(series[is_moving])):
        is_interpolated = lacks_ramps
    cleaning.drop("interpolated", is_interpolated[cleaning.series])


def _thrice(flags: Flags) -> Flags:
    return np.asarray(flags & np.roll(flags, 1) & np.roll(flags, 2))
