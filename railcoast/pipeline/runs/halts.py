"""Where trains stood still, and when they stopped and started, between fixes.

A halt shows as fixes at rest, as a silence in which the train hardly advanced, or as a trace that begins or ends at
low speed. Whether it was at a station is decided later.
"""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.runs.geometry import distance_m
from railcoast.pipeline.runs.motion import SCATTER_M, Motion

SAME_PLACE_M = 50.0
SHORTEST_DWELL_S = 12.0
EDGE_SPEED_MS = 9.0  # a trace that begins or ends slower than this may have left out only the stop
SLOW_MS = 6.0  # no train passes a station slower; stands in for the speed where the feed gives none
SILENT_SAMPLES = 2.2
GENTLEST_MS2, HARDEST_MS2 = 0.3, 1.3


class Halts(NamedTuple):
    """In the order of the fixes. A time is NaN where the trace does not show it."""

    piece: Ints
    before: Ints  # the last fix before the halt
    after: Ints  # the first fix after it
    arrival_s: Floats
    departure_s: Floats
    arrival_points: Floats
    departure_points: Floats


def find_halts(motion: Motion) -> Halts:
    piece, before, after = _bracket(motion).T.copy()
    arrival_s, arrival_points = _stop_beside(motion, piece, before, after, 1)
    departure_s, departure_points = _stop_beside(motion, piece, after, before, -1)
    # In a short silence the two estimates can cross.
    crossed = arrival_s > departure_s
    arrival_s[crossed] = departure_s[crossed] = (arrival_s[crossed] + departure_s[crossed]) / 2
    return Halts(piece, before, after, arrival_s, departure_s, arrival_points, departure_points)


@compiled
def _bracket(motion: Motion) -> Ints:
    """Each halt as its piece and the fixes on either side of it."""
    piece, at_rest = motion.piece, motion.at_rest
    found = [(0, 0, 0)]  # numba makes no array of an empty list
    i = 0
    while i < len(piece):
        first = i
        if at_rest[i]:
            while _has(piece, i + 1, piece[i]) and at_rest[i + 1]:
                if distance_m(motion.points, i, i + 1) > SAME_PLACE_M:
                    break
                i += 1
            found.append((piece[i], first - 1, i + 1))
        else:
            slow = motion.speed_ms[i] < EDGE_SPEED_MS
            if slow and not _has(piece, i - 1, piece[i]):
                found.append((piece[i], i - 1, i))
            if _lost_time(motion, i) if _has(piece, i + 1, piece[i]) else slow:
                found.append((piece[i], i, i + 1))
        i += 1
    return np.array(found, dtype=np.int64)[1:].copy()


@compiled
def _has(piece: Ints, i: int, wanted: int) -> bool:
    return 0 <= i < len(piece) and piece[i] == wanted


@compiled
def _lost_time(motion: Motion, i: int) -> bool:
    """Whether the train took so long from this fix to the next that it must have stood still."""
    span_s = motion.time_s[i + 1] - motion.time_s[i]
    if span_s <= SHORTEST_DWELL_S or motion.at_rest[i + 1]:
        return False
    speed_ms = (motion.speed_ms[i] + motion.speed_ms[i + 1]) / 2
    if motion.derived[i] or motion.derived[i + 1]:
        speed_ms = max(speed_ms, SLOW_MS)
    apart_m = distance_m(motion.points, i, i + 1)
    needed_s = apart_m / speed_ms
    if span_s - needed_s > SHORTEST_DWELL_S and needed_s < 0.6 * span_s:
        return True
    # Some feeds report only after the train has moved on, so that a brief stop is a short silence at low speed.
    can_stop = span_s > 2 * speed_ms / HARDEST_MS2
    return bool(can_stop and apart_m < SLOW_MS * span_s and span_s > SILENT_SAMPLES * _usual_span_s(motion, i))


@compiled
def _usual_span_s(motion: Motion, i: int) -> float:
    """The median time between the fixes around this one."""
    around = slice(max(i - 10, 0), i + 12)
    return float(np.median(np.diff(motion.time_s[around][motion.piece[around] == motion.piece[i]])))


@compiled
def _stop_beside(motion: Motion, piece: Ints, moving: Ints, opposite: Ints, step: int) -> tuple[Floats, Floats]:
    """When and where speed was zero, seen from the fix `moving`; the halt lies `step` fixes on."""
    time_s, points, speed_ms = motion.time_s, motion.points, motion.speed_ms
    stop_s, places = np.full(len(piece), np.nan), np.zeros((len(piece), 3))
    for halt, i in enumerate(moving):
        resting = np.arange(i + step, opposite[halt], step)[:5]
        for j in resting:
            places[halt] += points[j] / len(resting)
        if not _has(motion.piece, i, piece[halt]):
            if len(resting) == 0:
                places[halt] = points[opposite[halt]]
            continue
        further = i
        while _has(motion.piece, further - step, piece[halt]) and abs(time_s[further] - time_s[i]) < 4:
            further -= step
        rate_ms2 = (speed_ms[further] - speed_ms[i]) / max(abs(time_s[further] - time_s[i]), 1e-3)
        rate_ms2 = min(max(rate_ms2, GENTLEST_MS2), HARDEST_MS2)
        apart_m = np.sqrt(np.sum((places[halt] - points[i]) ** 2))
        # Sparse fixes understate the rate, which must at least fit the distance to the place of rest.
        rate_ms2 = max(rate_ms2, speed_ms[i] ** 2 / (2 * (apart_m + SCATTER_M)))
        lead_s, lead_m = speed_ms[i] / rate_ms2, speed_ms[i] ** 2 / (2 * rate_ms2)
        if len(resting):
            # What that distance adds or takes away was covered at about the fix's speed.
            extra_m = apart_m - lead_m
            extra_m = np.sign(extra_m) * max(abs(extra_m) - SCATTER_M, 0)
            lead_s = max(lead_s + extra_m / max(speed_ms[i], 1.0), lead_s / 3)
        else:
            places[halt] = points[i] + (points[i] - points[further]) * lead_m / max(distance_m(points, i, further), 1)
        if _has(motion.piece, i + step, piece[halt]):
            # Without reported speeds, the first metres of motion pass for scatter.
            unseen_s = np.sqrt(2 * SCATTER_M / rate_ms2) if motion.derived[i + step] and len(resting) else 0.0
            lead_s = min(lead_s, np.hypot(time_s[i + step] - time_s[i], unseen_s))
        stop_s[halt] = time_s[i] + step * max(lead_s, 0.01)
    return stop_s, places
