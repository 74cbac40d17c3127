"""The likeliest sequence of regimes, decided over the whole run.

Each regime keeps the best path that ends in it, and each path carries its own Kalman filter. A long stretch is
therefore judged by its whole course, and not by noisy differences of speed. Where two paths meet, the likelier
goes on with the sum of their likelihoods, so that the costs also serve `coasting_candidates` as probabilities.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railcoast.pipeline.classify.forces import Deceleration
from railcoast.pipeline.classify.kalman import Interval, State, stay, switch
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.logarithms import cost_of_either, log
from railcoast.pipeline.classify.regimes import BRAKE, FILTERED, HOLD, POWER, REST, THROTTLE
from railcoast.pipeline.classify.stretches import with_switches_in_new
from railcoast.pipeline.compiled import Codes, Floats, Ints, compiled

SHORTEST_INTERVAL_S = 0.1
IMPOSSIBLE = 1e9  # a cost
HOPELESS = 8.0  # a path that trails by this cost is 3,000 times less likely, and is not followed
OVERTAKEN = 4.0  # nor is one that trails a fresh switch into its own regime by this cost
STANDSTILL_SD_MS = 1.0  # departure and arrival are estimated moments, so their zero speed is loose
AT_DEPARTURE = State(0.0, 0.0, 0.0, STANDSTILL_SD_MS**2, 0.0, 1.0)  # with any acceleration
ANY = -1
# A driver who holds the throttle to keep a speed reacts within about this time once it has fallen this far.
REACTION_S, MOST_SAG_MS = 10.0, 3.0
BALANCE_SHARE = 0.2  # of the resistance; wind and load leave about this much of it unknown

States = NDArray[np.float32]


class Trellis(NamedTuple):
    """The best path into each regime at each knot."""

    intervals: Floats  # (knots, fields of `Interval`)
    states: States  # (knots, regimes, fields of `State`)
    came_from: Codes  # (knots, regimes): the path's regime at the knot before
    switch_rates: Floats  # (regimes, regimes), a second


def fill_trellis(knots: Knots, deceleration: Deceleration, switch_rates: Floats) -> Trellis:
    duration_s = np.maximum(knots.steps(knots.time_s), SHORTEST_INTERVAL_S)
    noise_ms = np.where(knots.speed_ms == 0, STANDSTILL_SD_MS, np.repeat(knots.noise_ms, np.diff(knots.offsets)))
    intervals = np.column_stack([duration_s, knots.speed_ms, noise_ms**2, *deceleration])
    states = np.zeros((len(duration_s), FILTERED, len(State._fields)), dtype=np.float32)
    states[:, :, 0] = IMPOSSIBLE
    states[knots.offsets[:-1], POWER] = AT_DEPARTURE
    came_from = np.zeros((len(duration_s), FILTERED), dtype=np.int8)
    _filter_forwards(knots.offsets, intervals, -np.log(switch_rates), switch_rates.sum(axis=1), states, came_from)
    return Trellis(intervals, states, came_from, switch_rates)


def likeliest_regimes(knots: Knots, trellis: Trellis) -> Codes:
    """The regime at the end of each interval. A switch lies within the first interval of the new regime."""
    regimes = np.full(len(knots.time_s), REST, dtype=np.int8)
    departures, arrivals = knots.offsets[:-1], knots.offsets[1:] - 1
    trace_back(trellis.came_from, departures, arrivals, np.full(len(arrivals), BRAKE), regimes)
    # Traction and brake may have any strength, so the filter can be an interval off with the switch between them.
    regimes[(regimes == BRAKE) & (np.roll(regimes, 1) == POWER) & (knots.steps(knots.speed_ms) > 0)] = POWER
    before_braking = (regimes == POWER) & (np.roll(regimes, -1) == BRAKE)
    return np.where(before_braking, with_switches_in_new(regimes, knots), regimes)


@compiled
def trace_back(came_from: Codes, departures: Ints, ends: Ints, end_regimes: Ints, regimes: Codes) -> None:
    """Write into `regimes` each run's best path that has the given regime at the knot `ends`."""
    for run in range(len(ends)):
        regime = end_regimes[run]
        for knot in range(ends[run], departures[run], -1):
            regimes[knot] = regime
            regime = came_from[knot, regime]


