"""Resistance and, without a survey, the heights along a track, from the intervals in which the force is known.

Over an interval of a rolling train, per kg and with h the unknown heights,

    −ρ·Δv/Δt − g·(surveyed gradient) = A + B·v + C·v² + g·Δh/Δs + wind of the day + load of the run + noise

Under a held throttle the same holds but for one unknown force, so such intervals show how the gradient changes and
not its level. The model is linear, and is solved with normal priors. It serves to tell the regimes apart; the
resistance and heights that are published come from `fit`, which sees all tracks.
"""

import numpy as np

from railcoast.pipeline.classify.forces import (
    UNKNOWN_GRADIENT_SD,
    UNMEASURED_RELATIVE_SD,
    USUAL_RESISTANCE,
    USUAL_RESISTANCE_SD,
    WIND_RELATIVE_SD,
    Forces,
    Slope,
)
from railcoast.pipeline.classify.intervals import Intervals
from railcoast.pipeline.classify.regression import Design, RandomEffect, normal_equations
from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.physics import GRAVITY_MS2

LEAST_STEP_M, MOST_STEPS = 150.0, 250  # between the unknown heights; a train is about that long
GRADIENT_RUN_M = 1200.0  # a gradient tends to last this long
LEAST_GRADIENT_SD = 0.002  # the prior of even the flattest track allows this much
LOAD_RELATIVE_SD = 0.06  # of the resistance, between the runs of one day
CONSIST_C_SD = 1.5e-5  # of C per kg, between the consists of one track
STEADY_FORCE_SD_N_PER_KG = 0.5  # all but free, so that a stretch that may be coasting cannot pass for a hill
THROTTLE_DRIFT_N_PER_KG = 0.02  # how much of that force a driver adjusts unnoticed
ALTITUDE_SD_FACTOR = 3.0  # the error of an altitude lasts for some nine intervals, which count as one
LEAST_INTERVALS = 10
UNCOASTED_SD_N_PER_KG = 0.015  # where no train surely coasts, drivers who all ease off at one place pass for a hill
MAD_TO_SD = 1.4826

Equations = tuple[Floats, Floats]  # the information matrix and vector


def unknown_slope(length_m: float) -> Slope:
    steps = int(np.clip(length_m / LEAST_STEP_M, 1, MOST_STEPS))
    gradient_sd = np.full(steps, UNKNOWN_GRADIENT_SD)
    return Slope(max(length_m, 1) / steps, np.zeros(steps + 1), gradient_sd, np.tile(GRAVITY_MS2 * gradient_sd, (2, 1)))


def fit_forces(intervals: Intervals, coasting: Flags, steady: Flags, forces: Forces, slope: Slope | None) -> Forces:
    """`steady` intervals have a constant but unknown force. The unknowns are A, B, each consist's C, the heights."""
    if coasting.sum() + steady.sum() < LEAST_INTERVALS:
        return forces
    consists = len(forces.c)
    coefficients = 2 + consists
    size = coefficients + (len(slope.height_m) if slope else 0)
    speed_ms = float(intervals.mean_speed_ms[coasting | steady].mean())
    terms = np.concatenate([[1, speed_ms], np.full(consists, speed_ms**2 / consists)])
    typical_n_per_kg = forces.a + forces.b * speed_ms + forces.c.mean() * speed_ms**2

    information, vector = np.zeros((size, size)), np.zeros(size)
    parts = [(slice(coefficients), _resistance_prior(consists))]
    if coasting.any():
        parts.append((slice(size), _coasting_equations(intervals, coasting, slope, size, typical_n_per_kg)))
    if slope:
        heights = slice(coefficients, size)
        parts.append((heights, _slope_prior(slope)))
        parts.append((heights, _altitude_equations(intervals, slope)))
        if steady.any():
            parts.append((heights, _steady_equations(intervals, steady, slope)))
    for unknowns, (part_information, part_vector) in parts:
        information[unknowns, unknowns] += part_information
        vector[unknowns] += part_vector
    # The unknowns differ by many orders of magnitude, so the matrix is scaled before it is inverted.
    scale = np.outer(*[np.diag(information) ** -0.5] * 2)
    covariance = np.linalg.inv(information * scale) * scale
    estimate = _without_negatives(covariance @ vector, covariance, coefficients)

    a, b, c = estimate[0], estimate[1], estimate[2:coefficients]
    measured = np.bincount(intervals.consist[intervals.run[coasting]], minlength=consists) >= LEAST_INTERVALS
    if not slope:
        return Forces(a, b, c, np.where(measured, WIND_RELATIVE_SD, UNMEASURED_RELATIVE_SD))
    coasted = slope.cell(intervals.knots.means(intervals.axis_m)[coasting])
    learnt = _slope_of(estimate[coefficients:], covariance, terms, slope.step_m, coasted)
    level_sd = float(np.sqrt(terms @ covariance[:coefficients, :coefficients] @ terms))
    return Forces(a, b, c, np.full(consists, WIND_RELATIVE_SD), learnt, level_sd)


