"""What slows a rolling train on one track: its resistance, the surveyed gradient, and one learnt from the runs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railcoast.pipeline import physics
from railcoast.pipeline.classify.intervals import Intervals
from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.runs.flat import interpolate_evenly

# What trains from trams to freight have in common, per kg: A, B and C with their spreads. Any data outweigh it.
USUAL_RESISTANCE = np.array([0.010, 0.0, 3.5e-5])
USUAL_RESISTANCE_SD = np.array([0.005, 2e-4, 4e-5])
UNMEASURED_RELATIVE_SD = 0.4  # of the resistance, before any is measured
WIND_RELATIVE_SD = 0.15  # what a wind of 3 m/s does to it at 30 m/s
UNKNOWN_GRADIENT_SD = 0.004  # of a main line in gently rolling country
LEAST_SD_MS2 = 0.003  # an error of 0.3‰ in the gradient, which even a survey has


class Deceleration(NamedTuple):
    """How fast a rolling train would lose speed in each interval."""

    total_ms2: Floats  # from gradient, curves and resistance
    resistance_ms2: Floats
    lasting_variance: Floats  # of the total: from wind and load, which a run keeps
    local_variance: Floats  # from the gradient, which changes along the way


@dataclass(frozen=True)
class Slope:
    """Heights at even steps along the axis, and per step the uncertainty of the gradient."""

    step_m: float
    height_m: Floats
    gradient_sd: Floats
    total_sd_n_per_kg: Floats  # (2, steps): of gradient and resistance together, down the axis and up it

    def cell(self, axis_m: Floats) -> Ints:
        return np.minimum(np.fmax(axis_m / self.step_m, 0), len(self.height_m) - 2).astype(np.int64)

    def height_at(self, axis_m: Floats) -> Floats:
        """Off the axis, where there is a survey, the first height."""
        return interpolate_evenly(self.height_m, self.step_m, axis_m)


@dataclass(frozen=True)
class Forces:
    """Davis' A, B and C per kg, and the heights that no survey gives."""

    a: float
    b: float
    c: Floats  # per consist
    relative_sd: Floats  # per consist: of its resistance in one run
    slope: Slope | None = None
    level_sd_n_per_kg: float = 0.0  # how much resistance a learnt slope may have taken for itself

    @classmethod
    def usual(cls, consists: int) -> "Forces":
        a, b, c = USUAL_RESISTANCE
        return cls(a, b, np.full(consists, c), np.full(consists, UNMEASURED_RELATIVE_SD))

    def height_m(self, intervals: Intervals) -> Floats:
        return intervals.surveyed_m + (self.slope.height_at(intervals.axis_m) if self.slope else 0)

    def deceleration(self, intervals: Intervals) -> Deceleration:
        consist, rotating = intervals.consist[intervals.run], intervals.rotating[intervals.run]
        resistance = physics.resistance(intervals.mean_speed_ms, self.a, self.b, self.c[consist])
        gradient = intervals.gradient(self.height_m(intervals))
        total_ms2 = -physics.acceleration_ms2(0.0, resistance, gradient, rotating)
        from_resistance = self.relative_sd[consist] * resistance
        from_gradient = np.where(np.isnan(intervals.axis_m), 0.0, self._unsurveyed_sd(intervals))
        return Deceleration(total_ms2, resistance / rotating, from_resistance**2, from_gradient**2 + LEAST_SD_MS2**2)

    def _unsurveyed_sd(self, intervals: Intervals) -> Floats | float:
        if not self.slope:
            return physics.GRAVITY_MS2 * UNKNOWN_GRADIENT_SD
        up_the_axis = (intervals.knots.steps(intervals.axis_m) >= 0).astype(np.int64)
        return self.slope.total_sd_n_per_kg[up_the_axis, self.slope.cell(intervals.knots.means(intervals.axis_m))]