@compiled
def interval_at(intervals: Floats, i: int) -> Interval:
    row = intervals[i]
    return Interval(row[0], row[1], row[2], row[3], row[4], row[5], row[6])


@compiled
def state_at(states: States, i: int, regime: int) -> State:
    own = states[i, regime]
    real = np.float64
    return State(real(own[0]), real(own[1]), real(own[2]), real(own[3]), real(own[4]), real(own[5]))


@compiled
def _filter_forwards(
    offsets: Ints, intervals: Floats, switch_costs: Floats, leaving_rates: Floats, states: States, came_from: Codes
) -> None:
    """Extend each regime's path knot by knot. `states` comes with the departures, and all else impossible."""
    throttle_set_ms = 0.0  # the speed at which the `THROTTLE` path entered that regime
    for run in range(len(offsets) - 1):
        for i in range(offsets[run] + 1, offsets[run + 1]):
            interval = interval_at(intervals, i)
            log_duration = log(interval.duration_s)
            # A train that comes to rest brakes, and one that leaves rest powers.
            forced = BRAKE if interval.end_speed_ms == 0 else POWER if intervals[i - 1, 1] == 0 else ANY
            for regime in range(FILTERED):
                if forced != ANY and regime != forced:
                    continue
                old, entry_cost = _best_entry(states, i - 1, switch_costs, regime)
                switched = switch(state_at(states, i - 1, old), old, regime, interval)
                switched_cost = switched.cost + max(switch_costs[old, regime] - log_duration, 0.0)

                stayed, stayed_cost = switched, math.inf
                if states[i - 1, regime, 0] < entry_cost - log_duration + OVERTAKEN:
                    leaving_rate = leaving_rates[regime] + _haste(regime, interval, throttle_set_ms)
                    stayed = stay(state_at(states, i - 1, regime), regime, interval)
                    stayed_cost = stayed.cost + leaving_rate * interval.duration_s

                switches = switched_cost < stayed_cost
                _store(states, i, regime, switched if switches else stayed)
                states[i, regime, 0] = cost_of_either(switched_cost, stayed_cost)
                came_from[i, regime] = old if switches else regime
                if switches and regime == THROTTLE:
                    throttle_set_ms = interval.end_speed_ms


@compiled
def _haste(regime: int, interval: Interval, throttle_set_ms: float) -> float:
    """A further rate of leaving, per second, for a regime that has lost its point."""
    if regime == THROTTLE and interval.end_speed_ms < throttle_set_ms - MOST_SAG_MS:
        return 1 / REACTION_S
    # Where a known descent just balances the resistance, a train that keeps its speed uses no force: it rolls.
    balance_ms2 = BALANCE_SHARE * interval.resistance_ms2
    if regime == HOLD and abs(interval.deceleration_ms2) < balance_ms2 and interval.local_variance < balance_ms2**2:
        return 1 / (2 * REACTION_S)
    return 0.0


@compiled
def _best_entry(states: States, i: int, switch_costs: Floats, new: int) -> tuple[int, float]:
    """The regime from which a switch into `new` is likeliest after knot `i`, and the cost of its path and switch."""
    best, best_cost = 0, math.inf
    for old in range(FILTERED):
        cost = states[i, old, 0] + switch_costs[old, new]
        if cost < best_cost:
            best, best_cost = old, cost
    return best, best_cost


@compiled
def _store(states: States, i: int, regime: int, state: State) -> None:
    for field in range(len(state)):
        states[i, regime, field] = state[field]
