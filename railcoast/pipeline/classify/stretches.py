"""Stretches of one regime, with each switch placed between fixes: where the speeds of its two sides meet."""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.classify.forces import Deceleration
from railcoast.pipeline.classify.kalman import USUAL_FORCE_MS2
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.regimes import BRAKE, HOLD, HUNT, POWER, REST, RETAIN, ROLL, THROTTLE
from railcoast.pipeline.compiled import Codes, Floats, Ints

NO_TRACTION_SHARE = 1 / 3  # of the resistance: a speed that less traction would hold may as well be held without any


class Stretches(NamedTuple):
    """Each row is the start of a stretch. A run's last row is its arrival, and starts nothing."""

    offsets: Ints
    regime: Codes
    knot: Ints  # the end of the interval in which the stretch starts
    time_s: Floats
    position_m: Floats
    speed_ms: Floats


def with_rest_and_retaining(regimes: Codes, knots: Knots, deceleration: Deceleration) -> Codes:
    """Add the two regimes that the filter does not choose."""
    holding = (regimes == HOLD) & (deceleration.total_ms2 < NO_TRACTION_SHARE * deceleration.resistance_ms2)
    effect_ms = knots.steps(knots.speed_ms) + deceleration.total_ms2 * knots.steps(knots.time_s)
    hunting = (regimes == HUNT) & (deceleration.total_ms2 < 0) & (effect_ms < 0)
    detailed = np.where(holding | hunting, RETAIN, regimes)
    return np.where(knots.means(knots.speed_ms) == 0, REST, detailed).astype(np.int8)


def with_switches_in_new(regimes: Codes, knots: Knots) -> Codes:
    """Give each interval that holds a switch to the new regime, as `place_switches` expects.

    Of the two intervals beside a change of regime, it is the one that differs more from its other neighbour.
    """
    accel_ms2 = knots.accel_ms2()
    jump_ms2 = np.abs(accel_ms2 - np.roll(accel_ms2, 1))
    before, after = np.roll(regimes, 1), np.roll(regimes, -1)
    holds_switch = (regimes == before) & (jump_ms2 > np.roll(jump_ms2, -2)) & (regimes != REST) & (after != REST)
    return np.where(holds_switch, after, regimes)


def place_switches(
    knots: Knots, deceleration: Deceleration, regimes: Codes, known_s: Floats | None = None
) -> Stretches:
    """`known_s` gives, per interval, the time of a switch that is already placed, and else NaN."""
    departures, arrivals = knots.offsets[:-1], knots.offsets[1:] - 1
    opens = regimes != np.roll(regimes, 1)
    opens[departures] = opens[departures + 1] = False
    end = np.flatnonzero(opens)
    start = end - 1

    duration_s = knots.time_s[end] - knots.time_s[start]
    gain_ms = knots.speed_ms[end] - knots.speed_ms[start]
    mean_ms2 = gain_ms / duration_s
    before_ms2 = _acceleration_ms2(knots, deceleration, regimes, start, start, mean_ms2)
    after_ms2 = _acceleration_ms2(knots, deceleration, regimes, end, np.minimum(end + 1, len(regimes) - 1), mean_ms2)
    # Solve share·before + (1 − share)·after = mean for the share of the interval that the old regime fills.
    bend_ms2 = before_ms2 - after_ms2
    share = np.divide(mean_ms2 - after_ms2, bend_ms2, out=np.full(len(end), 0.5), where=bend_ms2 != 0).clip(0, 1)
    share[(regimes[start] == REST) | (regimes[end] == REST)] = 0
    if known_s is not None:
        known_share = (known_s[end] - knots.time_s[start]) / duration_s
        share = np.where(np.isnan(known_share), share, known_share.clip(0, 1))

    from_start_ms = knots.speed_ms[start] + before_ms2 * share * duration_s
    from_end_ms = knots.speed_ms[end] - after_ms2 * (1 - share) * duration_s
    # The flatter side is the surer one.
    speed_ms = np.where(np.abs(before_ms2) * share < np.abs(after_ms2) * (1 - share), from_start_ms, from_end_ms).clip(
        0
    )
    first_part_m = (knots.speed_ms[start] + speed_ms) * share
    second_part_m = (knots.speed_ms[end] + speed_ms) * (1 - share)
    way_share = first_part_m / np.maximum(first_part_m + second_part_m, 1e-6)
    position_m = knots.position_m[start] + way_share * (knots.position_m[end] - knots.position_m[start])

    order = np.argsort(np.concatenate([departures, end, arrivals]), kind="stable")

    def in_order(of_knots: Floats, of_switches: Floats) -> Floats:
        return np.concatenate([of_knots[departures], of_switches, of_knots[arrivals]])[order]

    return Stretches(
        offsets=np.searchsorted(end, knots.offsets) + 2 * np.arange(len(knots.offsets)),
        regime=np.concatenate([regimes[departures + 1], regimes[end], regimes[departures]])[order],
        knot=np.concatenate([departures + 1, end, arrivals])[order],
        time_s=in_order(knots.time_s, knots.time_s[start] + share * duration_s),
        position_m=in_order(knots.position_m, position_m),
        speed_ms=in_order(knots.speed_ms, speed_ms),
    )


def _acceleration_ms2(
    knots: Knots, deceleration: Deceleration, regimes: Codes, own: Ints, beside: Ints, mean_ms2: Floats
) -> Floats:
    """The acceleration on one side of each switch, where the regime is that of the intervals `own`.

    A force is measured in the intervals `beside` the switch, and is at least what the switch's own interval shows.
    """
    regime = regimes[own]
    duration_s = np.maximum(knots.time_s[beside] - knots.time_s[beside - 1], 1e-3)
    measured_ms2 = (knots.speed_ms[beside] - knots.speed_ms[beside - 1]) / duration_s
    same = regimes[beside] == regime
    whole = same & ((regimes[beside - 1] == regime) | (regimes[beside - 1] == REST))
    traction_ms2 = np.where(whole, measured_ms2, np.maximum(measured_ms2 * same, USUAL_FORCE_MS2))
    braking_ms2 = np.where(whole, measured_ms2, np.minimum(measured_ms2 * same, -USUAL_FORCE_MS2))
    rolling_ms2 = -deceleration.total_ms2[own]
    accel_ms2 = np.where(regime == ROLL, rolling_ms2, 0.0)
    accel_ms2 = np.where(regime == THROTTLE, rolling_ms2 + deceleration.resistance_ms2[own], accel_ms2)
    accel_ms2 = np.where(regime == POWER, np.maximum(traction_ms2, mean_ms2), accel_ms2)
    return np.where(regime == BRAKE, np.minimum(braking_ms2, mean_ms2), accel_ms2)
