"""Placing fixes along a track, in order, so that a track may loop or come back on itself."""

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.runs.geometry import distance_m

SEARCH_M = 60.0  # either side of where the train is expected
LOST_M = 60.0  # further than this from the track, search all that the train can have reached
TOP_SPEED_MS = 110.0  # 400 km/h
START_M = 1500.0  # the part of the track on which a run can begin
PROGRESS_WEIGHT_M = 1.0  # a metre of unexpected progress costs as much as a square metre off the track


@compiled
def match_to_track(
    offsets: Ints, time_s: Floats, points: Floats, speed_ms: Floats, track: Floats, track_m: Floats
) -> tuple[Floats, Floats]:
    """Each fix's position on the track, which runs straight on beyond its ends, and its distance from the track."""
    position_m, off_m = np.empty(len(time_s)), np.empty(len(time_s))
    for run in range(len(offsets) - 1):
        first = offsets[run]
        position_m[first], off_m[first], segment = project(points, first, track, track_m, 0, 0.0, 0.0, START_M)
        for i in range(first + 1, offsets[run + 1]):
            duration_s, last_m = time_s[i] - time_s[i - 1], position_m[i - 1]
            # A reported speed also tells the way round a bend or a reversal; the chord holds when speeds are wrong.
            chord_m = distance_m(points, i - 1, i)
            driven_m = duration_s * (speed_ms[i - 1] + speed_ms[i]) / 2
            expected_m = last_m + max(chord_m, min(driven_m, 2 * chord_m + SEARCH_M))
            low_m, high_m = last_m + chord_m - SEARCH_M, expected_m + SEARCH_M
            found = project(points, i, track, track_m, segment, expected_m, low_m, high_m)
            if found[1] > LOST_M:
                reach_m = duration_s * TOP_SPEED_MS + off_m[i - 1] + SEARCH_M
                low_m = last_m - off_m[i - 1] - SEARCH_M
                found = project(points, i, track, track_m, segment, expected_m, low_m, last_m + reach_m)
            position_m[i], off_m[i], segment = found
    return position_m, off_m


@compiled
def project(
    points: Floats, i: int, track: Floats, track_m: Floats, segment: int, expected_m: float, low_m: float, high_m: float
) -> tuple[float, float, int]:
    """The best place for point `i` between two positions: its position, its distance and its segment.

    The search walks from `segment`, which is quick when that is near.
    """
    last = len(track_m) - 2
    while segment > 0 and track_m[segment] > low_m:
        segment -= 1
    while segment < last and track_m[segment + 1] < low_m:
        segment += 1
    best_cost, best = np.inf, (expected_m, 0.0, segment)
    while True:
        # The point lies at `reach` from the segment's start. Its foot is at `share` of the segment's `step`.
        product, step_squared, reach_squared = 0.0, 1e-9, 0.0
        for axis in range(3):
            step = track[segment + 1, axis] - track[segment, axis]
            reach = points[i, axis] - track[segment, axis]
            product += step * reach
            step_squared += step * step
            reach_squared += reach * reach
        share = product / step_squared
        share = max(share, 0.0) if segment > 0 else share
        share = min(share, 1.0) if segment < last else share
        off_squared = max(reach_squared - 2 * share * product + share * share * step_squared, 0.0)
        position_m = track_m[segment] + share * (track_m[segment + 1] - track_m[segment])
        cost = off_squared + PROGRESS_WEIGHT_M * abs(position_m - expected_m)
        if cost < best_cost:
            best_cost, best = cost, (position_m, off_squared, segment)
        segment += 1
        if segment > last or track_m[segment] > high_m:
            return best[0], np.sqrt(best[1]), best[2]


@compiled
def never_backwards(offsets: Ints, position_m: Floats) -> None:
    for run in range(len(offsets) - 1):
        for i in range(offsets[run] + 1, offsets[run + 1]):
            position_m[i] = max(position_m[i], position_m[i - 1])
