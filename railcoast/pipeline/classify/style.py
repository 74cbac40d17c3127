"""Whether a run is green or sporty, or whether its fixes cannot tell."""

import numpy as np

from railcoast.pipeline.classify.controls import Controls
from railcoast.pipeline.classify.forces import Deceleration
from railcoast.pipeline.classify.intervals import Intervals
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.compiled import Codes, Flags, Floats
from railcoast.pipeline.runs.coverage import Coverage
from railcoast.pipeline.settings.analysis import PhaseSettings

UNTOLD, SPORTY, GREEN = range(3)
LEAST_FIXES = 6  # two each for accelerating, coasting and braking
LEAST_PROBABILITY = 2 / 3  # a style must be twice as likely as the other
CLEAR_NOISE_FACTOR = 3.0  # about two standard deviations of the difference of two speeds
KNOWN_GRADIENT_SD_MS2 = 0.012  # 1.2‰, which is a third of a usual resistance


def shows_driving(knots: Knots, coverage: Coverage, settings: PhaseSettings) -> Flags:
    """The runs whose fixes are many and close enough to say how they were driven."""
    fixes = np.diff(knots.offsets) - 2
    return np.asarray((fixes >= LEAST_FIXES) & (coverage.sampling_s <= settings.longest_sampling_s))


def style_of(
    intervals: Intervals, deceleration: Deceleration, controls: Controls, shown: Flags, settings: PhaseSettings
) -> Codes:
    """A run is green if it coasts for `green_coast_s` before the braking point, and else sporty."""
    green = (controls.coast_s >= settings.green_coast_s) & (controls.green_probability >= LEAST_PROBABILITY)
    sporty = (controls.coast_s < settings.green_coast_s) & (1 - controls.green_probability >= LEAST_PROBABILITY)
    if not intervals.surveyed.all():
        green &= intervals.surveyed | _coasting_stands_out(intervals, deceleration, controls)
    return np.select([~shown, green, sporty], [UNTOLD, GREEN, SPORTY], UNTOLD).astype(np.int8)


def _coasting_stands_out(intervals: Intervals, deceleration: Deceleration, controls: Controls) -> Flags:
    """Without a survey, rolling over unknown hills can explain any uneven cruising, so a coasting needs more proof.

    Resistance must take clearly more speed than the noise hides. And the speed must clearly fall, unless other runs
    have shown the gradient there.
    """
    run, end_s, stretches = intervals.run, intervals.knots.time_s, controls.stretches
    within = (end_s > controls.at_coasting_point(stretches.time_s)[run]) & (end_s <= controls.braking_s[run])
    count = intervals.knots.sum_by_run(within)

    def mean_within(values: Floats) -> Floats:
        return intervals.knots.sum_by_run(values * within) / np.where(count > 0, count, np.nan)

    clear_ms = CLEAR_NOISE_FACTOR * intervals.knots.noise_ms
    resistance_shows = mean_within(deceleration.resistance_ms2) * controls.coast_s > clear_ms
    lost_ms = controls.at_coasting_point(stretches.speed_ms) - controls.at_braking_point(stretches.speed_ms)
    gradient_known = mean_within(np.sqrt(deceleration.local_variance)) < KNOWN_GRADIENT_SD_MS2
    return np.asarray(resistance_shows & ((lost_ms > clear_ms) | gradient_known))
