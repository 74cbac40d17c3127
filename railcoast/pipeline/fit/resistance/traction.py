"""How likely it is that a stretch labelled as coasting was driven without traction and without the brake.

A label is most often wrong at the start of a coasting: the driver still holds the throttle, or the speed. So each
coasting is taken to begin with an unknown number of powered stretches, usually none. Every such number is weighed by
how well it explains the residuals. This is the expectation step of a mixture model (EM).
"""

import numpy as np
from scipy import special

from railcoast.pipeline.compiled import Floats, Ints

STEADY_SHARE, HELD_SHARE, OTHER_SHARE = 0.35, 0.45, 0.2
"""How powered stretches are driven: at a steady speed, with a held throttle, or with any other traction. Chosen."""
HELD_RELATIVE_SD = 0.35
"""A held throttle gives about the resistance, since the driver means to keep the speed on average."""
DISTURBED_SHARE = 0.03
"""Of the stretches within a true coasting, those with a touch of brake or power, or with a faulty speed. Chosen."""


def coasting_probability(
    residual: Floats, sd: Floats, resistance: Floats, retarding: Floats, noise: Floats, part: Ints, late_share: float
) -> tuple[Floats, float]:
    """Per stretch, the probability of free coasting. Also the share of coastings that begin later than labelled.

    The arrays are per stretch, in the order driven, and in N/kg but for `part`:
    `residual` is measured less fitted force, which traction makes negative, and `sd` its spread in free coasting;
    `retarding` is the measured force, which is zero at a steady speed, and `noise` its error from the receiver.
    `late_share` is the last estimate of the share that is returned.
    """
    spread = np.hypot(resistance, sd)
    free = (1 - DISTURBED_SHARE) * _normal_pdf(residual, sd)
    coasting = free + DISTURBED_SHARE * _cauchy_pdf(residual, spread)
    steady = _normal_pdf(retarding, noise) * special.ndtr(-residual / sd)
    held = _normal_pdf(residual + resistance, np.hypot(HELD_RELATIVE_SD * resistance, sd))
    other = 2 * _cauchy_pdf(residual, spread) * special.ndtr(-residual / sd)
    powered = STEADY_SHARE * steady + HELD_SHARE * held + OTHER_SHARE * other
    log_ratio = np.log(powered + 1e-12) - np.log(coasting)
    begun, late_share = _coasting_has_begun(log_ratio, part, late_share)
    return begun * free / coasting, late_share


def _coasting_has_begun(log_ratio: Floats, part: Ints, late_share: float) -> tuple[Floats, float]:
    """`log_ratio` is each stretch's log-likelihood as powered, less that as coasting."""
    first = np.flatnonzero(part == 0)
    coasting = np.cumsum(part == 0) - 1
    stretches = np.bincount(coasting)[coasting]

    def running_sum(values: Floats) -> Floats:
        total = np.cumsum(values)
        return np.asarray(total - (total - values)[first][coasting])

    # The odds that a stretch is the last powered one, against the label being right.
    log_odds = running_sum(log_ratio) + np.log(late_share / (1 - late_share) / stretches)
    largest = np.maximum(np.maximum.reduceat(log_odds, first), 0)
    odds, label_right = np.exp(log_odds - largest[coasting]), np.exp(-largest)
    total = label_right + np.bincount(coasting, odds)
    begun = (label_right[coasting] + running_sum(odds) - odds) / total[coasting]
    # One coasting of each kind is added, so that the share never reaches 0 or 1.
    return begun.clip(0, 1), float((np.sum(1 - label_right / total) + 1) / (len(first) + 2))


def _normal_pdf(value: Floats, sd: Floats) -> Floats:
    return np.asarray(np.exp(-((value / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi)))


def _cauchy_pdf(value: Floats, scale: Floats) -> Floats:
    return 1 / (np.pi * scale * (1 + (value / scale) ** 2))
