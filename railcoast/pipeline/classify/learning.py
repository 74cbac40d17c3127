"""Phases and forces depend on each other, so they are learnt in turns.

Rolling intervals give one linear model for resistance and, without a survey, the heights along the line. The two
come apart because resistance grows with speed and acts against both directions, while a slope does neither.
"""

import numpy as np

from railcoast.pipeline.classify.forces import (
    RUN_DOUBT,
    UNLEARNT_DOUBT,
    USUAL_RESISTANCE,
    USUAL_RESISTANCE_SD,
    Forces,
    Intervals,
    Slope,
)
from railcoast.pipeline.classify.recognise import recognise
from railcoast.pipeline.classify.regression import Design, Shared, normal_equations
from railcoast.pipeline.classify.seeds import first_guess, rolling_among
from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.physics import GRAVITY_MS2
from railcoast.pipeline.runs.flat import spread_sample
from railcoast.pipeline.settings.analysis import PhaseSettings

MOST_RUNS, MOST_SURVEYED_RUNS = 600, 120
TURNS, SURVEYED_TURNS = 4, 2
LEAST_STEP_M, MOST_STEPS = 150.0, 350
USUAL_GRADIENT_SD, LEAST_GRADIENT_SD = 0.006, 0.002
GRADIENT_RUN_M = 1200.0  # a gradient tends to last this long
LOAD_DOUBT = 0.06  # of the resistance, between runs of one day
CONSIST_DOUBT = 1.5e-5  # of C per kg, between consists of one line
LEAST_INTERVALS = 10
LEAD_S = 120.0


def learn_forces(intervals: Intervals, settings: PhaseSettings) -> Forces:
    forces = Forces.usual(int(intervals.consist.max()) + 1)
    runs = np.arange(len(intervals.consist))
    unsurveyed = not np.isnan(intervals.axis_m).all()
    learning_slope = unsurveyed and len(runs) >= settings.learn_gradient_min_runs and settings.method == "physics"
    sample = intervals.of(spread_sample(runs, MOST_RUNS if learning_slope else MOST_SURVEYED_RUNS))
    if learning_slope:
        rolling = first_guess(sample, forces.drag(sample))
        forces = _refit(sample, rolling, forces, _unknown_slope(float(np.nanmax(intervals.axis_m))))
    for _ in range(TURNS if learning_slope else SURVEYED_TURNS):
        drag = forces.drag(sample)
        recognised = recognise(sample.knots, drag, settings)
        rolling = recognised.surely_rolling(settings.green_coast_s)
        if forces.slope:
            # Where a wrong slope cut a coasting short, the time just before it holds the evidence.
            rolling = rolling_among(sample, drag, recognised.coasting(settings.green_coast_s, LEAD_S), rolling)
        forces = _refit(sample, rolling, forces, forces.slope)
    return forces


def _unknown_slope(length_m: float) -> Slope:
    steps = int(np.clip(length_m / LEAST_STEP_M, 1, MOST_STEPS))
    unknown = np.full(steps, USUAL_GRADIENT_SD)
    return Slope(max(length_m, 1) / steps, np.zeros(steps + 1), unknown, unknown)


def _refit(intervals: Intervals, rolling: Flags, forces: Forces, slope: Slope | None) -> Forces:
    """Unknowns: A, B, each consist's C, then the heights."""
    rows = np.flatnonzero(rolling)
    if len(rows) < LEAST_INTERVALS:
        return forces
    knots, consists = intervals.knots, len(forces.c)
    run, span_s, speed_ms = intervals.run[rows], intervals.span_s[rows], intervals.mean_speed_ms[rows]
    consist, rotating = intervals.consist[run], intervals.rotating[run]
    seen = -rotating * intervals.gained_ms[rows] / span_s
    seen -= GRAVITY_MS2 * intervals.gradient(intervals.surveyed_m)[rows]
    known = 2 + consists
    design = terms = Design(np.outer(consist, [0, 0, 1]) + np.arange(3), np.vander(speed_ms, 3, increasing=True))
    if slope:
        design = terms.beside(_gradient_rows(intervals, rows, slope, GRAVITY_MS2), known)
    usual = forces.a + forces.c.mean() * np.mean(speed_ms**2)
    sd = np.hypot(np.sqrt(2) * knots.noise_ms[run] / span_s, LOAD_DOUBT * usual)
    shared = Shared(run, LOAD_DOUBT * usual), Shared(intervals.wind_group[run], RUN_DOUBT * usual)
    information, vector = normal_equations(design, known + (len(slope.height_m) if slope else 0), seen, sd, *shared)

    prior = np.diag(np.append(USUAL_RESISTANCE_SD[:2], np.full(consists, CONSIST_DOUBT)) ** 2)
    prior[2:, 2:] += USUAL_RESISTANCE_SD[2] ** 2
    prior = np.linalg.inv(prior)
    information[:known, :known] += prior
    vector[:known] += prior @ np.append(USUAL_RESISTANCE[:2], np.full(consists, USUAL_RESISTANCE[2]))
    if slope:
        from_altitude, altitude_vector = _altitude_equations(intervals, slope)
        information[known:, known:] += _slope_prior(slope) + from_altitude
        vector[known:] += altitude_vector
    scale = np.diag(information) ** -0.5
    covariance = np.linalg.inv(information * np.outer(scale, scale)) * np.outer(scale, scale)
    estimate = _without_negatives(covariance @ vector, covariance, known)

    measured = np.bincount(consist, minlength=consists) >= LEAST_INTERVALS
    doubt = np.where(measured, RUN_DOUBT, UNLEARNT_DOUBT)
    if not slope:
        return Forces(estimate[0], estimate[1], estimate[2:], doubt)
    mean_terms = np.bincount(terms.columns.ravel(), terms.values.ravel(), known) / len(rows)
    level_sd = float(np.sqrt(mean_terms @ covariance[:known, :known] @ mean_terms))
    learnt = _slope_of(estimate[known:], covariance, known, slope.step_m)
    return Forces(estimate[0], estimate[1], estimate[2:known], doubt, learnt, level_sd)