def _measured_n_per_kg(intervals: Intervals, rows: Ints) -> tuple[Floats, Floats]:
    """The force against the train that a survey does not explain, and its standard deviation from the receiver."""
    run, duration_s = intervals.run[rows], intervals.span_s[rows]
    from_inertia = -intervals.rotating[run] * intervals.gained_ms[rows] / duration_s
    from_gradient = GRAVITY_MS2 * intervals.gradient(intervals.surveyed_m)[rows]
    # The difference of two independent speeds has √2 times their noise.
    return from_inertia - from_gradient, np.sqrt(2) * intervals.knots.noise_ms[run] / duration_s


def _coasting_equations(
    intervals: Intervals, coasting: Flags, slope: Slope | None, size: int, typical_n_per_kg: float
) -> Equations:
    rows = np.flatnonzero(coasting)
    run = intervals.run[rows]
    measured, noise_sd = _measured_n_per_kg(intervals, rows)
    columns = np.column_stack([0 * run, 0 * run + 1, 2 + intervals.consist[run]])
    design = Design(columns, np.vander(intervals.mean_speed_ms[rows], 3, increasing=True))
    if slope:
        design = design.beside(_gradient_design(intervals, rows, slope, GRAVITY_MS2), size - len(slope.height_m))
    load = RandomEffect(run, LOAD_RELATIVE_SD * typical_n_per_kg)
    wind = RandomEffect(intervals.wind_group[run], WIND_RELATIVE_SD * typical_n_per_kg)
    return normal_equations(design, size, measured, np.hypot(noise_sd, load.sd), load, wind)


def _steady_equations(intervals: Intervals, steady: Flags, slope: Slope) -> Equations:
    rows = np.flatnonzero(steady)
    measured, noise_sd = _measured_n_per_kg(intervals, rows)
    stretch = np.cumsum(np.diff(rows, prepend=-2) > 1).astype(np.int64)
    design = _gradient_design(intervals, rows, slope, GRAVITY_MS2)
    sd = np.hypot(noise_sd, THROTTLE_DRIFT_N_PER_KG)
    force = RandomEffect(stretch, STEADY_FORCE_SD_N_PER_KG)
    return normal_equations(design, len(slope.height_m), measured, sd, force)


def _altitude_equations(intervals: Intervals, slope: Slope) -> Equations:
    """What GPS altitude tells of the heights. Its changes are used, since each receiver has its own offset."""
    gradient = intervals.gradient(intervals.altitude_m)
    moving = intervals.distance_m > LEAST_STEP_M / 3
    rows = np.flatnonzero(moving & ~np.isnan(gradient) & ~np.isnan(intervals.axis_m))
    size = len(slope.height_m)
    if len(rows) < LEAST_INTERVALS or not gradient[rows].any():
        return np.zeros((size, size)), np.zeros(size)
    design = _gradient_design(intervals, rows, slope, 1.0)
    # Altitude drifts smoothly, so its error shows against the heights so far and not from one fix to the next.
    miss = gradient[rows] - design.times(slope.height_m)
    sd = max(MAD_TO_SD * float(np.median(np.abs(miss))), LEAST_GRADIENT_SD)
    drift = RandomEffect(intervals.run[rows], sd / 2)
    return normal_equations(design, size, gradient[rows], np.maximum(ALTITUDE_SD_FACTOR * sd, np.abs(miss)), drift)


