"""The classify stage for one batch of runs, step by step."""

from dataclasses import dataclass

import numpy as np

from railcoast.pipeline.classify.controls import Controls, controls_by_thresholds, infer_controls
from railcoast.pipeline.classify.forces import Deceleration, Forces
from railcoast.pipeline.classify.intervals import Intervals, intervals_of
from railcoast.pipeline.classify.learning import allow_for_learnt_heights, learn
from railcoast.pipeline.classify.regimes import ROLL
from railcoast.pipeline.classify.style import GREEN, shows_driving, style_of
from railcoast.pipeline.classify.timeline import Timeline, timeline_of
from railcoast.pipeline.compiled import Codes, Flags
from railcoast.pipeline.runs.coverage import Coverage
from railcoast.pipeline.runs.flat import stretch_of
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.settings.analysis import PhaseSettings

LEAST_ROLLING_S = 30.0  # a shorter rolling may be a drift between two spells of power
LOW_SPEED_SHARE = 0.6  # of a run's top speed, at which the resistance is about half of that at the top


@dataclass(frozen=True)
class ClassifiedRuns:
    intervals: Intervals
    forces: Forces
    deceleration: Deceleration
    controls: Controls
    timeline: Timeline
    shows_driving: Flags  # per run, as is the style
    style: Codes

    def rolling(self) -> Flags:
        """The intervals that can measure resistance: those of long rollings, without the two that hold their ends."""
        run, knots, stretches = self.intervals.run, self.intervals.knots, self.controls.stretches
        stretch = stretch_of(stretches.knot[:-1].astype(float), np.arange(len(run), dtype=float))
        lasting = np.diff(stretches.time_s)[stretch] >= LEAST_ROLLING_S
        # At low speed, holding looks too much like rolling. There only a driver who has coasted is believed to roll.
        top_ms = np.maximum.reduceat(knots.speed_ms, knots.offsets[:-1])
        believed = (knots.speed_ms > LOW_SPEED_SHARE * top_ms[run]) | self._after_coasting_point()
        return np.asarray(self.controls.wholly(ROLL) & lasting & believed & self.shows_driving[run])

    def final_coasting(self) -> Flags:
        """The intervals of green runs between the coasting point and the braking point."""
        before_braking = self.intervals.knots.time_s <= self.controls.braking_s[self.intervals.run]
        return np.asarray(self._after_coasting_point() & before_braking)

    def _after_coasting_point(self) -> Flags:
        start_s = np.where(self.style == GREEN, self.controls.at_coasting_point(self.controls.stretches.time_s), np.inf)
        return self.intervals.knots.time_s > start_s[self.intervals.run]


def classify_runs(matched: MatchedRuns, coverage: Coverage, settings: PhaseSettings) -> ClassifiedRuns:
    intervals = intervals_of(matched)
    if settings.method == "physics":
        forces, switch_rates = learn(intervals, settings)
        deceleration = forces.deceleration(intervals)
        controls = infer_controls(intervals.knots, deceleration, switch_rates, settings)
        controls = allow_for_learnt_heights(intervals, controls)
    else:
        forces = Forces.usual(int(intervals.consist.max()) + 1)
        deceleration = forces.deceleration(intervals)
        on_the_level = deceleration._replace(total_ms2=deceleration.resistance_ms2)
        controls = controls_by_thresholds(intervals.knots, on_the_level, settings)
    shown = shows_driving(intervals.knots, coverage, settings)
    style = style_of(intervals, deceleration, controls, shown, settings)
    return ClassifiedRuns(intervals, forces, deceleration, controls, timeline_of(controls, settings), shown, style)
