"""Traction and braking too slight to show in the residuals, and what they add to the uncertainty.

Such forces are not unknowns of the fit. The heights can mimic them, so the fit would estimate them wrongly and then be
sure of that. Instead, each has a given size, and its effect on A, B and C is worked out (a consider analysis).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.fit.resistance.traction import CRUISING_BAND_MS

EDGE_RELATIVE_SD = 0.02
"""Traction that fades in a coasting's first stretch, or brake that builds up in its last. Chosen."""
EARLY_RELATIVE_SD = 0.15
"""Of the coasting before a run's coasting point, which may be any slight traction or brake. Chosen."""
MISSED_MEAN, MISSED_SD = 0.2, 0.3
LONE_MEAN, LONE_SD = 0.1, 0.17
"""Both pairs are chosen to fit the errors on generated lines, other than those of `benchmarks.intervals`."""
FALSE_COASTING_CHANCE, FALSE_COASTING_MOST = 0.2, 0.8
"""Chosen likewise: about one such line in five with short legs and no heights hid up to this much of the resistance."""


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


def false_coasting(stretches: pl.DataFrame, resistance: Floats, draws: int) -> tuple[Floats, Floats]:
    """A pattern of traction in N/kg per stretch, and random multiples of it, of which most are zero.

    If all the runs at a place hold the throttle alike, learnt heights absorb it and no residual shows it. That is rare,
    large and only ever lowers the fit, so it moves the upper bounds alone. The more speed a coasting loses in all, the
    less it can be a held throttle.
    """
    coasting = (col("part") == 0).cum_sum()
    lost_ms = (col("retarding_n_per_kg") * col("duration_s")).sum().over(coasting).clip(0)
    at_risk = col("final") & ~col("surveyed")
    could_be_held = stretches.select((-lost_ms / CRUISING_BAND_MS).exp() * at_risk).to_series().to_numpy()
    quantile = (np.arange(draws) + 0.5) / draws
    return resistance * could_be_held, FALSE_COASTING_MOST * np.maximum(1 - quantile / FALSE_COASTING_CHANCE, 0)
