"""How each run was driven, in the figures that a simulator draws from."""

import numpy as np

from railcoast.pipeline.classify.classified import ClassifiedRuns
from railcoast.pipeline.classify.intervals import USUAL_LENGTH_M
from railcoast.pipeline.classify.timeline import ACCELERATE, BRAKE, CRUISE, Timeline
from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.fit.energy import traction_work
from railcoast.pipeline.fit.speed_limits import SpeedLimits
from railcoast.pipeline.physics import JOULES_PER_KWH
from railcoast.pipeline.runs.flat import ratio_by_run, weighted_median_by_run
from railcoast.pipeline.runs.matched import MatchedRuns

NEAR_LIMIT_SHARE = 0.25  # cruising further below the limit obeys something else


def driving_figures(matched: MatchedRuns, classified: ClassifiedRuns, limits: list[SpeedLimits]) -> dict[str, Floats]:
    """Per run, by their names in the runs table; NaN for a run whose fixes do not show its driving."""
    intervals, timeline, runs = classified.intervals, classified.timeline, matched.runs.height
    end_s = intervals.knots.time_s
    stretch = timeline.row_at(intervals.run, end_s - intervals.span_s / 2)
    phase = timeline.phase[stretch]
    in_one_phase = (timeline.start_s[stretch] <= end_s - intervals.span_s) & (end_s <= timeline.end_s[stretch])
    in_one_phase &= intervals.span_s > 0
    approaching = end_s > classified.controls.braking_s[intervals.run]

    accelerating = np.flatnonzero((phase == ACCELERATE) & in_one_phase)
    cruising = np.flatnonzero((phase == CRUISE) & in_one_phase & ~approaching)
    braking = np.flatnonzero((phase == BRAKE) & approaching & (intervals.gained_ms < 0))
    work = traction_work(classified)
    figures = {
        "cruise_speed_ms": _longest_cruise_ms(timeline, runs),
        "cruise_margin_ms": _cruise_margin_ms(matched, classified, limits, cruising),
        "acceleration_ms2": _mean_acceleration_ms2(timeline, runs),
        "traction_share": _traction_share(matched, classified, accelerating),
        "braking_ms2": _usual_braking_ms2(classified, braking, runs),
        "traction_j_per_kg": work.j_per_kg,
        "traction_sd_j_per_kg": work.sd_j_per_kg,
        "energy_kwh": work.j_per_kg * matched.of_stock("mass_kg") / JOULES_PER_KWH,
    }
    return {name: np.where(classified.shows_driving, values, np.nan) for name, values in figures.items()}


def _longest_cruise_ms(timeline: Timeline, runs: int) -> Floats:
    distance_m = (timeline.end_m - timeline.start_m) * (timeline.phase == CRUISE)
    longest_m = np.maximum.reduceat(distance_m, np.searchsorted(timeline.run, np.arange(runs)))
    longest = (distance_m == longest_m[timeline.run]) & (distance_m > 0)
    return ratio_by_run(timeline.run[longest], distance_m[longest], timeline.duration_s[longest], runs)


def _cruise_margin_ms(
    matched: MatchedRuns, classified: ClassifiedRuns, limits: list[SpeedLimits], rows: Ints
) -> Floats:
    """The mean distance below the lowest limit between the train's head and tail."""
    intervals = classified.intervals
    run, head_m = intervals.run[rows], intervals.knots.position_m[rows]
    tail_m = head_m - np.nan_to_num(matched.length_m, nan=USUAL_LENGTH_M)[run]
    limit_ms = np.empty(len(run))
    for route, route_limits in zip(matched.routes, limits, strict=True):
        own = slice(*np.searchsorted(run, [route.runs.start, route.runs.stop]))
        limit_ms[own] = np.minimum(route_limits.at(head_m[own]), route_limits.at(tail_m[own]))
    margin_ms = limit_ms - intervals.mean_speed_ms[rows]
    near_limit_s = intervals.span_s[rows] * (margin_ms < NEAR_LIMIT_SHARE * limit_ms)
    return ratio_by_run(run, margin_ms * near_limit_s, near_limit_s, matched.runs.height)


def _mean_acceleration_ms2(timeline: Timeline, runs: int) -> Floats:
    own = timeline.phase == ACCELERATE
    gained_ms = timeline.end_speed_ms - timeline.start_speed_ms
    return ratio_by_run(timeline.run[own], gained_ms[own], timeline.duration_s[own], runs)


def _traction_share(matched: MatchedRuns, classified: ClassifiedRuns, rows: Ints) -> Floats:
    """A median over the speed gained, so that a short spell at a steady speed does not lower it."""
    intervals = classified.intervals
    run, gained_ms = intervals.run[rows], intervals.gained_ms[rows]
    effect_ms2 = gained_ms / intervals.span_s[rows] + classified.deceleration.total_ms2[rows]
    used_n = effect_ms2 * intervals.rotating[run] * matched.of_stock("mass_kg")[run]
    by_power_n = matched.of_stock("max_power_w")[run] / np.maximum(intervals.mean_speed_ms[rows], 0.1)
    available_n = np.fmin(matched.of_stock("max_force_n")[run], by_power_n)
    return weighted_median_by_run(run, used_n / available_n, gained_ms, matched.runs.height).clip(0)


def _usual_braking_ms2(classified: ClassifiedRuns, rows: Ints, runs: int) -> Floats:
    """A median over the speed lost."""
    intervals = classified.intervals
    lost_ms = -intervals.gained_ms[rows]
    return weighted_median_by_run(intervals.run[rows], lost_ms / intervals.span_s[rows], lost_ms, runs)
