"""How likely each moment is to be the start of a run's last coasting.

The probability of a moment τ is the product of

- the likelihood of the speeds before τ, in any regime, from the forward filter of `viterbi`;
- the rate at which drivers change from that regime to rolling;
- the likelihood of the speeds after τ for a rolling train, from a Kalman filter that runs back from the braking;
- how well the speeds that the two filters give for τ agree.

One more candidate is that the train did not roll at all. So a short cruise or a brief spell of power before the
coasting widens the distribution where the speeds cannot rule it out, and moves it where they show it.
"""

import math
from typing import NamedTuple

import numpy as np

from railcoast.pipeline.classify.kalman import USUAL_FORCE_MS2, Interval, State, predict, stay
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.logarithms import log
from railcoast.pipeline.classify.regimes import BRAKE, FILTERED, POWER, ROLL
from railcoast.pipeline.classify.viterbi import HOPELESS, States, Trellis, interval_at, state_at
from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.runs.flat import offsets_of, run_of_rows

TINY = 1e-300


class Candidates(NamedTuple):
    """Possible coasting points, by run and falling time."""

    run: Ints
    time_s: Floats
    knot: Ints  # the end of the interval in which it lies
    regime: Ints  # the likeliest at the start of that interval; `ROLL` if a burst of power lies within it
    probability: Floats

    def quantile_rows(self, weight: Floats, share: Floats) -> Ints:
        """Per run, the candidate before which this share of the weight lies. The last axis of `share` is the runs."""
        total = np.bincount(self.run, weight)
        cumulative = np.cumsum(weight / np.maximum(total, TINY)[self.run])
        offsets = offsets_of(np.bincount(self.run))
        first, last = offsets[:-1], offsets[1:] - 1
        return np.searchsorted(cumulative, cumulative[last] - share).clip(first, last)


def coasting_candidates(knots: Knots, trellis: Trellis, last_knot: Ints, end_s: Floats, apart_s: float) -> Candidates:
    """Candidates `apart_s` apart, for the start of each run's rolling that ends at `end_s`, after `last_knot`."""
    unseen, unseen_cost = _after_last_knot(knots, trellis, last_knot, end_s, apart_s)
    seen, seen_cost = _before_last_knot(knots, trellis, last_knot, apart_s)
    order = np.argsort(np.concatenate([unseen[0], seen[0]]), kind="stable")
    run, time_s, knot, regime = (np.concatenate(columns)[order] for columns in zip(unseen, seen, strict=True))
    cost = np.concatenate([unseen_cost, seen_cost])[order]
    least_cost = np.minimum.reduceat(cost, np.searchsorted(run, np.arange(len(last_knot))))
    weight = np.exp(least_cost[run] - cost)
    return Candidates(run, time_s, knot, regime, weight / np.bincount(run, weight)[run])


Columns = tuple[Ints, Floats, Ints, Ints]  # the first four of `Candidates`


def _after_last_knot(
    knots: Knots, trellis: Trellis, last_knot: Ints, end_s: Floats, apart_s: float
) -> tuple[Columns, Floats]:
    """No speed tells these apart, so only the switch rates count. Each run's first is that it did not roll."""
    rates = trellis.switch_rates
    unseen_s = np.maximum(end_s - knots.time_s[last_knot], 1e-3)
    steps = np.ceil(unseen_s / apart_s).astype(np.int64)
    offsets = offsets_of(steps + 1)
    run = run_of_rows(offsets)
    step, step_s = np.arange(len(run)) - offsets[run], (unseen_s / steps)[run]

    by_way_of_rolling = np.outer(step_s * rates[ROLL, BRAKE], rates[:ROLL, ROLL])
    rate = np.where((step == 0)[:, None], rates[:ROLL, BRAKE], by_way_of_rolling)
    cost_by_regime = trellis.states[last_knot, :ROLL, 0][run] - np.log(rate)
    time_s = end_s[run] - np.maximum(step - 0.5, 0) * step_s
    return (run, time_s, last_knot[run] + 1, cost_by_regime.argmin(axis=1)), cost_by_regime.min(axis=1)


