"""Traction and braking too slight to show in the residuals, and what they add to the uncertainty.

Such forces are not unknowns of the fit. The heights can mimic them, so the fit would estimate them wrongly and then be
sure of that. Instead, each has a given size, and its effect on A, B and C is worked out (a consider analysis).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.resistance.model import Fit

EDGE_RELATIVE_SD = 0.02
"""Traction that fades in a coasting's first stretch, or brake that builds up in its last. Chosen."""
EARLY_RELATIVE_SD = 0.15
"""Of the coasting before a run's coasting point, which may be any slight traction or brake. Chosen."""
MISSED_MEAN, MISSED_SD = 0.2, 0.25
"""From 24 generated lines, other than those of `benchmarks.intervals`: the mean is measured against their true forces,
and the spread is chosen so that their intervals hold."""


class HiddenForce(NamedTuple):
    """A traction of (`mean` ± `sd`) × `pattern`, in N/kg per stretch."""

    pattern: Floats
    mean: float
    sd: float


def with_hidden_forces(fit: Fit) -> tuple[Floats, Floats]:
    """`fit.coefficients()`, corrected for the hidden forces and widened by their uncertainty."""
    coefficients, covariance = fit.coefficients()
    for pattern, mean, sd in _hidden_forces(fit):
        change = fit.response(pattern)
        coefficients += mean * change
        covariance += sd**2 * change[:, :, None] * change[:, None, :]
    return coefficients, covariance


def _hidden_forces(fit: Fit) -> Iterator[HiddenForce]:
    stretches, resistance = fit.model.stretches, fit.state.resistance
    first = stretches["part"].to_numpy() == 0
    last = np.roll(first, -1)
    yield HiddenForce(resistance * first, 0.0, EDGE_RELATIVE_SD)
    yield HiddenForce(resistance * last, 0.0, EDGE_RELATIVE_SD)
    yield HiddenForce(resistance * ~stretches["final"].to_numpy(), 0.0, EARLY_RELATIVE_SD)
    # More powered stretches are missed where more are found, and where the noise hides more.
    relative_noise = fit.state.sd / resistance
    yield HiddenForce(resistance * np.sqrt(fit.state.late_share * relative_noise), MISSED_MEAN, MISSED_SD)