def _without_negatives(estimate: Floats, covariance: Floats, coefficients: int) -> Floats:
    """The best estimate with each negative coefficient held at zero."""
    held = np.zeros(len(estimate), dtype=bool)
    bounded = estimate
    while (negative := (bounded < 0) & ~held & (np.arange(len(held)) < coefficients)).any():
        held |= negative
        bounded = estimate - covariance[:, held] @ np.linalg.solve(covariance[np.ix_(held, held)], estimate[held])
    return np.where(held, 0.0, bounded)


def _gradient_rows(intervals: Intervals, rows: Ints, slope: Slope, factor: float = 1.0) -> Design:
    """The mean gradient of each interval times a factor, as a combination of the unknown heights."""
    axis_m = np.column_stack([intervals.axis_m[rows - 1], intervals.axis_m[rows]])
    cell = slope.cell(axis_m)
    share = axis_m / slope.step_m - cell
    per_m = np.array([-factor, factor]) / intervals.distance_m[rows, None]
    return Design(np.hstack([cell, cell + 1]), np.nan_to_num(np.hstack([(1 - share) * per_m, share * per_m])))


def _altitude_equations(intervals: Intervals, slope: Slope) -> tuple[Floats, Floats]:
    """What GPS altitude tells of the heights. Its changes are used, since each receiver has its own offset."""
    gradient = intervals.gradient(intervals.altitude_m)
    moving = intervals.distance_m > LEAST_STEP_M / 3
    rows = np.flatnonzero(moving & ~np.isnan(gradient) & ~np.isnan(intervals.axis_m))
    size = len(slope.height_m)
    if len(rows) < LEAST_INTERVALS or not gradient[rows].any():
        return np.zeros((size, size)), np.zeros(size)
    jitter = np.median(np.abs(np.diff(gradient[rows]))) / 0.6745 / np.sqrt(2)
    sd = np.full(len(rows), max(jitter, LEAST_GRADIENT_SD))
    return normal_equations(
        _gradient_rows(intervals, rows, slope), size, gradient[rows], sd, Shared(intervals.run[rows], 0.0)
    )


def _slope_prior(slope: Slope) -> Floats:
    """Gradients wander round zero, about as steep as those seen so far. The first height is held at zero."""
    gradient = np.diff(slope.height_m) / slope.step_m
    seen = slope.drag_gradient_sd < LEAST_GRADIENT_SD / 2
    sd = max(np.sqrt(np.mean(gradient[seen] ** 2)), LEAST_GRADIENT_SD) if seen.any() else USUAL_GRADIENT_SD
    persistence = np.exp(-slope.step_m / GRADIENT_RUN_M)
    size = len(slope.height_m)
    change = np.array([persistence, -1 - persistence, 1]) / np.sqrt(1 - persistence**2)
    values = np.vstack([[0, 0, slope.step_m * sd], [0, -1, 1], np.tile(change, (size - 2, 1))]) / (slope.step_m * sd)
    rows = Design((np.arange(size)[:, None] + [-2, -1, 0]).clip(0), values)
    return normal_equations(rows, size, np.zeros(size), np.ones(size), Shared(np.zeros(size, dtype=np.int64), 0.0))[0]


def _slope_of(height_m: Floats, covariance: Floats, known: int, step_m: float) -> Slope:
    heights = covariance[known:, known:]
    variance = np.diag(heights)[1:] + np.diag(heights)[:-1] - 2 * np.diag(heights, 1)
    with_resistance = np.diff(covariance[known:, :known], axis=0)
    through_resistance = np.sum(
        with_resistance * np.linalg.solve(covariance[:known, :known], with_resistance.T).T, axis=1
    )
    return Slope(
        step_m, height_m, np.sqrt(variance) / step_m, np.sqrt((variance - through_resistance).clip(0)) / step_m
    )
