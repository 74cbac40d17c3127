"""Who was rolling, on a line whose slope is unknown.

At one place all rolling trains share one acceleration, and traction can only add to it. So among the trains that
neither hold their speed nor brake, the rolling ones are the lowest tight group. This test does not depend on the
slope learnt so far, which keeps a wrong slope from confirming itself.
"""

import numpy as np

from railcoast.pipeline.classify.forces import Intervals
from railcoast.pipeline.classify.regimes import Drag
from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled

CELL_M = 200.0
BRAKING_MS2 = -0.28  # more than a main-line slope and resistance together
JOLT_MS2 = 0.1  # a dip in acceleration this deep and this short is a touch of the brake
LEAST_GROUP, LEAST_SHARE = 3, 0.2
ALL_GAIN_SHARE = 0.8  # where this many trains gather speed, they are accelerating


def first_guess(intervals: Intervals, drag: Drag) -> Flags:
    """From all trains that have got up to speed."""
    knots = intervals.knots
    run, speed_ms = intervals.run, knots.speed_ms
    top_ms = np.maximum.reduceat(speed_ms, knots.offsets[:-1])[run]
    fast = np.cumsum(speed_ms > 0.85 * top_ms)
    under_way = (fast > fast[knots.offsets[:-1]][run]) & (speed_ms > 0.4 * top_ms)
    return rolling_among(intervals, drag, under_way, np.zeros(len(run), dtype=bool))


def rolling_among(intervals: Intervals, drag: Drag, possible: Flags, likely: Flags) -> Flags:
    """A `likely` interval may look steady, as rolling does down a gentle slope; a merely `possible` one may not."""
    knots = intervals.knots
    speed_ms, noise_ms = knots.speed_ms, knots.noise_ms[intervals.run]
    span_s = np.maximum(intervals.span_s, 1e-3)
    accel_ms2, noise_ms2 = intervals.gained_ms / span_s, np.sqrt(2) * noise_ms / span_s
    # Steadiness shows over three intervals, where one would drown in noise.
    holding = np.ptp([np.roll(speed_ms, shift) for shift in (-1, 0, 1, 2)], axis=0) < 3.5 * noise_ms
    around_ms2 = np.minimum(np.roll(accel_ms2, 2), np.roll(accel_ms2, -2))
    braking = (accel_ms2 < BRAKING_MS2) | (accel_ms2 < around_ms2 - np.maximum(JOLT_MS2, 4 * noise_ms2))
    braking |= np.roll(braking, 1) | np.roll(braking, -1)

    place = _places(intervals)
    all_gain = np.bincount(place, accel_ms2 > noise_ms2 / 2) > ALL_GAIN_SHARE * np.bincount(place)
    excluded = braking | all_gain[place]

    rows = np.flatnonzero((likely | (possible & ~holding)) & ~excluded & ~np.isnan(intervals.axis_m))
    place, push_ms2 = place[rows], (accel_ms2 + drag.resistance_ms2)[rows]
    order = np.lexsort((push_ms2, place))
    rows, place, push_ms2 = rows[order], place[order], push_ms2[order]
    width_ms2 = 3.5 * np.hypot(noise_ms2[rows], 0.2 * drag.resistance_ms2[rows])
    lowest, pushed = np.zeros(len(speed_ms), dtype=bool), np.zeros(len(speed_ms), dtype=bool)
    lowest[rows], pushed[rows] = _lowest_groups(place, push_ms2, width_ms2)
    # Trains that keep their speed by powering and drifting roll too, but never for long.
    lasting = lowest & np.roll(lowest, 1) & np.roll(lowest, -1)
    lasting &= np.roll(lasting, 1) | np.roll(lasting, -1)
    return np.asarray(lasting | (likely & ~excluded & ~pushed))


def _places(intervals: Intervals) -> Ints:
    """A number per cell of the axis and direction."""
    cell = np.nan_to_num(intervals.knots.means(intervals.axis_m)).clip(0) // CELL_M
    return np.asarray(2 * cell.astype(np.int64) + (intervals.knots.steps(intervals.axis_m) >= 0))


@compiled
def _lowest_groups(place: Ints, value: Floats, width: Floats) -> tuple[Flags, Flags]:
    """In each place, the rows round the first dense part of its sorted values, and the rows far above that."""
    chosen, above = np.zeros(len(place), dtype=np.bool_), np.zeros(len(place), dtype=np.bool_)
    start = 0
    for end in range(1, len(place) + 1):
        if end < len(place) and place[end] == place[start]:
            continue
        least, reach = max(LEAST_GROUP, int(LEAST_SHARE * (end - start))), width[start:end].mean()
        for low in range(start, end - least + 1):
            if value[low + least - 1] - value[low] < reach / 2:
                high = low
                while high < end and value[high] < value[low] + reach:
                    high += 1
                for i in range(start, end):
                    over = value[i] - value[(low + high) // 2]
                    chosen[i], above[i] = abs(over) < 0.6 * reach, over > 1.5 * reach
                break
        start = end
    return chosen, above
