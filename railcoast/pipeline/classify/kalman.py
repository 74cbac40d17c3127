"""How well one regime explains the next speed: one step of a Kalman filter.

Within a regime the speed v obeys dv/dt = expected acceleration + offset. With d the deceleration of a rolling train
and r the part of it that is resistance:

    regime          expected    offset
    POWER, BRAKE    −d          the force per unit of inertia, which drifts
    HOLD, HUNT      0           the pull back to a set speed, round which the speed wobbles a little or much
    THROTTLE        r − d       how far the force is from the resistance
    ROLL            −d          the error in d

The filter's state is the speed and the offset. A cost is a negative log-likelihood.
"""

import math
from typing import NamedTuple

from railcoast.pipeline.classify.logarithms import log
from railcoast.pipeline.classify.regimes import BRAKE, HOLD, HUNT, POWER, ROLL, THROTTLE
from railcoast.pipeline.compiled import compiled

# All of these are round figures for passenger trains, not fitted to any data.
USUAL_FORCE_MS2 = 0.4  # of traction or brake
LEAST_TRACTION_MS2 = 0.05  # a weaker force only holds the speed
LEAST_BRAKING_MS2 = 0.08  # below the lightest notch of a service brake
FORCE_DRIFT_SHARE, FORCE_DRIFT_MS2 = 0.15, 0.02  # per `DRIFT_S`, as traction fades with speed
DRIFT_S = 10.0
HOLD_SD_MS, HUNT_SD_MS = 0.05, 0.5  # round the set speed
SETTLING_SD_MS = 0.3  # how far from the set speed a hold begins
SET_SPEED_DRIFT_MS = 0.02  # per `DRIFT_S`
THROTTLE_SD_SHARE = 0.4  # of the resistance
CORRECTION_S = 15.0  # a driver or controller corrects the speed about this soon
MEMORY_S = 90.0  # a gradient, a gust or a notch lasts about this long
# One speed in a hundred is taken to be five times as noisy as the others.
OUTLIER_COST, OUTLIER_VARIANCE_FACTOR = math.log(100), 25.0


class State(NamedTuple):
    """The cost of a run's speeds so far, and the estimate that they give."""

    cost: float
    speed_ms: float
    offset_ms2: float
    speed_variance: float
    covariance: float
    offset_variance: float


class Interval(NamedTuple):
    """One interval between knots. A negative duration runs the filter backwards in time."""

    duration_s: float
    end_speed_ms: float
    noise_variance: float  # of that speed
    deceleration_ms2: float  # of a rolling train
    resistance_ms2: float
    lasting_variance: float  # of the deceleration, as in `forces.Deceleration`
    local_variance: float


@compiled
def expected_ms2(regime: int, interval: Interval) -> float:
    if regime == HOLD or regime == HUNT:  # noqa: SIM109, numba compares faster than it searches
        return 0.0
    if regime == THROTTLE:
        return interval.resistance_ms2 - interval.deceleration_ms2
    return -interval.deceleration_ms2


@compiled
def _offset_variance(regime: int, interval: Interval) -> float:
    """Of the offset at the start of a regime."""
    if regime <= HUNT:
        return (max(SETTLING_SD_MS, _wobble_sd_ms(regime)) / CORRECTION_S) ** 2
    from_force = 0.0 if regime == ROLL else (THROTTLE_SD_SHARE * interval.resistance_ms2) ** 2
    return interval.lasting_variance + interval.local_variance + from_force


@compiled
def _wobble_sd_ms(regime: int) -> float:
    return HOLD_SD_MS if regime == HOLD else HUNT_SD_MS


@compiled
def predict(state: State, regime: int, interval: Interval, duration_s: float) -> State:
    """The state after `duration_s` more of the regime."""
    elapsed_s = abs(duration_s)
    if regime == HOLD or regime == HUNT:  # noqa: SIM109
        return _return_to_set_speed(state, _wobble_sd_ms(regime), duration_s)
    if regime <= BRAKE:
        retained = 1.0
        drift_ms2 = FORCE_DRIFT_SHARE * abs(state.offset_ms2) + FORCE_DRIFT_MS2
        added_variance = drift_ms2**2 * elapsed_s / DRIFT_S
    else:
        variance = _offset_variance(regime, interval)
        changing_share = 1 - interval.lasting_variance / variance
        retained = MEMORY_S / (MEMORY_S + changing_share * elapsed_s)
        added_variance = (1 - retained**2) * variance
    offset_ms2 = retained * state.offset_ms2
    offset_variance = retained**2 * state.offset_variance + added_variance
    covariance = retained * state.covariance
    return State(
        state.cost,
        state.speed_ms + (expected_ms2(regime, interval) + offset_ms2) * duration_s,
        offset_ms2,
        state.speed_variance + 2 * covariance * duration_s + offset_variance * duration_s**2,
        covariance + offset_variance * duration_s,
        offset_variance,
    )


