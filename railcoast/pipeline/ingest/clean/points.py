"""What the compiled cleaning steps share.

A point is a row of five numbers: seconds, three coordinates in metres from the earth's centre, and the reported
speed (NaN if none). Steps pass each other arrays of row numbers, in order of time.
"""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints, compiled, compiled_lean
from railcoast.pipeline.ingest.earth import in_space

TIME, SPEED = 0, 4


class Limits(NamedTuple):
    speed_ms: float
    accel_ms2: float
    jump_m: float
    coupled_m: float


@compiled
def to_points(time_us: Ints, lat: Floats, lon: Floats, speed_ms: Floats) -> Floats:
    points = np.empty((len(lat), 5))
    for at in range(len(lat)):
        points[at, TIME], points[at, SPEED] = time_us[at] / 1e6, speed_ms[at]
        points[at, 1], points[at, 2], points[at, 3] = in_space(lat[at], lon[at])
    return points


@compiled_lean
def seconds(points: Floats, start: int, end: int) -> float:
    return float(points[end, TIME] - points[start, TIME])


@compiled_lean
def metres(points: Floats, start: int, end: int) -> float:
    squares = 0.0
    for axis in range(1, 4):
        squares += (points[end, axis] - points[start, axis]) ** 2
    return float(squares**0.5)


@compiled_lean
def metres_off(points: Floats, before: int, point: int, after: int) -> float:
    """How far `point` is from where a train would then be, going steadily from `before` to `after`."""
    share = seconds(points, before, point) / seconds(points, before, after)
    squares = 0.0
    for axis in range(1, 4):
        squares += (points[point, axis] - (1 - share) * points[before, axis] - share * points[after, axis]) ** 2
    return float(squares**0.5)


@compiled_lean
def can_reach(points: Floats, start: int, end: int, limits: Limits) -> bool:
    """Whether one train can be at both points, if need be with different units."""
    return metres(points, start, end) <= limits.speed_ms * abs(seconds(points, start, end)) + limits.coupled_m
