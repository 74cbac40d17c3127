"""A first guess at who was rolling, on a line whose slope is unknown.

At one place all rolling trains share one acceleration, and traction can only add to it. So among the trains that
neither hold their speed nor brake, the rolling ones are the lowest tight group.
"""

import numpy as np

from pipeline.compiled import Flags, Floats, Ints, compiled
from pipeline.phases.forces import Forces, Passages
from pipeline.runs.flat import run_of_rows

CELL_M = 200.0
BRAKING_MS2 = -0.28  # more than any main-line slope and resistance together
LEAST_GROUP, LEAST_SHARE = 4, 0.3
ALL_GAIN_SHARE = 0.8  # where this many trains gather speed, they are accelerating


def likely_rolling(passages: Passages, forces: Forces) -> Flags:
    knots = passages.knots
    run, speed_ms = run_of_rows(knots.offsets), knots.speed_ms
    span_s = np.maximum(knots.steps(knots.time_s), 1e-3)
    accel_ms2 = knots.steps(speed_ms) / span_s
    noise_ms2 = np.sqrt(2) * knots.noise_ms[run] / span_s
    drag = forces.drag(passages)

    # Steadiness shows over three intervals, where one would drown in noise.
    swing_ms = np.ptp([np.roll(speed_ms, shift) for shift in (-1, 0, 1, 2)], axis=0)
    holding = swing_ms < 3.5 * knots.noise_ms[run]
    braking = accel_ms2 < BRAKING_MS2
    braking |= np.roll(braking, 1) | np.roll(braking, -1)
    top_ms = np.maximum.reduceat(speed_ms, knots.offsets[:-1])[run]
    fast = np.cumsum(speed_ms > 0.85 * top_ms)
    under_way = (fast > fast[knots.offsets[:-1]][run]) & (speed_ms > 0.4 * top_ms) & ~np.isnan(passages.axis_m)

    forwards = knots.steps(passages.axis_m) >= 0
    place = 2 * (np.nan_to_num(knots.means(passages.axis_m)).clip(0) // CELL_M).astype(np.int64) + forwards
    gaining = np.bincount(place, accel_ms2 > noise_ms2) > ALL_GAIN_SHARE * np.bincount(place)
    rows = np.flatnonzero(under_way & ~holding & ~braking & ~gaining[place])
    push_ms2 = (accel_ms2 + drag.total_ms2)[rows]
    order = np.lexsort((push_ms2, place[rows]))
    rows, push_ms2 = rows[order], push_ms2[order]
    width_ms2 = 3.5 * np.hypot(noise_ms2[rows], 0.2 * drag.resistance_ms2[rows])
    rolling = np.zeros(len(run), dtype=bool)
    rolling[rows] = _lowest_groups(place[rows], push_ms2, width_ms2)
    # Trains that keep their speed by powering and drifting roll too, but never for long.
    lasting = rolling & np.roll(rolling, 1) & np.roll(rolling, -1)
    return np.asarray(lasting & np.roll(lasting, 1) | lasting & np.roll(lasting, -1))


@compiled
def _lowest_groups(place: Ints, value: Floats, width: Floats) -> Flags:
    """In each place, the rows round the first dense part of its sorted values."""
    chosen = np.zeros(len(place), dtype=np.bool_)
    start = 0
    while start < len(place):
        end = int(np.searchsorted(place, place[start], side="right"))
        own, reach = value[start:end], np.median(width[start:end])
        least = max(LEAST_GROUP, int(LEAST_SHARE * len(own)))
        for low in range(len(own) - least + 1):
            if own[low + least - 1] - own[low] < reach / 2:
                centre = np.median(own[low : np.searchsorted(own, own[low] + reach)])
                chosen[start:end] = np.abs(own - centre) < 0.6 * reach
                break
        start = end
    return chosen
