"""Whether the fixes of a run are good enough to tell its style."""

import numpy as np

from railcoast.pipeline.classify.forces import Intervals
from railcoast.pipeline.classify.recognise import Recognised
from railcoast.pipeline.classify.regimes import Drag
from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.runs.coverage import Coverage
from railcoast.pipeline.settings.analysis import PhaseSettings

LEAST_KNOTS = 10  # departure, arrival, and two for each of four phases
LEAST_SAMPLES = 4


def style_can_be_told(
    intervals: Intervals, recognised: Recognised, drag: Drag, coverage: Coverage, settings: PhaseSettings
) -> Flags:
    """Not with sparse fixes, nor where a coasting of twice the green length would drown in the noise."""
    knots, approach = recognised.knots, recognised.reading.approach
    loss_ms = 2 * settings.green_coast_s * np.maximum.reduceat(drag.resistance_ms2, knots.offsets[:-1])
    braking_s = recognised.at(recognised.stretches.time_s, approach)
    runs = np.arange(len(approach))
    # A short coasting could hide in a gap just before the braking.
    hidden = coverage.meets_gap(runs, braking_s - settings.green_coast_s, braking_s - settings.green_coast_s / 2)
    hidden &= recognised.coast_s < 2 * settings.green_coast_s
    dense = (coverage.sampling_s <= settings.longest_sampling_s) & (np.diff(knots.offsets) >= LEAST_KNOTS)
    # Without a survey, a speed that falls over a few fixes may as well show a hill.
    brief = (recognised.coast_s >= settings.green_coast_s) & (recognised.coast_s < LEAST_SAMPLES * coverage.sampling_s)
    unsure = brief & ~np.isnan(intervals.axis_m[knots.offsets[:-1]])
    return np.asarray(dense & (loss_ms > 2 * knots.noise_ms) & ~np.isnan(braking_s) & ~hidden & ~unsure)
