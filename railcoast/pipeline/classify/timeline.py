"""The phases of all runs, as stretches that can be looked up by time or position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcoast.pipeline.classify.recognise import Recognised
from railcoast.pipeline.compiled import Codes, Floats, Ints
from railcoast.pipeline.runs.flat import one_clock_s, run_of_rows


@dataclass(frozen=True)
class Timeline:
    """One row per stretch of one phase, by run and time."""

    run: Ints
    phase: Codes
    start_s: Floats
    end_s: Floats
    start_m: Floats
    end_m: Floats
    start_speed_ms: Floats
    end_speed_ms: Floats

    @property
    def duration_s(self) -> Floats:
        return self.end_s - self.start_s

    @cached_property
    def _clock_s(self) -> Floats:
        return one_clock_s(self.run, self.start_s)

    def row_at(self, run: Ints, time_s: Floats) -> Ints:
        return np.searchsorted(self._clock_s, one_clock_s(run, time_s), side="right") - 1

    def phase_on_grid(self, runs: Ints, grid_m: Floats) -> Codes:
        """Phases by grid point and run."""
        spacing_m = 2 * (np.abs(self.end_m).max() + np.abs(self.start_m).max() + grid_m[-1])
        row = np.searchsorted(self.run * spacing_m + self.start_m, runs[:, None] * spacing_m + grid_m, side="right") - 1
        return np.asarray(self.phase[np.maximum(row, np.searchsorted(self.run, runs)[:, None])].T)


def timeline_of(recognised: Recognised) -> Timeline:
    """Join neighbouring stretches of one phase, and drop those that lasted no time."""
    stretches, phase = recognised.stretches, recognised.reading.phase
    run = run_of_rows(stretches.offsets)
    lasting = np.flatnonzero((run[:-1] == run[1:]) & (np.diff(stretches.time_s) > 0))
    opens = np.append(True, (np.diff(run[lasting]) != 0) | (np.diff(phase[lasting]) != 0))
    start, end = lasting[opens], lasting[np.roll(opens, -1)] + 1
    ends = (
        values[side] for values in (stretches.time_s, stretches.position_m, stretches.speed_ms) for side in (start, end)
    )
    return Timeline(run[start], phase[start], *ends)
