"""Stretches of one regime, with each switch placed between fixes: where the speeds of its two sides meet."""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.regimes import BRAKE, HOLD, POWER, REST, ROLL, TRIM, Drag
from railcoast.pipeline.compiled import Codes, Floats, Ints, compiled

KNOTS_AVERAGED = 5


class Stretches(NamedTuple):
    """Each row is the start of a stretch. A run's last row is its arrival, and starts nothing."""

    offsets: Ints
    kind: Codes
    time_s: Floats
    position_m: Floats
    speed_ms: Floats
    sd_s: Floats


@compiled
def place_switches(knots: Knots, drag: Drag, regimes: Codes) -> Stretches:
    size = len(regimes)
    offsets, kind = np.zeros(len(knots.offsets), dtype=np.int64), np.empty(size, dtype=np.int8)
    time_s, position_m, speed_ms, sd_s = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    row = 0
    for run in range(len(knots.noise_ms)):
        first, last = knots.offsets[run], knots.offsets[run + 1] - 1
        for k in range(first, last + 1):
            if first < k < last and regimes[k] == regimes[k + 1]:
                continue
            kind[row] = regimes[k + 1] if k < last else REST
            time_s[row], speed_ms[row], sd_s[row] = knots.time_s[k], knots.speed_ms[k], 0.0
            position_m[row] = knots.position_m[k]
            if first < k < last:
                at_s, speed_ms[row], sd_s[row] = _meeting(knots, drag, regimes, k, first, last, knots.noise_ms[run])
                time_s[row] = max(at_s, time_s[row - 1])
                other = k + 1 if time_s[row] > knots.time_s[k] else k - 1
                share = (time_s[row] - knots.time_s[k]) / (knots.time_s[other] - knots.time_s[k])
                position_m[row] += share * (knots.position_m[other] - knots.position_m[k])
            row += 1
        offsets[run + 1] = row
    return Stretches(offsets, kind[:row], time_s[:row], position_m[:row], speed_ms[:row], sd_s[:row])


@compiled
def _meeting(
    knots: Knots, drag: Drag, regimes: Codes, k: int, first: int, last: int, noise_ms: float
) -> tuple[float, float, float]:
    """Time, speed and uncertainty of the switch near knot `k`. Either interval beside it may hold both regimes."""
    before_s, after_s = knots.time_s[k] - knots.time_s[k - 1], knots.time_s[k + 1] - knots.time_s[k]
    left_ms, left_near_ms2, left_far_ms2, left_knots = _side(knots, drag, regimes, k, -1, first)
    right_ms, right_near_ms2, right_far_ms2, right_knots = _side(knots, drag, regimes, k, 1, last)
    # The sides are straight within each interval, and differ by this much at the knot.
    apart_ms = left_ms - right_ms
    early_ms2, late_ms2 = left_near_ms2 - right_far_ms2, left_far_ms2 - right_near_ms2
    shift_s, closing_ms2, slope_ms2 = 0.0, late_ms2, left_far_ms2
    if apart_ms * late_ms2 < 0:
        shift_s = min(-apart_ms / late_ms2, after_s)
    elif apart_ms * early_ms2 > 0:
        shift_s, closing_ms2, slope_ms2 = max(-apart_ms / early_ms2, -before_s), early_ms2, left_near_ms2
    span_s = after_s if shift_s > 0 else before_s
    if regimes[k] == REST or regimes[k + 1] == REST:
        return knots.time_s[k], knots.speed_ms[k], max(before_s, after_s) / np.sqrt(12)
    doubt_ms = noise_ms * np.sqrt(1 / left_knots + 1 / right_knots)
    doubt_ms = np.hypot(doubt_ms, drag.sd_ms2[k + 1] * after_s * (right_knots + 1) / 2 * (regimes[k + 1] == ROLL))
    sd_s = min(doubt_ms / max(abs(closing_ms2), 1e-6), 3 * span_s)
    if regimes[k] == TRIM:
        sd_s = np.hypot(sd_s, span_s / np.sqrt(12))
    return knots.time_s[k] + shift_s, max(left_ms + slope_ms2 * shift_s, 0.0), sd_s


@compiled
def _side(knots: Knots, drag: Drag, regimes: Codes, k: int, step: int, end: int) -> tuple[float, float, float, int]:
    """One side's speed carried on to knot `k`, from the knots beyond the doubtful interval.

    Also its slopes in the interval on its own side of `k` and on the other, and the number of knots behind it.
    """
    time_s, speed_ms = knots.time_s, knots.speed_ms
    shift = 1 if step > 0 else 0  # from a knot to its interval on this side
    regime, j = regimes[k + shift], k + step
    if regime == HOLD or regime == ROLL:  # noqa: SIM109
        total_ms, lost_ms, count = 0.0, 0.0, 0
        while True:
            if regime == ROLL:
                lost_ms += drag.total_ms2[j + 1 - shift] * (time_s[j] - time_s[j - step])
            # The far end of the stretch is as doubtful as this one.
            inside = j != end and regimes[j + shift] == regime
            if inside or count == 0:
                total_ms, count = total_ms + speed_ms[j] + lost_ms, count + 1
            if not inside or count == KNOTS_AVERAGED:
                break
            j += step
        if regime == HOLD:
            return total_ms / count, 0.0, 0.0, count
        return total_ms / count, -drag.total_ms2[k + shift], -drag.total_ms2[k + 1 - shift], count
    slope_ms2 = (speed_ms[j] - speed_ms[k]) / (time_s[j] - time_s[k])
    if j != end and regimes[j + shift] == regime:
        beyond_ms2 = (speed_ms[j + step] - speed_ms[j]) / (time_s[j + step] - time_s[j])
        # An interval that is only partly in the regime looks weaker than it is.
        if regime == BRAKE:
            slope_ms2 = min(slope_ms2, beyond_ms2)
        elif regime == POWER or regime == TRIM:  # noqa: SIM109
            slope_ms2 = max(slope_ms2, beyond_ms2)
    return speed_ms[j] + slope_ms2 * (time_s[k] - time_s[j]), slope_ms2, slope_ms2, 1