@compiled
def _return_to_set_speed(state: State, wobble_sd_ms: float, duration_s: float) -> State:
    """An Ornstein-Uhlenbeck process round the set speed, which is the speed plus `CORRECTION_S` times the offset."""
    retained = CORRECTION_S / (CORRECTION_S + duration_s)
    lever_s = (1 - retained) * CORRECTION_S
    wobble_variance = (1 - retained**2) * wobble_sd_ms**2
    drift_variance = SET_SPEED_DRIFT_MS**2 * duration_s / DRIFT_S
    carried_variance = state.speed_variance + 2 * lever_s * state.covariance + lever_s**2 * state.offset_variance
    return State(
        state.cost,
        state.speed_ms + lever_s * state.offset_ms2,
        retained * state.offset_ms2,
        carried_variance + wobble_variance + drift_variance,
        retained * (state.covariance + lever_s * state.offset_variance) - wobble_variance / CORRECTION_S,
        retained**2 * state.offset_variance + wobble_variance / CORRECTION_S**2,
    )


@compiled
def normal_cost(miss: float, variance: float) -> float:
    return 0.5 * (miss**2 / variance + log(2 * math.pi * variance))


@compiled
def _observe(state: State, interval: Interval) -> State:
    """Kalman's update with the measured speed."""
    miss_ms = interval.end_speed_ms - state.speed_ms
    variance = state.speed_variance + interval.noise_variance
    cost = normal_cost(miss_ms, variance)
    if miss_ms**2 > 2 * OUTLIER_COST * variance:
        outlier_variance = state.speed_variance + OUTLIER_VARIANCE_FACTOR * interval.noise_variance
        outlier_cost = OUTLIER_COST + normal_cost(miss_ms, outlier_variance)
        if outlier_cost < cost:
            cost, variance = outlier_cost, outlier_variance
    speed_gain, offset_gain = state.speed_variance / variance, state.covariance / variance
    return State(
        state.cost + cost,
        state.speed_ms + speed_gain * miss_ms,
        state.offset_ms2 + offset_gain * miss_ms,
        (1 - speed_gain) * state.speed_variance,
        (1 - speed_gain) * state.covariance,
        state.offset_variance - offset_gain * state.covariance,
    )


@compiled
def stay(state: State, regime: int, interval: Interval) -> State:
    """The state after a whole interval more of the same regime. A force too weak for its regime costs extra."""
    after = _observe(predict(state, regime, interval, interval.duration_s), interval)
    if regime > BRAKE:
        return after
    lacking_ms2 = LEAST_TRACTION_MS2 - after.offset_ms2 if regime == POWER else LEAST_BRAKING_MS2 + after.offset_ms2
    cost = after.cost + 0.5 * max(lacking_ms2, 0.0) ** 2 / after.offset_variance
    return State(cost, after.speed_ms, after.offset_ms2, after.speed_variance, after.covariance, after.offset_variance)


@compiled
def switch(state: State, old: int, new: int, interval: Interval) -> State:
    """The state after an interval at any moment of which the driver changes from the old regime to the new."""
    duration_s = interval.duration_s
    old_ms2 = expected_ms2(old, interval) + state.offset_ms2
    if new <= BRAKE:
        return _apply_force(state, old_ms2, new, interval, old == new)
    new_ms2 = expected_ms2(new, interval)
    offset_variance = _offset_variance(new, interval)
    # The share of the interval before the switch is uniform: its mean is 1/2, its variance 1/12, its mean square 1/3.
    from_moment = (new_ms2 - old_ms2) ** 2 / 12
    from_offsets = (state.offset_variance + offset_variance) / 3
    predicted = State(
        state.cost,
        state.speed_ms + (old_ms2 + new_ms2) / 2 * duration_s,
        0.0,
        state.speed_variance + (from_moment + from_offsets) * duration_s**2,
        offset_variance * duration_s / 2,
        offset_variance,
    )
    return _observe(predicted, interval)


@compiled
def _apply_force(state: State, old_ms2: float, regime: int, interval: Interval, another_notch: bool) -> State:
    """Traction or brake of unknown strength. Its effect on the speed is exponentially distributed."""
    sign = 1.0 if regime == POWER else -1.0
    duration_s = interval.duration_s
    measured_ms2 = (interval.end_speed_ms - state.speed_ms) / duration_s
    force_ms2 = sign * (measured_ms2 + interval.deceleration_ms2)
    if another_notch:
        effect_ms2 = force_ms2 - (LEAST_TRACTION_MS2 if regime == POWER else LEAST_BRAKING_MS2)
    else:
        # The force may have come on so late that the old regime fills the interval.
        effect_ms2 = sign * (measured_ms2 - old_ms2)
    noise_variance = (state.speed_variance + interval.noise_variance) / duration_s**2
    cost = log(USUAL_FORCE_MS2 * duration_s) + abs(effect_ms2) / USUAL_FORCE_MS2
    cost += min(effect_ms2, 0.0) ** 2 / noise_variance
    # The interval holds only a part of the new force.
    offset_ms2 = sign * max(force_ms2, 0.0 if another_notch else USUAL_FORCE_MS2)
    offset_variance = noise_variance + (offset_ms2 / 2) ** 2
    return State(state.cost + cost, interval.end_speed_ms, offset_ms2, interval.noise_variance, 0.0, offset_variance)
