"""What the controls did in each interval, decided over the whole run.

A Viterbi pass finds the likeliest sequence of regimes. Each candidate sequence carries its own Kalman estimate of the
true speed, so a long stretch is judged by its whole course and not by noisy differences.
"""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.compiled import Codes, Floats, compiled
from railcoast.pipeline.settings.analysis import PhaseSettings

POWER = 0  # gathering speed under traction
HOLD = 1  # keeping one speed
TRIM = 2  # keeping about one speed, by powering and drifting
ROLL = 3  # neither traction nor brake
BRAKE = 4
RETAIN = 5  # keeping the speed down a slope, without traction
REST = 6
DECIDED = 5  # the regimes before this one compete; the others follow from them

# Negative log odds of a switch into each regime.
SWITCH_COST = (3.0, 3.0, 3.0, 1.5, 2.5)
USUAL_POWER_MS2, USUAL_BRAKE_MS2 = 0.3, 0.4
LEAST_POWER_MS2, LEAST_BRAKE_MS2 = 0.02, 0.06
HOLD_SD_MS2, TRIM_SD_MS2 = 0.003, 0.04
LOG_ROOT_TWO_PI = 0.9189


class Drag(NamedTuple):
    """How fast a rolling train would lose speed in each interval, from slope, curves and resistance."""

    total_ms2: Floats
    resistance_ms2: Floats
    sd_ms2: Floats


def threshold_regimes(knots: Knots, settings: PhaseSettings) -> Codes:
    """The plain method: each interval by its own acceleration."""
    accel_ms2 = knots.steps(knots.speed_ms) / np.maximum(knots.steps(knots.time_s), 1e-3)
    resting = knots.means(knots.speed_ms) == 0
    rules = resting, accel_ms2 > settings.accelerate_ms2, accel_ms2 < settings.brake_ms2, accel_ms2 < settings.coast_ms2
    return np.select(rules, [REST, POWER, BRAKE, ROLL], HOLD).astype(np.int8)


@compiled
def likeliest_regimes(knots: Knots, drag: Drag) -> Codes:
    regimes = np.full(len(knots.time_s), REST, dtype=np.int8)
    came_from = np.empty((len(knots.time_s), DECIDED), dtype=np.int8)
    # Per regime, of its best path: cost, estimated speed, that estimate's variance, and last acceleration.
    paths, updated = np.empty((DECIDED, 4)), np.empty((DECIDED, 4))
    for run in range(len(knots.noise_ms)):
        first, last, noise = knots.offsets[run], knots.offsets[run + 1] - 1, knots.noise_ms[run] ** 2
        paths[:] = 0.0
        best = POWER
        for i in range(first + 1, last + 1):
            span_s = max(knots.time_s[i] - knots.time_s[i - 1], 0.1)
            interval = span_s, knots.speed_ms[i], noise, drag.total_ms2[i], drag.sd_ms2[i]
            leader = (paths[best, 0], paths[best, 1], paths[best, 2], paths[best, 3])
            for regime in range(DECIDED):
                own = (paths[regime, 0], paths[regime, 1], paths[regime, 2], paths[regime, 3])
                # A path that trails by much more than a switch costs cannot win, and the reverse.
                lag = own[0] - leader[0] - SWITCH_COST[regime]
                step, came_from[i, regime] = (np.inf, 0.0, 0.0, 0.0), regime
                if lag < 3.0:
                    step = _extend(own, regime, False, interval)
                if lag > -SWITCH_COST[regime]:
                    switched = _extend(leader, regime, True, interval)
                    if switched[0] < step[0]:
                        step, came_from[i, regime] = switched, best
                updated[regime, 0], updated[regime, 1], updated[regime, 2], updated[regime, 3] = step
            paths, updated = updated, paths
            best = 0
            for regime in range(1, DECIDED):
                best = regime if paths[regime, 0] < paths[best, 0] else best
        for i in range(last, first, -1):
            regimes[i] = _in_detail(best, knots, drag, i, knots.noise_ms[run])
            best = came_from[i, best]
    return regimes


@compiled
def _extend(
    path: tuple[float, float, float, float],
    regime: int,
    switching: bool,
    interval: tuple[float, float, float, float, float],
) -> tuple[float, float, float, float]:
    """A path one interval on, in the given regime."""
    cost, speed_ms, variance, last_ms2 = path
    span_s, seen_ms, noise, drag_ms2, drag_sd_ms2 = interval
    cost += SWITCH_COST[regime] if switching else 0.0
    seen_ms2 = (seen_ms - speed_ms) / span_s
    if regime == POWER or regime == BRAKE:  # noqa: SIM109, numba compares faster than it searches
        # Any strength will do, as long as both the speed and the force go the right way.
        sign, usual_ms2, least_ms2 = (1, USUAL_POWER_MS2, LEAST_POWER_MS2)
        if regime == BRAKE:
            sign, usual_ms2, least_ms2 = (-1, USUAL_BRAKE_MS2, LEAST_BRAKE_MS2)
        strength_ms2 = min(sign * seen_ms2, sign * (seen_ms2 + drag_ms2))
        short_ms = max(least_ms2 - strength_ms2, 0.0) * span_s
        surprise = np.log(usual_ms2 * span_s) + abs(strength_ms2) / usual_ms2
        if regime == POWER and not switching and last_ms2 > LEAST_POWER_MS2:
            # Traction fades slowly with speed, so even a weak acceleration shows by its steadiness.
            spread = 3 * (variance + noise) + (0.2 * last_ms2 * span_s) ** 2
            surprise = min(surprise, _surprise((seen_ms2 - last_ms2) * span_s, spread))
        return cost + surprise + short_ms**2 / (variance + noise), seen_ms, noise, seen_ms2
    expected_ms2, sd_ms2 = 0.0, HOLD_SD_MS2
    if regime == TRIM:
        sd_ms2 = max(TRIM_SD_MS2, abs(drag_ms2))
    elif regime == ROLL:
        expected_ms2, sd_ms2 = -drag_ms2, drag_sd_ms2
    mean_ms2, variance = expected_ms2, variance + (sd_ms2 * span_s) ** 2
    if switching:
        # The switch falls anywhere within the interval.
        mean_ms2, variance = (mean_ms2 + last_ms2) / 2, variance + ((expected_ms2 - last_ms2) * span_s) ** 2 / 12
    miss_ms, gain = (seen_ms2 - mean_ms2) * span_s, variance / (variance + noise)
    return cost + _surprise(miss_ms, variance + noise), seen_ms - (1 - gain) * miss_ms, gain * noise, expected_ms2


@compiled
def _surprise(miss: float, variance: float) -> float:
    return float(0.5 * (miss * miss / variance + np.log(variance)) + LOG_ROOT_TWO_PI)


@compiled
def _in_detail(regime: int, knots: Knots, drag: Drag, i: int, noise_ms: float) -> int:
    if knots.speed_ms[i] == 0 and knots.speed_ms[i - 1] == 0:
        return REST
    if knots.speed_ms[i] == 0:
        return BRAKE
    if knots.speed_ms[i - 1] == 0:
        return POWER
    if regime == HOLD and drag.total_ms2[i] < drag.resistance_ms2[i] / 3:
        return RETAIN
    gained_ms = knots.speed_ms[i] - knots.speed_ms[i - 1]
    pushed_ms = gained_ms + drag.total_ms2[i] * (knots.time_s[i] - knots.time_s[i - 1])
    return RETAIN if regime == TRIM and drag.total_ms2[i] < 0 and pushed_ms < noise_ms else regime
