"""A day's fixes as flat arrays, with a speed for every fix."""

from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled, compiled_lean
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.runs.geometry import distance_m
from railcoast.pipeline.settings.analysis import RunSettings

BASELINE_S = 4.5  # over less time, position noise swamps a derived speed
SCATTER_M = 12.0  # how far apart two fixes of a train at rest may lie


class Motion(NamedTuple):
    """Fixes by train and time. A piece is a part of a trace without a long silence."""

    piece: Ints
    time_s: Floats
    points: Floats
    speed_ms: Floats
    derived: Flags
    at_rest: Flags


def motion_of(fixes: pl.DataFrame, points: Floats, settings: RunSettings) -> Motion:
    time_s = fixes["time"].dt.epoch("us").to_numpy() / 1e6
    trace = fixes["trace"].to_numpy()
    starts = np.ones(len(time_s), dtype=bool)
    starts[1:] = (trace[1:] != trace[:-1]) | (np.diff(time_s) > settings.longest_silence_s)
    piece = np.cumsum(starts)
    reported_ms = floats(fixes["speed_ms"])
    speed_ms, at_rest = _fill_speeds(piece, time_s, points, reported_ms, settings.standstill_kmh * MS_PER_KMH)
    return Motion(piece, time_s, points, speed_ms, np.isnan(reported_ms), at_rest)


def floats(column: pl.Series) -> Floats:
    """A column as compiled code takes it: writable, with NaN for empty."""
    if not column.count():
        return np.full(len(column), np.nan)
    return column.cast(pl.Float64).to_numpy(writable=True)


@compiled
def _fill_speeds(
    piece: Ints, time_s: Floats, points: Floats, reported_ms: Floats, standstill_ms: float
) -> tuple[Floats, Flags]:
    speed_ms, at_rest = reported_ms.copy(), reported_ms < standstill_ms
    rested = 0
    for i in range(len(piece)):
        if not np.isnan(reported_ms[i]):
            continue
        weighted, weights, still, fits_a_stop = 0.0, 0.0, False, 0
        for step in (-1, 1):
            j = _neighbour(piece, time_s, i, step)
            if j == i:
                continue
            span_s, apart_m = abs(time_s[j] - time_s[i]), distance_m(points, i, j)
            # Weighting by nearness in time is exact under constant acceleration.
            weighted, weights = weighted + apart_m / span_s**2, weights + 1 / span_s
            still |= apart_m < min(SCATTER_M, 1.2 * span_s)
            # Some feeds leave the speed empty at a standstill: the train then covers far less than its last speed.
            fits_a_stop += apart_m / span_s < 0.75 * reported_ms[j]
        at_rest[i] = still or fits_a_stop == 2 or weights == 0
        speed_ms[i] = 0.0 if at_rest[i] else weighted / weights
        if at_rest[i]:
            # Scatter can pass for a few seconds of motion.
            if piece[rested] == piece[i] and at_rest[rested] and time_s[i] - time_s[rested] < 2 * BASELINE_S:
                at_rest[rested:i], speed_ms[rested:i] = True, 0.0
            rested = i
    return speed_ms, at_rest


@compiled_lean
def _neighbour(piece: Ints, time_s: Floats, i: int, step: int) -> int:
    """The nearest fix on one side that is far enough away in time, else the furthest there is."""
    j = i
    while 0 <= j + step < len(piece) and piece[j + step] == piece[i] and abs(time_s[j] - time_s[i]) < BASELINE_S:
        j += step
    return j


@compiled
def derive_acceleration(piece: Ints, time_s: Floats, speed_ms: Floats) -> Floats:
    accel_ms2 = np.zeros(len(piece))
    for i in range(len(piece)):
        before, after = _neighbour(piece, time_s, i, -1), _neighbour(piece, time_s, i, 1)
        if after > before:
            accel_ms2[i] = (speed_ms[after] - speed_ms[before]) / (time_s[after] - time_s[before])
    return accel_ms2
