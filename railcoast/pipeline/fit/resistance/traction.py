"""How far each stretch that is labelled as coasting can be trusted to be free of traction and brake.

A weight runs from 0 to 1. Forces are in N/kg, and stretches in the order driven.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col
from scipy import special

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.fit.resistance.terms import labels
from railcoast.pipeline.runs.motion import floats

STEADY_SHARE, HELD_SHARE, OTHER_SHARE = 0.25, 0.35, 0.4
"""How powered stretches are driven: at a steady speed, with a held throttle, or with any other traction. Chosen."""
HELD_RELATIVE_SD = 0.35
"""A held throttle gives about the resistance, since the driver means to keep the speed on average."""
DISTURBED_SHARE = 0.03
"""Of the stretches within a true coasting, those with a touch of brake or power, or with a faulty speed. Chosen."""
CRUISING_BAND_MS = 3.0
"""A cruising driver seldom lets the speed fall by more than this."""
UNPROVEN_WEIGHT = 0.003
"""Chosen so that such stretches shape the heights where no others do, and hardly move the resistance."""
POOLED_COASTINGS = 5
"""A route's share of wrong labels is drawn towards that of all routes, as if it had this many more coastings."""
LEAST_COMPANY, LEAST_COMPANY_SHARE = 3.0, 0.04
"""Chosen to exceed the runs of a route that are wrongly labelled alike at one place."""


class Residuals(NamedTuple):
    residual: Floats  # measured less fitted force; traction makes it negative
    sd: Floats  # of the residual in free coasting
    resistance: Floats  # as fitted
    retarding: Floats  # the measured force, which is zero at a steady speed
    noise: Floats  # the receiver's part of `sd`


def has_lost_speed(stretches: pl.DataFrame) -> Floats:
    """The first weights, which need no fit: a train that has lost this much speed before braking is not cruising."""
    lost_ms = (col("retarding_n_per_kg") * col("duration_s")).cum_sum().cum_max().over((col("part") == 0).cum_sum())
    unsteady = col("retarding_n_per_kg").abs() > 2 * col("sd_n_per_kg")
    proven = col("final") & (lost_ms > CRUISING_BAND_MS) & unsteady
    return np.where(stretches.select(proven).to_series(), 1.0, UNPROVEN_WEIGHT)


def near_upper_envelope(errors: Residuals) -> Floats:
    """The next weights. Traction only ever lowers the measured force, so the higher measurements are preferred."""
    too_low = np.maximum(-errors.residual / errors.sd, 0)
    too_high = np.maximum(errors.residual / np.hypot(2 * errors.resistance, errors.sd), 0)
    return np.asarray((1 + too_low**2 + too_high**2) ** -2 * unlike_steady(errors.retarding, errors.noise))


def coasting_probability(errors: Residuals, stretches: pl.DataFrame, late_share: Floats) -> tuple[Floats, Floats]:
    """The final weights, and a new estimate of `late_share`: the share of coastings that begin later than labelled.

    A label is most often wrong at the start of a coasting, where the driver still holds the throttle or the speed. So
    each coasting is taken to begin with an unknown number of powered stretches, usually none. Every such number is
    weighed by how well it explains the residuals. This is the expectation step of a mixture model (EM).
    """
    residual, sd, resistance, retarding, noise = errors
    any_force = _cauchy_pdf(residual, np.hypot(resistance, sd))
    steady = _normal_pdf(retarding, noise)
    free = (1 - DISTURBED_SHARE) * _normal_pdf(residual, sd)
    # Downhill, the brake may hold the speed at any time.
    coasting = free + DISTURBED_SHARE * (any_force + steady) / 2

    needs_traction = special.ndtr(-residual / sd)
    held = _normal_pdf(residual + resistance, np.hypot(HELD_RELATIVE_SD * resistance, sd))
    powered = HELD_SHARE * held + needs_traction * (STEADY_SHARE * steady + OTHER_SHARE * 2 * any_force)
    begun, late_share = _coasting_has_begun(np.log(powered + 1e-12) - np.log(coasting), stretches, late_share)
    # Where a coasting train would keep its speed too, no measurement can tell it from a cruising one.
    return begun * free / coasting * unlike_steady(retarding - residual, noise), late_share


def is_lone(stretches: pl.DataFrame, weight: Floats) -> Flags:
    """Whether a stretch lies on unsurveyed track where hardly another run of its route coasts.

    A lone stretch has nothing to be compared with: the heights would absorb its traction, and pass that error on to
    the resistance of the trains that come the other way.
    """
    route = labels(stretches["route"])
    # The routes are laid end to end, further apart than any is long.
    start_m, end_m = (1e8 * route + floats(stretches[name]) for name in ("start_m", "end_m"))
    middle_m = (start_m + end_m) / 2

    def weight_before_middle(position_m: Floats) -> Floats:
        order = np.argsort(position_m)
        so_far: Floats = np.append(0, np.cumsum(weight[order]))
        return np.asarray(so_far[np.searchsorted(position_m[order], middle_m)])

    company = weight_before_middle(start_m) - weight_before_middle(end_m) - weight
    runs = floats(stretches.select(col("run_id").n_unique().over("route")).to_series())
    enough = company >= np.maximum(LEAST_COMPANY, LEAST_COMPANY_SHARE * runs)
    return np.asarray(~enough & ~stretches["surveyed"].to_numpy())


def unlike_steady(retarding: Floats, noise: Floats) -> Floats:
    """Near 0 within the noise round a steady speed, a half at twice the noise, and near 1 beyond."""
    return np.asarray(1 - 1 / (1 + (retarding / (2 * noise)) ** 8))


def _coasting_has_begun(log_ratio: Floats, stretches: pl.DataFrame, late_share: Floats) -> tuple[Floats, Floats]:
    """`log_ratio` is each stretch's log-likelihood as powered, less that as coasting."""
    part = stretches["part"].to_numpy()
    first = np.flatnonzero(part == 0)
    coasting = np.cumsum(part == 0) - 1
    parts = np.bincount(coasting)[coasting]

    def running_sum(values: Floats) -> Floats:
        total = np.cumsum(values)
        return np.asarray(total - (total - values)[first][coasting])

    # The odds that a stretch is the last powered one, against the label being right.
    log_odds = running_sum(log_ratio) + np.log(late_share / (1 - late_share) / parts)
    largest = np.maximum(np.maximum.reduceat(log_odds, first), 0)
    odds, label_right = np.exp(log_odds - largest[coasting]), np.exp(-largest)
    total = label_right + np.bincount(coasting, odds)
    begun = (label_right[coasting] + running_sum(odds) - odds) / total[coasting]

    # Labels err differently on each route, and more before the coasting point than after it.
    kind = 2 * labels(stretches["route"]) + stretches["final"].to_numpy()
    late = 1 - label_right / total
    overall = (late.sum() + 1) / (len(late) + 2)
    late_of_kind = np.bincount(kind[first], late, kind.max() + 1) + POOLED_COASTINGS * overall
    share = late_of_kind / (np.bincount(kind[first], minlength=kind.max() + 1) + POOLED_COASTINGS)
    return begun.clip(0, 1), share[kind]


def _normal_pdf(value: Floats, sd: Floats) -> Floats:
    return np.asarray(np.exp(-((value / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi)))


def _cauchy_pdf(value: Floats, scale: Floats) -> Floats:
    return 1 / (np.pi * scale * (1 + (value / scale) ** 2))
