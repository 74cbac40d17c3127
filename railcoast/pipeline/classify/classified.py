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
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.settings.analysis import PhaseSettings

LEAST_ROLLING_S = 30.0  # a shorter rolling may be a drift between two spells of power


@dataclass(frozen=True)
class ClassifiedRuns:
    intervals: Intervals
    forces: Forces
    deceleration: Deceleration
    controls: Controls
    timeline: Timeline
    shows_driving: Flags  # per run, as is the style
    style: Codes

    def final_coasting(self) -> Flags:
        """The intervals between the coasting point and the braking point of a green run."""
        run, end_s = self.intervals.run, self.intervals.knots.time_s
        coasting_s = self.controls.at_coasting_point(self.controls.stretches.time_s)
        between = (end_s > coasting_s[run]) & (end_s <= self.controls.braking_s[run])
        return np.asarray(between & (self.style == GREEN)[run])

    def rolling(self) -> Flags:
        """The intervals that can measure resistance: those of long rollings, without the two that hold their ends."""
        run, stretches = self.intervals.run, self.controls.stretches
        stretch = np.searchsorted(stretches.knot[:-1], np.arange(len(run)), side="right") - 1
        lasting = np.diff(stretches.time_s)[stretch] >= LEAST_ROLLING_S
        return np.asarray(self.controls.wholly(ROLL) & lasting & self.shows_driving[run])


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
    style = style_of(controls, shown, settings)
    return ClassifiedRuns(intervals, forces, deceleration, controls, timeline_of(controls, settings), shown, style)
