"""Traction and braking too slight to show in the residuals, and what they add to the uncertainty.

Such forces are not unknowns of the fit. The heights can mimic them, so the fit would estimate them wrongly and then be
sure of that. Instead, each has a given size, and its effect on A, B and C is worked out (a consider analysis).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags, Floats

EDGE_RELATIVE_SD = 0.02
"""Traction that fades in a coasting's first stretch, or brake that builds up in its last. Chosen."""
EARLY_RELATIVE_SD = 0.15
"""Of the coasting before a run's coasting point, which may be any slight traction or brake. Chosen."""
MISSED_MEAN, MISSED_SD = 0.2, 0.35
LONE_MEAN, LONE_SD = 0.1, 0.17
"""Both pairs are chosen to fit the errors on 24 generated lines, other than those of `benchmarks.intervals`."""


class HiddenForce(NamedTuple):
    """A traction of (`mean` ± `sd`) × `pattern`, in N/kg per stretch."""

    pattern: Floats
    mean: float
    sd: float


def hidden_forces(
    stretches: pl.DataFrame, resistance: Floats, sd: Floats, late_share: Floats, lone: Flags
) -> Iterator[HiddenForce]:
    """The arrays are per stretch, as in `equations.State`."""
    first = stretches["part"].to_numpy() == 0
    last = np.roll(first, -1)
    yield HiddenForce(resistance * first, 0.0, EDGE_RELATIVE_SD)
    yield HiddenForce(resistance * last, 0.0, EDGE_RELATIVE_SD)
    yield HiddenForce(resistance * ~stretches["final"].to_numpy(), 0.0, EARLY_RELATIVE_SD)
    yield HiddenForce(resistance * lone, LONE_MEAN, LONE_SD)
    # More powered stretches are missed where more are found, and where the noise hides more.
    relative_noise = sd / resistance
    yield HiddenForce(resistance * np.sqrt(late_share * relative_noise), MISSED_MEAN, MISSED_SD)
