"""The phases of all runs, as stretches that can be looked up by time or position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcoast.pipeline.classify import regimes
from railcoast.pipeline.classify.braking_point import NONE, beyond_cruising_band
from railcoast.pipeline.classify.controls import Controls
from railcoast.pipeline.compiled import Codes, Floats, Ints
from railcoast.pipeline.runs.flat import one_clock_s, run_of_rows, stretch_of
from railcoast.pipeline.settings.analysis import PhaseSettings
from railcoast.pipeline.tables.runs import PHASES

STANDSTILL, ACCELERATE, CRUISE, COAST, BRAKE = range(len(PHASES))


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

    @cached_property
    def dips(self) -> tuple[Ints, Ints]:
        """The rows of each braking after which the train gathers speed again, and of that acceleration."""
        changes = np.flatnonzero((self.phase == BRAKE) | (self.phase == ACCELERATE))
        braked, resumed = changes[:-1], changes[1:]
        dip = (self.phase[braked] == BRAKE) & (self.phase[resumed] == ACCELERATE)
        dip &= self.run[braked] == self.run[resumed]
        return braked[dip], resumed[dip]

    def row_at(self, run: Ints, time_s: Floats) -> Ints:
        """For moments in order of run and time."""
        return stretch_of(self._clock_s, one_clock_s(run, time_s))

    def phase_on_grid(self, runs: Ints, grid_m: Floats) -> Codes:
        """Phases by grid point and run, for runs in their order."""
        spacing_m = 2 * (np.abs(self.end_m).max() + np.abs(self.start_m).max() + grid_m[-1])
        places_m = runs[:, None] * spacing_m + grid_m
        row = stretch_of(self.run * spacing_m + self.start_m, places_m.ravel()).reshape(places_m.shape)
        return np.asarray(self.phase[np.maximum(row, np.searchsorted(self.run, runs)[:, None])].T)


def timeline_of(controls: Controls, settings: PhaseSettings) -> Timeline:
    """Join neighbouring stretches of one phase, and drop those that lasted no time."""
    stretches, phase = controls.stretches, _phases_of(controls, settings)
    run = run_of_rows(stretches.offsets)
    lasting = np.flatnonzero((run[:-1] == run[1:]) & (np.diff(stretches.time_s) > 0))
    opens = np.append(True, (np.diff(run[lasting]) != 0) | (np.diff(phase[lasting]) != 0))
    start, end = lasting[opens], lasting[np.roll(opens, -1)] + 1
    ends = (
        values[side] for values in (stretches.time_s, stretches.position_m, stretches.speed_ms) for side in (start, end)
    )
    return Timeline(run[start], phase[start], *ends)


def _phases_of(controls: Controls, settings: PhaseSettings) -> Codes:
    """The phase of each stretch. Whatever stays within the cruising band is cruising, but for a green coasting."""
    stretches, approach = controls.stretches, controls.approach
    regime, run = stretches.regime, run_of_rows(stretches.offsets)
    gains, loses = beyond_cruising_band(stretches, settings)
    green = (approach.first_rolling != NONE) & (controls.coast_s >= settings.green_coast_s)
    row = np.arange(len(regime))
    after_coasting_point = green[run] & (row >= approach.first_rolling[run])
    # At the low speeds of an approach, rolling and holding look alike; a driver who coasted is taken to roll.
    may_roll = (row < approach.first_braking[run]) | (regime == regimes.ROLL) | ((regime != regimes.POWER) & ~gains)
    by_priority = {
        STANDSTILL: regime == regimes.REST,
        ACCELERATE: (regime == regimes.POWER) & gains,
        BRAKE: (regime == regimes.BRAKE) & loses,
        COAST: ((regime == regimes.ROLL) & loses) | (after_coasting_point & may_roll),
    }
    return np.select(list(by_priority.values()), list(by_priority), CRUISE).astype(np.int8)
