"""Whether a run is green or sporty, or whether its fixes cannot tell."""

import numpy as np

from railcoast.pipeline.classify.controls import Controls
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.compiled import Codes, Flags
from railcoast.pipeline.runs.coverage import Coverage
from railcoast.pipeline.settings.analysis import PhaseSettings

UNTOLD, SPORTY, GREEN = range(3)
LEAST_FIXES = 6  # two each for accelerating, coasting and braking
LEAST_PROBABILITY = 2 / 3  # a style must be twice as likely as the other


def shows_driving(knots: Knots, coverage: Coverage, settings: PhaseSettings) -> Flags:
    """The runs whose fixes are many and close enough to say how they were driven."""
    fixes = np.diff(knots.offsets) - 2
    return np.asarray((fixes >= LEAST_FIXES) & (coverage.sampling_s <= settings.longest_sampling_s))


def style_of(controls: Controls, shown: Flags, settings: PhaseSettings) -> Codes:
    """A run is green if it coasts for `green_coast_s` before the braking point, and else sporty."""
    green = (controls.coast_s >= settings.green_coast_s) & (controls.green_probability >= LEAST_PROBABILITY)
    sporty = (controls.coast_s < settings.green_coast_s) & (1 - controls.green_probability >= LEAST_PROBABILITY)
    return np.select([~shown, green, sporty], [UNTOLD, GREEN, SPORTY], UNTOLD).astype(np.int8)
