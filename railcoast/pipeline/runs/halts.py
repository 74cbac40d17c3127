"""Where trains stood still, and when they stopped and started, between fixes.

A halt shows as fixes at rest, as a silence in which the train hardly advanced, or as a trace that begins or ends at
low speed. Whether it was at a station is decided later.
"""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.runs.geometry import path_m
from railcoast.pipeline.runs.motion import SCATTER_M, Motion

SAME_PLACE_M = 50.0  # two fixes at rest that lie further apart are two halts
SHORTEST_DWELL_S = 12.0  # about the least in which doors open and close
MOVING_SHARE = 0.6  # of a silence; braking and accelerating alone do not lose more than the rest
EDGE_SPEED_MS = 9.0  # a trace that begins or ends slower than this may have left out only the stop
SLOW_MS = 6.0  # no train passes a station slower; stands in for the speed where the feed gives none
SILENT_SAMPLES = 2.2  # more than one lost fix explains
STEPS_AROUND = 10  # on either side, for the usual time between fixes
GENTLEST_MS2, HARDEST_MS2 = 0.3, 1.3  # the range of service braking and of starting
RESTING_FIXES = 5
RATE_BASELINE_S = 4.0  # over less time, rounded speeds give no rate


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
    piece, before, after = _bracket(motion)
    arrival_s, arrival_points = _stop_beside(motion, piece, before, after, 1)
    departure_s, departure_points = _stop_beside(motion, piece, after, before, -1)
    # In a short silence the two estimates can cross.
    crossed = arrival_s > departure_s
    arrival_s[crossed] = departure_s[crossed] = (arrival_s[crossed] + departure_s[crossed]) / 2
    return Halts(piece, before, after, arrival_s, departure_s, arrival_points, departure_points)


def _bracket(motion: Motion) -> tuple[Ints, Ints, Ints]:
    """Each halt's piece, and the fixes before and after it."""
    at_rest = motion.at_rest
    has_next = np.append(motion.piece[1:] == motion.piece[:-1], False)[: len(at_rest)]
    step_m = np.append(np.diff(path_m(motion.points)), 0)[: len(at_rest)]
    stays = has_next & at_rest & np.roll(at_rest, -1) & (step_m <= SAME_PLACE_M)
    rest_firsts, rest_lasts = np.flatnonzero(at_rest & ~np.roll(stays, 1)), np.flatnonzero(at_rest & ~stays)

    is_slow = ~at_rest & (motion.speed_ms < EDGE_SPEED_MS)
    begins = np.flatnonzero(is_slow & ~np.roll(has_next, 1))
    silences = np.append(np.flatnonzero(is_slow & ~has_next), _lost_time(motion, has_next, step_m))

    own_fix = np.concatenate([rest_firsts, begins, silences])
    before = np.concatenate([rest_firsts - 1, begins - 1, silences])
    after = np.concatenate([rest_lasts + 1, begins, silences + 1])
    order = np.lexsort((before, own_fix))
    return motion.piece[own_fix[order]], before[order], after[order]


def _lost_time(motion: Motion, has_next: Flags, step_m: Floats) -> Ints:
    """The moving fixes from which the train took so long to the next that it must have stood still."""
    step_s = np.append(np.diff(motion.time_s), 0)[: len(has_next)]
    fix = np.flatnonzero(has_next & (step_s > SHORTEST_DWELL_S) & ~motion.at_rest & ~np.roll(motion.at_rest, -1))
    duration_s, apart_m = step_s[fix], step_m[fix]
    speed_ms = (motion.speed_ms[fix] + motion.speed_ms[fix + 1]) / 2
    speed_ms = np.where(motion.derived[fix] | motion.derived[fix + 1], np.maximum(speed_ms, SLOW_MS), speed_ms)
    needed_s = apart_m / speed_ms
    stood = (duration_s - needed_s > SHORTEST_DWELL_S) & (needed_s < MOVING_SHARE * duration_s)

    # Some feeds report only after the train has moved on, so that a brief stop is a short silence at low speed.
    can_stop = duration_s > 2 * speed_ms / HARDEST_MS2
    doubtful = np.flatnonzero(~stood & can_stop & (apart_m < SLOW_MS * duration_s))
    around = (fix[doubtful, None] + np.arange(-STEPS_AROUND, STEPS_AROUND + 1)).clip(-1, len(step_s) - 1)
    is_own = has_next[around] & (motion.piece[around] == motion.piece[fix[doubtful], None])
    usual_s = np.nanmedian(np.where(is_own, step_s[around], np.nan), axis=1)
    stood[doubtful] = duration_s[doubtful] > SILENT_SAMPLES * usual_s
    return np.asarray(fix[stood])


