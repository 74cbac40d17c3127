"""Vehicles under one train number: one trace while they are coupled, and a trace each while they are apart."""

import numpy as np

from railcoast.pipeline.compiled import Codes, Floats, Ints, compiled_apart
from railcoast.pipeline.ingest.clean.points import SPEED, TIME, Limits, can_reach, metres, metres_off, seconds

_NEAR, _FAR, _ALONE = range(3)
_SILENCE_S = 30.0  # three usual intervals between fixes
_HANDOVER_S = 600.0  # after a longer silence, a unit that reports may be another train
_TO_A_STOP_S = 300.0  # the longest that a portion takes from the platform to being out of coupling range
_AT_REST_MS = 0.7  # what a receiver at rest may report


@compiled_apart
def absorb(points: Floats, trace: Ints, strand: Ints, limits: Limits, apart: list[Ints]) -> Ints:
    """`trace`, with its silences filled from `strand`. Where that goes its own way, it is added to `apart`."""
    places, waits = _compare(points, trace, strand, limits)
    start, used, parted = 0, 0, -1
    while start < len(strand):
        end, is_far, wait = start, False, np.inf
        while end < len(strand) and places[end] != _NEAR:
            is_far, wait = is_far or places[end] == _FAR, min(wait, waits[end])
            end += 1
        is_whole = end - start == len(strand)
        if is_whole or (end - start > 2 and seconds(points, strand[start], strand[end - 1]) > _SILENCE_S):
            if is_far or wait > _HANDOVER_S:
                first = _stop_near(points, strand, start, used - 1, -1)
                end = _stop_near(points, strand, end - 1, len(strand), 1) + 1
                if parted >= 0 and seconds(points, strand[used - 1], strand[first]) <= _TO_A_STOP_S:
                    apart[-1] = strand[parted:end]  # They only passed each other.
                else:
                    apart.append(strand[first:end])
                    parted = first
            else:
                trace, parted = _interleave(points, trace, strand[start:end]), -1
            used = end
        start = max(end, start + 1)
    return trace


@compiled_apart
def _compare(points: Floats, trace: Ints, strand: Ints, limits: Limits) -> tuple[Codes, Floats]:
    """Per fix of the strand: is the trace near it, far from it or silent, and how long from the trace's nearest fix?"""
    places, waits = np.empty(len(strand), np.int8), np.empty(len(strand))
    at = 0
    for index, fix in enumerate(strand):
        while at < len(trace) and points[trace[at], TIME] < points[fix, TIME]:
            at += 1
        before, after = trace[max(at - 1, 0)], trace[min(at, len(trace) - 1)]
        since, until = abs(seconds(points, before, fix)), abs(seconds(points, fix, after))
        usual = seconds(points, trace[max(at - 2, 0)], before)
        waits[index] = min(since, until)
        if until == 0:
            places[index] = _NEAR if metres(points, fix, after) <= limits.coupled_m else _FAR
        elif before != after and since + until <= max(_SILENCE_S, 3 * min(usual, _SILENCE_S * 2)):
            slack = min(limits.accel_ms2 / 2 * since * until, limits.coupled_m)
            places[index] = _NEAR if metres_off(points, before, fix, after) <= limits.coupled_m + slack else _FAR
        elif waits[index] <= _SILENCE_S and metres(points, fix, before if since < until else after) <= limits.coupled_m:
            places[index] = _NEAR
        else:
            fits = can_reach(points, before, fix, limits) and can_reach(points, fix, after, limits)
            places[index] = _ALONE if fits else _FAR
    return places, waits


@compiled_apart
def _stop_near(points: Floats, strand: Ints, start: int, bound: int, direction: int) -> int:
    """The far end of the next standstill. A portion's own trace begins at the platform where the train was split."""
    found = start
    for at in range(start + direction, bound, direction):
        fix, neighbour = strand[at], strand[at - direction]
        speed = points[fix, SPEED]
        if np.isnan(speed):
            speed = metres(points, fix, neighbour) / abs(seconds(points, fix, neighbour))
        if abs(seconds(points, strand[start], fix)) > _TO_A_STOP_S or (found != start and speed > _AT_REST_MS):
            break
        if speed <= _AT_REST_MS:
            found = at
    return found


@compiled_apart
def _interleave(points: Floats, first: Ints, second: Ints) -> Ints:
    both = np.empty(len(first) + len(second), np.int64)
    taken = 0
    for at in range(len(both)):
        other = at - taken
        if other == len(second) or (taken < len(first) and seconds(points, first[taken], second[other]) > 0):
            both[at] = first[taken]
            taken += 1
        else:
            both[at] = second[other]
    return both