def _gradient_design(intervals: Intervals, rows: Ints, slope: Slope, factor: float) -> Design:
    """The mean gradient of each interval times a factor, as a combination of the unknown heights."""
    ends_m = np.column_stack([intervals.axis_m[rows - 1], intervals.axis_m[rows]])
    cell = slope.cell(ends_m)
    share = ends_m / slope.step_m - cell
    per_m = np.array([-factor, factor]) / intervals.distance_m[rows, None]
    values = np.hstack([(1 - share) * per_m, share * per_m])
    return Design(np.hstack([cell, cell + 1]), np.nan_to_num(values))


def _resistance_prior(consists: int) -> Equations:
    mean = np.append(USUAL_RESISTANCE[:2], np.full(consists, USUAL_RESISTANCE[2]))
    covariance = np.diag(np.append(USUAL_RESISTANCE_SD[:2], np.full(consists, CONSIST_C_SD)) ** 2)
    covariance[2:, 2:] += USUAL_RESISTANCE_SD[2] ** 2
    information = np.linalg.inv(covariance)
    return information, information @ mean


def _slope_prior(slope: Slope) -> Equations:
    """Gradients are a first-order autoregression round zero, as steep as those so far. The first height is zero."""
    size = len(slope.height_m)
    gradient = np.diff(slope.height_m) / slope.step_m
    sd = max(float(np.sqrt(np.mean(gradient**2 + slope.gradient_sd**2))), LEAST_GRADIENT_SD)
    persistence = np.exp(-slope.step_m / GRADIENT_RUN_M)
    gradients = np.diff(np.eye(size), axis=0) / slope.step_m
    innovations = (gradients[1:] - persistence * gradients[:-1]) / np.sqrt(1 - persistence**2)
    standardised = np.vstack([np.eye(1, size), gradients[:1] / sd, innovations / sd])
    return standardised.T @ standardised, np.zeros(size)


def _without_negatives(estimate: Floats, covariance: Floats, coefficients: int) -> Floats:
    """The best estimate with each negative coefficient held at zero."""
    is_coefficient = np.arange(len(estimate)) < coefficients
    held = np.zeros(len(estimate), dtype=bool)
    bounded = estimate
    while (negative := (bounded < 0) & is_coefficient & ~held).any():
        held |= negative
        pull = np.linalg.solve(covariance[np.ix_(held, held)], estimate[held])
        bounded = estimate - covariance[:, held] @ pull
    return np.where(held, 0.0, bounded)


def _slope_of(height_m: Floats, covariance: Floats, terms: Floats, step_m: float, coasted: Ints) -> Slope:
    """`terms` turns the coefficients into the resistance at a typical speed. `coasted` has each coasting's cell."""
    coefficients, heights = slice(len(terms)), slice(len(terms), None)
    of_heights = covariance[heights, heights]
    rise_variance = np.diag(of_heights)[1:] + np.diag(of_heights)[:-1] - 2 * np.diag(of_heights, 1)
    gradient_sd = np.sqrt(rise_variance) / step_m
    resistance_variance = terms @ covariance[coefficients, coefficients] @ terms
    with_resistance = GRAVITY_MS2 * np.diff(covariance[heights, coefficients] @ terms) / step_m
    sign = np.array([[-1], [1]])
    total_variance = (GRAVITY_MS2 * gradient_sd) ** 2 + resistance_variance + 2 * sign * with_resistance
    nearby = np.convolve(np.bincount(coasted, minlength=len(gradient_sd)), np.ones(3))[1:-1]
    total_variance += UNCOASTED_SD_N_PER_KG**2 / (1 + nearby)
    return Slope(step_m, height_m, gradient_sd, np.sqrt(total_variance.clip(0)))
