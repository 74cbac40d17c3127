"""How each run was driven, in the figures that a simulator draws from."""

import numpy as np

from railcoast.pipeline.classify.forces import Intervals
from railcoast.pipeline.classify.intervals import USUAL_LENGTH_M
from railcoast.pipeline.classify.order import ACCELERATE, BRAKE, CRUISE
from railcoast.pipeline.classify.regimes import Drag
from railcoast.pipeline.classify.timeline import Timeline
from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.filter.hindrance import Envelope
from railcoast.pipeline.physics import JOULES_PER_KWH
from railcoast.pipeline.runs.flat import ratio_by_run, weighted_median_by_run
from railcoast.pipeline.runs.matched import MatchedRuns

NEAR_LIMIT_SHARE = 0.25  # cruising further below the limit obeys something else


def driving_figures(
    matched: MatchedRuns,
    intervals: Intervals,
    drag: Drag,
    timeline: Timeline,
    braking_s: Floats,
    envelopes: list[Envelope],
) -> dict[str, Floats]:
    """Per run, by their names in the runs table."""
    knots, runs = intervals.knots, matched.runs.height
    run, span_s, speed_ms = intervals.run, intervals.span_s, intervals.mean_speed_ms
    gained_ms = intervals.gained_ms
    stretch = timeline.row_at(run, knots.time_s - span_s / 2)
    phase = timeline.phase[stretch]
    pure_s = span_s * ((timeline.start_s[stretch] <= knots.time_s - span_s) & (knots.time_s <= timeline.end_s[stretch]))
    pushed_ms = intervals.rotating[run] * (gained_ms + drag.total_ms2 * span_s)

    mass_kg = matched.of_stock("mass_kg")
    force_n_per_kg, power_w_per_kg = (matched.of_stock(limit) / mass_kg for limit in ("max_force_n", "max_power_w"))
    up = np.flatnonzero((phase == ACCELERATE) & (pure_s > 0))
    available_ms = span_s[up] * np.fmin(
        force_n_per_kg[run[up]], power_w_per_kg[run[up]] / np.maximum(speed_ms[up], 0.1)
    )

    level = np.flatnonzero((phase == CRUISE) & (pure_s > 0) & (knots.time_s < braking_s[run]))
    limit_ms = _limit_over_train_ms(matched, envelopes, run[level], knots.position_m[level])
    margin_ms = limit_ms - speed_ms[level]
    near_s = span_s[level] * (margin_ms < NEAR_LIMIT_SHARE * limit_ms)

    # Summing over a stretch first lets the noise of its speeds cancel.
    work_j_per_kg = np.bincount(stretch, pushed_ms * speed_ms, len(timeline.run)).clip(0)
    traction_j_per_kg = np.bincount(timeline.run, work_j_per_kg * np.isin(timeline.phase, (ACCELERATE, CRUISE)), runs)
    down = np.flatnonzero((phase == BRAKE) & (knots.time_s > braking_s[run]) & (gained_ms < 0))
    # Rates are medians over the change of speed, so that a short spell at a steady speed does not lower them.
    return {
        "cruise_speed_ms": _longest_cruise_ms(timeline, runs),
        "cruise_margin_ms": ratio_by_run(run[level], margin_ms * near_s, near_s, runs),
        "acceleration_ms2": _mean_accel_ms2(timeline, timeline.phase == ACCELERATE, runs),
        "traction_share": weighted_median_by_run(run[up], pushed_ms[up] / available_ms, gained_ms[up], runs).clip(0),
        "braking_ms2": weighted_median_by_run(run[down], -gained_ms[down] / span_s[down], -gained_ms[down], runs),
        "traction_j_per_kg": traction_j_per_kg,
        "energy_kwh": traction_j_per_kg * mass_kg / JOULES_PER_KWH,
    }


def _limit_over_train_ms(matched: MatchedRuns, envelopes: list[Envelope], run: Ints, head_m: Floats) -> Floats:
    tail_m = head_m - np.nan_to_num(matched.length_m, nan=USUAL_LENGTH_M)[run]
    limit_ms = np.empty(len(run))
    for route, envelope in zip(matched.routes, envelopes, strict=True):
        own = slice(*np.searchsorted(run, [route.runs.start, route.runs.stop]))
        limit_ms[own] = np.minimum(envelope.limit_at(head_m[own]), envelope.limit_at(tail_m[own]))
    return limit_ms


def _mean_accel_ms2(timeline: Timeline, chosen: Flags, runs: int) -> Floats:
    gained_ms = timeline.end_speed_ms - timeline.start_speed_ms
    return ratio_by_run(timeline.run[chosen], gained_ms[chosen], timeline.duration_s[chosen], runs)


def _longest_cruise_ms(timeline: Timeline, runs: int) -> Floats:
    distance_m = (timeline.end_m - timeline.start_m) * (timeline.phase == CRUISE)
    longest_m = np.maximum.reduceat(distance_m, np.searchsorted(timeline.run, np.arange(runs)))
    longest = (distance_m == longest_m[timeline.run]) & (distance_m > 0)
    return ratio_by_run(timeline.run[longest], distance_m[longest], timeline.duration_s[longest], runs)