def _stop_beside(motion: Motion, piece: Ints, moving: Ints, opposite: Ints, step: int) -> tuple[Floats, Floats]:
    """When and where speed was zero, seen from the fix `moving`; the halt lies `step` fixes on.

    At a constant rate a, a train at speed v is v / a seconds and v² / 2a metres from rest.
    """
    time_s, points, speed_ms = motion.time_s, motion.points, motion.speed_ms

    def is_own(fix: Ints, pieces: Ints) -> Flags:
        return np.asarray((fix >= 0) & (fix < len(time_s)) & (motion.piece.take(fix, mode="clip") == pieces))

    # The place of rest is the mean of the nearest fixes at rest.
    resting = np.minimum(np.abs(opposite - moving) - 1, RESTING_FIXES)
    places = points.take(opposite, axis=0, mode="clip") * (resting == 0)[:, None]
    for ahead in range(1, RESTING_FIXES + 1):
        weight = (ahead <= resting) / np.maximum(resting, 1)
        places += points.take(moving + step * ahead, axis=0, mode="clip") * weight[:, None]

    seen = np.flatnonzero(is_own(moving, piece))
    fix, piece, has_rest = moving[seen], piece[seen], resting[seen] > 0
    further = fix.copy()
    while (goes_on := is_own(further - step, piece) & (np.abs(time_s[further] - time_s[fix]) < RATE_BASELINE_S)).any():
        further -= step * goes_on
    fix_ms = speed_ms[fix]
    rate_ms2 = (speed_ms[further] - fix_ms) / np.abs(time_s[further] - time_s[fix]).clip(1e-3)
    # Sparse fixes understate the rate, which must at least fit the distance to the place of rest.
    apart_m = np.linalg.norm(places[seen] - points[fix], axis=1)
    least_ms2 = np.where(has_rest, fix_ms**2 / (2 * (apart_m + SCATTER_M)), 0)
    rate_ms2 = np.maximum(rate_ms2.clip(GENTLEST_MS2, HARDEST_MS2), least_ms2)
    lead_s, lead_m = fix_ms / rate_ms2, fix_ms**2 / (2 * rate_ms2)

    # What the distance to the place of rest adds or takes away was covered at about the fix's speed.
    extra_m = apart_m - lead_m
    extra_m -= extra_m.clip(-SCATTER_M, SCATTER_M)
    lead_s = np.where(has_rest, np.maximum(lead_s + extra_m / fix_ms.clip(1), lead_s / 3), lead_s)
    heading = points[fix] - points[further]
    ahead_of_fix = points[fix] + heading * (lead_m / np.linalg.norm(heading, axis=1).clip(1))[:, None]
    places[seen[~has_rest]] = ahead_of_fix[~has_rest]

    # The train was at rest by the next fix. Without reported speeds, though, its first metres pass for scatter.
    beside = (fix + step).clip(0, len(time_s) - 1)
    unseen_s = np.where(motion.derived[beside] & has_rest, np.sqrt(2 * SCATTER_M / rate_ms2), 0)
    longest_s = np.where(is_own(fix + step, piece), np.hypot(time_s[beside] - time_s[fix], unseen_s), np.inf)
    stop_s = np.full(len(moving), np.nan)
    stop_s[seen] = time_s[fix] + step * np.minimum(lead_s, longest_s).clip(0.01)
    return stop_s, places
