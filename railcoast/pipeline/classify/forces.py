"""What slows a rolling train on one line: its resistance, the surveyed slope, and a slope learnt from the runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcoast.pipeline import physics
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.regimes import Drag
from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.runs.flat import run_of_rows

# What trains from trams to freight have in common, per kg: A, B and C with their spreads. Any data outweigh it.
USUAL_RESISTANCE = np.array([0.010, 0.0, 3.5e-5])
USUAL_RESISTANCE_SD = np.array([0.005, 2e-4, 4e-5])
UNLEARNT_DOUBT = 0.6  # of the resistance, before any is measured
RUN_DOUBT = 0.15  # what wind and load leave of it
LEAST_DRAG_SD_MS2 = 0.004


@dataclass(frozen=True)
class Intervals:
    """The runs of a line, with all that is known before their phases."""

    knots: Knots
    surveyed_m: Floats  # per knot: height of the train's centre of mass, curves counted as climbs
    axis_m: Floats  # per knot: that centre on an axis that both directions share; NaN with a survey
    altitude_m: Floats  # per knot, from GPS
    consist: Ints  # per run, as are the rest
    rotating: Floats
    wind_group: Ints  # one per day and direction

    def of(self, runs: Ints) -> "Intervals":
        knots, rows = self.knots.of(runs)
        per_knot = self.surveyed_m[rows], self.axis_m[rows], self.altitude_m[rows]
        return Intervals(knots, *per_knot, self.consist[runs], self.rotating[runs], self.wind_group[runs])

    @cached_property
    def run(self) -> Ints:
        """Per interval, as are the next five."""
        return run_of_rows(self.knots.offsets)

    @cached_property
    def span_s(self) -> Floats:
        return self.knots.steps(self.knots.time_s)

    @cached_property
    def distance_m(self) -> Floats:
        """At least a metre, so that one can divide by it."""
        return np.maximum(self.knots.steps(self.knots.position_m), 1.0)

    @cached_property
    def gained_ms(self) -> Floats:
        return self.knots.steps(self.knots.speed_ms)

    @cached_property
    def mean_speed_ms(self) -> Floats:
        return self.knots.speed_ms - self.gained_ms / 2

    def gradient(self, height_m: Floats) -> Floats:
        return self.knots.steps(height_m) / self.distance_m


@dataclass(frozen=True)
class Slope:
    """Heights at even steps along the axis, and per step the uncertainty of the gradient."""

    step_m: float
    height_m: Floats
    gradient_sd: Floats
    drag_gradient_sd: Floats  # what is left of it once resistance is fixed, which is all that phases depend on

    @property
    def axis_m(self) -> Floats:
        return np.arange(len(self.height_m), dtype=np.float64) * self.step_m

    def cell(self, axis_m: Floats) -> Ints:
        return np.minimum(np.fmax(axis_m / self.step_m, 0), len(self.height_m) - 2).astype(np.int64)

    def height_at(self, axis_m: Floats) -> Floats:
        """Off the axis, where there is a survey, the first height."""
        return np.interp(np.fmax(axis_m, 0), self.axis_m, self.height_m)


@dataclass(frozen=True)
class Forces:
    a: float
    b: float
    c: Floats  # per consist; all three per kg
    doubt: Floats  # per consist, as a share of its resistance
    slope: Slope | None = None
    level_sd_n_per_kg: float = 0.0  # how much resistance a learnt slope may have taken for itself

    @classmethod
    def usual(cls, consists: int) -> "Forces":
        a, b, c = USUAL_RESISTANCE
        return cls(a, b, np.full(consists, c), np.full(consists, UNLEARNT_DOUBT))

    def height_m(self, intervals: Intervals) -> Floats:
        return intervals.surveyed_m + (self.slope.height_at(intervals.axis_m) if self.slope else 0)

    def drag(self, intervals: Intervals) -> Drag:
        consist, rotating = intervals.consist[intervals.run], intervals.rotating[intervals.run]
        resistance = physics.resistance(intervals.mean_speed_ms, self.a, self.b, self.c[consist])
        total_ms2 = -physics.acceleration_ms2(0.0, resistance, intervals.gradient(self.height_m(intervals)), rotating)
        variance = (self.doubt[consist] * resistance) ** 2 + LEAST_DRAG_SD_MS2**2
        if self.slope:
            gradient_sd = self.slope.drag_gradient_sd[self.slope.cell(intervals.knots.means(intervals.axis_m))]
            variance += (physics.GRAVITY_MS2 * gradient_sd * ~np.isnan(intervals.axis_m)) ** 2
        return Drag(total_ms2, resistance / rotating, np.sqrt(variance))
