"""What the runs of one track teach together: the forces on a rolling train, and the drivers' habits.

Controls and forces depend on each other, so they are learnt in turns, from a start that fits any train. This is
stochastic expectation-maximisation: each turn draws the coasting points from their distributions, so that a doubtful
point cannot harden into a sure one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railcoast.pipeline.classify.controls import Controls, infer_controls
from railcoast.pipeline.classify.force_fit import fit_forces, unknown_slope
from railcoast.pipeline.classify.forces import Forces
from railcoast.pipeline.classify.intervals import Intervals
from railcoast.pipeline.classify.regimes import (
    FILTERED,
    FOLLOWED_BY,
    HOLD,
    RETAIN,
    ROLL,
    THROTTLE,
    usual_switch_rates,
)
from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.runs.flat import spread_sample
from railcoast.pipeline.settings.analysis import PhaseSettings

# More runs or turns hardly change the figures of `benchmarks.labels`, and cost time.
MOST_RUNS, MOST_SURVEYED_RUNS = 240, 120
TURNS, SURVEYED_TURNS = 3, 2
SURE_LOSS_MS = 2.5  # a driver who means to keep the speed does not let it fall this far
USUAL_SWITCHES = 20.0  # the usual rates count as this many switches out of each regime
USUAL_RATE_SHARE = 0.25  # of each learnt rate, so that a habit that is hard to see is not ruled out
LONGEST_UNPROVEN_S = 120.0  # at the start of a coasting; chosen so that it loses `SURE_LOSS_MS` on the level


class Learnt(NamedTuple):
    forces: Forces
    switch_rates: Floats  # as `regimes.usual_switch_rates`


def learn(intervals: Intervals, settings: PhaseSettings) -> Learnt:
    runs = np.arange(len(intervals.consist))
    forces = Forces.usual(int(intervals.consist.max()) + 1)
    running_time_s = intervals.knots.time_s[intervals.knots.offsets[1:] - 1]
    switch_rates = usual_rates = usual_switch_rates(float(np.median(running_time_s)))
    surveyed = bool(intervals.surveyed.all())
    if not surveyed and len(runs) < settings.learn_gradient_min_runs:
        return Learnt(forces, switch_rates)

    sample = intervals.of(spread_sample(runs, MOST_SURVEYED_RUNS if surveyed else MOST_RUNS))
    for turn in range(SURVEYED_TURNS if surveyed else TURNS):
        controls = infer_controls(sample.knots, forces.deceleration(sample), switch_rates, settings, draw=True)
        coasting = _last_coasting(sample, controls)
        if surveyed:
            forces = fit_forces(sample, coasting, np.zeros_like(coasting), forces, None)
        else:
            # As long as no heights are known, only a clear loss of speed proves a coasting.
            slowed = _after_sure_loss(sample, controls)
            coasting = slowed | coasting if forces.slope else slowed
            steady = controls.wholly(ROLL) | controls.wholly(THROTTLE)
            slope = forces.slope or unknown_slope(float(np.nanmax(intervals.axis_m)))
            forces = fit_forces(sample, coasting, steady, forces, slope)
        if turn > 0:  # before any forces are known, a hill passes for a change of regime
            switch_rates = _switch_rates(sample, controls, usual_rates)
    return Learnt(forces, switch_rates)


def allow_for_learnt_heights(intervals: Intervals, controls: Controls) -> Controls:
    """Widen the uncertainty of coasting points that rest on learnt heights alone.

    A train that keeps its speed for minutes may be rolling downhill, or under a light throttle that was learnt as a
    descent. Its coasting may then begin anywhere before the speed falls.
    """
    if intervals.surveyed.all():
        return controls
    departures, time_s = intervals.knots.offsets[:-1], intervals.knots.time_s
    start_s = controls.at_coasting_point(controls.stretches.time_s)
    proven = _after_sure_loss(intervals, controls) & (time_s > start_s[intervals.run])
    proven_s = np.minimum.reduceat(np.where(proven, time_s, np.inf), departures)
    unproven_s = np.minimum(proven_s, controls.braking_s) - start_s
    doubtful = (unproven_s > LONGEST_UNPROVEN_S) & ~intervals.surveyed
    sd_s = np.maximum(controls.coasting_sd_s, np.where(doubtful, (unproven_s - LONGEST_UNPROVEN_S / 2) / 2, 0))
    return replace(controls, coasting_sd_s=sd_s)


def _last_coasting(intervals: Intervals, controls: Controls) -> Flags:
    """The intervals of green runs that lie in the last coasting, wherever that began."""
    run, end_s = intervals.run, intervals.knots.time_s
    within = (end_s - intervals.span_s >= controls.latest_coasting_s[run]) & (end_s <= controls.braking_s[run])
    return np.asarray(controls.wholly(ROLL) & within & (controls.green_probability[run] > 0.5))


def _after_sure_loss(intervals: Intervals, controls: Controls) -> Flags:
    """The intervals without a change of force that follow a loss of `SURE_LOSS_MS`, up to the braking point.

    They may have been taken for rolling or for a held throttle, so wrong heights cannot confirm themselves.
    """
    free = (controls.regimes == ROLL) | (controls.regimes == THROTTLE)
    free &= np.roll(free, 1) & np.roll(free, -1)
    # Each spell is lifted above the one before, so that a running maximum starts afresh in it.
    lift_ms = 1000.0 * np.cumsum(~free)
    speed_ms, previous_ms = intervals.knots.speed_ms, np.roll(intervals.knots.speed_ms, 1)
    # Two speeds in a row must be high, so that one wild speed makes no loss.
    top_ms = np.maximum.accumulate(np.minimum(speed_ms, previous_ms) + lift_ms) - lift_ms
    slow = top_ms - speed_ms > SURE_LOSS_MS
    has_been_slow = np.maximum.accumulate(slow + lift_ms) > lift_ms
    before_braking = intervals.knots.time_s <= controls.braking_s[intervals.run]
    return np.asarray(free & np.roll(has_been_slow, 1) & before_braking)


def _switch_rates(intervals: Intervals, controls: Controls, usual_rates: Floats) -> Floats:
    """Switches from each regime to each other one, over the time spent in it."""
    regimes = np.where(controls.regimes == RETAIN, HOLD, controls.regimes).astype(np.int64)
    old, new = regimes[:-1], regimes[1:]
    moving = (old < FILTERED) & (new < FILTERED)
    pair = old[moving] * FILTERED + new[moving]
    switches = np.bincount(pair, minlength=FILTERED**2).reshape(FILTERED, FILTERED)
    time_s = np.bincount(old[moving], intervals.span_s[1:][moving], FILTERED)
    rates = (switches + USUAL_SWITCHES * FOLLOWED_BY) / (time_s + USUAL_SWITCHES / usual_rates.sum(axis=1))[:, None]
    # A change of notch does not show in the regimes.
    np.fill_diagonal(rates, np.diag(usual_rates))
    return np.asarray(USUAL_RATE_SHARE * usual_rates + (1 - USUAL_RATE_SHARE) * rates)
