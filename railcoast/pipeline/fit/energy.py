"""The work that traction did in each run, at the wheel."""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.classify.classified import ClassifiedRuns
from railcoast.pipeline.classify.force_fit import GRADIENT_RUN_M
from railcoast.pipeline.classify.intervals import Intervals
from railcoast.pipeline.classify.regimes import HOLD, HUNT, POWER, THROTTLE
from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.runs.flat import run_of_rows

UNDER_TRACTION = POWER, HOLD, HUNT, THROTTLE
METHOD_RELATIVE_SD = 0.025  # a top speed between two fixes is about 1% off, and its square twice that
LEARNT_RELATIVE_SD = 0.4  # of the resistance: where trains use power, no coasting tells a climb from resistance
MOST_MISMATCH = 0.15  # between the distance that a run's speeds add up to and the distance that it covered


class Work(NamedTuple):
    """Per run; NaN where the speeds cannot give it."""

    j_per_kg: Floats
    sd_j_per_kg: Floats


def traction_work(classified: ClassifiedRuns) -> Work:
    """The sum of ρ·(Δv²/2 + ∫d·ds) over each run's stretches under traction.

    ρ is the rotating mass factor and d the deceleration of a rolling train. A stretch runs from switch to switch, so
    the top speed counts also where it falls between two fixes.
    """
    intervals, stretches = classified.intervals, classified.controls.stretches
    knots, deceleration_ms2 = intervals.knots, classified.deceleration.total_ms2
    up_to_knot = np.cumsum(deceleration_ms2 * knots.steps(knots.position_m))
    short_of_knot_m = knots.position_m[stretches.knot] - stretches.position_m
    overcome = up_to_knot[stretches.knot] - deceleration_ms2[stretches.knot] * short_of_knot_m
    kinetic = stretches.speed_ms**2 / 2
    of_stretch = np.diff(overcome + kinetic, append=0).clip(0) * np.isin(stretches.regime, UNDER_TRACTION)
    work_j_per_kg = intervals.rotating * np.bincount(run_of_rows(stretches.offsets), of_stretch)

    # The kinetic energy at a stretch's start and end is each off by the speed times its noise.
    top_ms = np.maximum.reduceat(knots.speed_ms, knots.offsets[:-1])
    from_receiver = np.sqrt(2) * top_ms * knots.noise_ms
    from_method = METHOD_RELATIVE_SD * work_j_per_kg
    sd_j_per_kg = np.sqrt(from_receiver**2 + from_method**2 + _forces_sd_j_per_kg(classified) ** 2)
    known = _speeds_fit_distance(intervals) & ~_needs_unsurveyed_descent(intervals, work_j_per_kg)
    return Work(np.where(known, work_j_per_kg, np.nan), np.where(known, sd_j_per_kg, np.nan))


def _forces_sd_j_per_kg(classified: ClassifiedRuns) -> Floats:
    """Errors of the resistance add up along the way. Those of the gradient partly cancel."""
    intervals, knots, deceleration = classified.intervals, classified.intervals.knots, classified.deceleration
    powered_m = intervals.distance_m * np.isin(classified.controls.regimes, UNDER_TRACTION)
    level_sd = np.maximum(LEARNT_RELATIVE_SD * deceleration.resistance_ms2, classified.forces.level_sd_n_per_kg)
    # Wrong heights also make a light throttle pass for rolling, so they count along the whole way.
    unsurveyed_m = np.where(np.isnan(intervals.axis_m), 0, intervals.distance_m)
    from_heights = knots.sum_by_run(level_sd * unsurveyed_m)
    from_resistance = knots.sum_by_run(np.sqrt(deceleration.lasting_variance) * powered_m)
    alike_m = np.minimum(knots.sum_by_run(powered_m), 2 * GRADIENT_RUN_M)
    from_gradient = np.sqrt(knots.sum_by_run(deceleration.local_variance * powered_m) * alike_m)
    return np.asarray(intervals.rotating * np.sqrt(from_heights**2 + from_resistance**2 + from_gradient**2))


def _speeds_fit_distance(intervals: Intervals) -> Flags:
    """Not where the fixes missed the top speed, or the feed's speeds are stale."""
    knots = intervals.knots
    by_speeds_m = knots.sum_by_run(intervals.mean_speed_ms * intervals.span_s)
    covered_m = knots.sum_by_run(knots.steps(knots.position_m))
    return np.asarray(np.abs(by_speeds_m - covered_m) <= MOST_MISMATCH * covered_m)


def _needs_unsurveyed_descent(intervals: Intervals, work_j_per_kg: Floats) -> Flags:
    """Less work than the kinetic energy of the mean speed is possible only downhill. That takes a survey to believe."""
    departures, arrivals = intervals.knots.offsets[:-1], intervals.knots.offsets[1:] - 1
    distance_m = intervals.knots.position_m[arrivals] - intervals.knots.position_m[departures]
    mean_speed_ms = distance_m / intervals.knots.time_s[arrivals]
    return np.asarray(~intervals.surveyed & (work_j_per_kg < mean_speed_ms**2 / 2))
