"""From the speeds of runs to what their drivers did with the controls, for given forces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcoast.pipeline.classify.braking_point import NONE, Approach, find_approach
from railcoast.pipeline.classify.coasting_point import CoastingPoints, find_coasting_points, with_coasting_points
from railcoast.pipeline.classify.forces import Deceleration
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.regimes import RETAIN
from railcoast.pipeline.classify.stretches import Stretches, place_switches, with_rest_and_retaining
from railcoast.pipeline.classify.thresholds import threshold_regimes
from railcoast.pipeline.classify.viterbi import fill_trellis, likeliest_regimes
from railcoast.pipeline.compiled import Codes, Flags, Floats, Ints
from railcoast.pipeline.settings.analysis import PhaseSettings


@dataclass(frozen=True)
class Controls:
    regimes: Codes  # per interval
    stretches: Stretches
    approach: Approach
    green_probability: Floats  # per run, as are the next two
    coasting_sd_s: Floats
    latest_coasting_s: Floats  # the coasting has begun by then, 19 times in 20

    def at_coasting_point(self, of_stretches: Floats) -> Floats:
        """Per run; NaN for a run that does not roll before it brakes."""
        return _at(of_stretches, self.approach.first_rolling)

    def at_braking_point(self, of_stretches: Floats) -> Floats:
        """Per run; NaN where no braking was seen."""
        return _at(of_stretches, self.approach.first_braking)

    @cached_property
    def braking_s(self) -> Floats:
        return self.at_braking_point(self.stretches.time_s)

    @cached_property
    def coast_s(self) -> Floats:
        """Per run, the time from the coasting point to the braking point; NaN where no braking was seen."""
        coasting_s = np.fmin(self.at_coasting_point(self.stretches.time_s), self.braking_s)
        return self.braking_s - coasting_s

    def wholly(self, regime: int) -> Flags:
        """The intervals in this regime that neither hold a switch nor end just before one."""
        own = self.regimes == regime
        return np.asarray(own & np.roll(own, 1) & np.roll(own, -1))


def infer_controls(
    knots: Knots, deceleration: Deceleration, switch_rates: Floats, settings: PhaseSettings, *, draw: bool = False
) -> Controls:
    """With `draw`, each coasting point is drawn from its distribution, and is not its best estimate."""
    trellis = fill_trellis(knots, deceleration, switch_rates)
    regimes = likeliest_regimes(knots, trellis)
    stretches = place_switches(knots, deceleration, with_rest_and_retaining(regimes, knots, deceleration))
    approach = find_approach(stretches, settings)

    points = find_coasting_points(knots, trellis, stretches, approach, settings.green_coast_s, draw=draw)
    regimes, switch_s = with_coasting_points(regimes, knots, trellis, points)
    regimes = with_rest_and_retaining(regimes, knots, deceleration)
    stretches = place_switches(knots, deceleration, regimes, switch_s)
    approach = find_approach(stretches, settings)
    sd_s = _coasting_sd_s(points, stretches, approach)
    return Controls(regimes, stretches, approach, points.green_probability, sd_s, points.latest_s)


def controls_by_thresholds(knots: Knots, level: Deceleration, settings: PhaseSettings) -> Controls:
    """The plain method, which has no probabilities. A coasting point is taken as known to within one interval."""
    regimes = threshold_regimes(knots, settings)
    stretches = place_switches(knots, level, regimes)
    approach = find_approach(stretches, settings)
    coasting_s = _at(stretches.time_s, approach.first_rolling)
    green = _at(stretches.time_s, approach.first_braking) - coasting_s >= settings.green_coast_s
    interval_s = knots.steps(knots.time_s)[stretches.knot[approach.first_rolling]]
    return Controls(regimes, stretches, approach, green.astype(float), interval_s / 2, coasting_s + interval_s)


def _coasting_sd_s(points: CoastingPoints, stretches: Stretches, approach: Approach) -> Floats:
    """While the speed is held down a slope, nothing shows whether the driver has decided to coast."""
    before = approach.first_rolling - 1
    retained_s = (stretches.time_s[before + 1] - stretches.time_s[before]) * (stretches.regime[before] == RETAIN)
    # Where a still earlier rolling turned out to belong to the coasting, the point may be either.
    moved_s = np.abs(points.time_s - stretches.time_s[approach.first_rolling])
    return np.asarray(np.maximum(points.sd_s, (retained_s + moved_s) / 2))


def _at(of_stretches: Floats, rows: Ints) -> Floats:
    return np.where(rows == NONE, np.nan, of_stretches[rows])