def _before_last_knot(knots: Knots, trellis: Trellis, last_knot: Ints, apart_s: float) -> tuple[Columns, Floats]:
    departures, rates = knots.offsets[:-1], trellis.switch_rates
    room = int(np.ceil(trellis.intervals[:, 0] / apart_s).sum())
    found = np.empty((room, 5))
    count = _filter_backwards(
        departures, last_knot, knots.time_s, trellis.intervals, trellis.states, rates, apart_s, found
    )
    run, knot, regime = found[:count, :3].T.astype(np.int64)
    time_s, cost = found[:count, 3:].T
    # The rolling must last until the last knot, and then end.
    cost = cost + rates[ROLL].sum() * (knots.time_s[last_knot][run] - time_s) - np.log(rates[ROLL, BRAKE])
    return (run, time_s, knot, regime), cost


@compiled
def _filter_backwards(
    departures: Ints,
    last_knot: Ints,
    time_s: Floats,
    intervals: Floats,
    states: States,
    rates: Floats,
    apart_s: float,
    found: Floats,
) -> int:
    """Fills rows of `found` with run, knot, regime, time and cost, and returns their number."""
    count = 0
    for run in range(len(last_knot)):
        interval = interval_at(intervals, last_knot[run])
        offset_variance = interval.lasting_variance + interval.local_variance
        rolling = State(0.0, interval.end_speed_ms, 0.0, interval.noise_variance, 0.0, offset_variance)
        least_cost = math.inf
        for knot in range(last_knot[run], departures[run] + 1, -1):  # a run's first interval is under power
            interval = interval_at(intervals, knot)
            forward_cost = math.inf
            for regime in range(FILTERED):
                forward_cost = min(forward_cost, states[knot - 1, regime, 0])
            if forward_cost + rolling.cost > least_cost + HOPELESS:
                break
            steps = math.ceil(interval.duration_s / apart_s)
            step_s = interval.duration_s / steps
            for step in range(steps):
                rolled_s = (step + 0.5) * step_s
                after = predict(rolling, ROLL, interval, -rolled_s)
                since_s = interval.duration_s - rolled_s
                rate, regime = _cut_off_rate(states, knot - 1, forward_cost, rates, interval, since_s, after)
                cost = forward_cost + rolling.cost - log(rate * step_s)
                found[count, 0], found[count, 1], found[count, 2] = run, knot, regime
                found[count, 3], found[count, 4] = time_s[knot] - rolled_s, cost
                count += 1
                least_cost = min(least_cost, cost)
            rolling = stay(rolling, ROLL, _backwards(interval, interval_at(intervals, knot - 1)))
    return count


@compiled
def _backwards(interval: Interval, previous: Interval) -> Interval:
    _, _, _, total_ms2, resistance_ms2, lasting, local = interval
    speed_ms, noise_variance = previous.end_speed_ms, previous.noise_variance
    return Interval(-interval.duration_s, speed_ms, noise_variance, total_ms2, resistance_ms2, lasting, local)


@compiled
def _cut_off_rate(
    states: States, knot: int, forward_cost: float, rates: Floats, interval: Interval, since_s: float, after: State
) -> tuple[float, int]:
    """The likelihood, per second, of a change to rolling `since_s` after the knot, and the likeliest regime before.

    `after` is the backward filter's state at that moment. The likelihood is relative to `forward_cost`.
    """
    total, best, best_likelihood = TINY, POWER, 0.0
    for regime in range(FILTERED):
        behind = states[knot, regime, 0] - forward_cost
        if behind > HOPELESS:
            continue
        before = predict(state_at(states, knot, regime), regime, interval, since_s)
        miss_ms = after.speed_ms - before.speed_ms
        variance = after.speed_variance + before.speed_variance
        rate = rates[regime, ROLL]
        if regime == ROLL:
            # Only a burst of power can end one rolling and start another between two knots. Its gain is uniform.
            rate = rates[ROLL, POWER] * since_s * rates[POWER, ROLL]
            most_gain_ms = USUAL_FORCE_MS2 * since_s
            miss_ms -= most_gain_ms / 2
            variance += most_gain_ms**2 / 12
        likelihood = rate * math.exp(-behind - 0.5 * miss_ms**2 / variance) / math.sqrt(2 * math.pi * variance)
        total += likelihood
        if likelihood > best_likelihood:
            best, best_likelihood = regime, likelihood
    return total, best
