"""The state machine from end to end."""

from dataclasses import dataclass

import numpy as np

from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.order import NONE, Reading, Rules, read_phases
from railcoast.pipeline.classify.regimes import RETAIN, ROLL, Drag, likeliest_regimes, threshold_regimes
from railcoast.pipeline.classify.switches import Stretches, place_switches
from railcoast.pipeline.compiled import Codes, Flags, Floats, Ints
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.runs.flat import run_of_rows
from railcoast.pipeline.settings.analysis import PhaseSettings


@dataclass(frozen=True)
class Recognised:
    knots: Knots
    regimes: Codes
    stretches: Stretches
    reading: Reading

    def at(self, values: Floats, rows: Ints) -> Floats:
        """A value of the stretches at each run's row; NaN for a run without one."""
        return np.where(rows == NONE, np.nan, values[rows])

    @property
    def coast_s(self) -> Floats:
        """Per run; NaN where no braking was seen."""
        time_s, reading = self.stretches.time_s, self.reading
        braking_s = self.at(time_s, reading.approach)
        return np.where(reading.coast == NONE, 0 * braking_s, braking_s - time_s[reading.coast])

    @property
    def coast_sd_s(self) -> Floats:
        """Per run. While the speed is kept down a slope, nothing shows whether the driver has decided to coast."""
        stretches, row = self.stretches, self.reading.coast
        unseen_s = (stretches.time_s[row] - stretches.time_s[row - 1]) * (stretches.kind[row - 1] == RETAIN)
        return np.asarray(np.hypot(stretches.sd_s[row], unseen_s / np.sqrt(3)))

    def coasting(self, least_s: float, lead_s: float = 0) -> Flags:
        """The intervals within each run's last coasting, if that is long enough, or within a lead before it."""
        run, time_s = run_of_rows(self.knots.offsets), self.knots.time_s
        start_s = np.where(self.coast_s >= least_s, self.at(self.stretches.time_s, self.reading.coast), np.inf)
        end_s = self.at(self.stretches.time_s, self.reading.approach)
        return np.asarray((time_s - self.knots.steps(time_s) >= start_s[run] - lead_s) & (time_s <= end_s[run]))

    def surely_rolling(self, least_s: float) -> Flags:
        """Those that hold no switch."""
        rolling = self.regimes == ROLL
        return np.asarray(self.coasting(least_s) & rolling & np.roll(rolling, 1) & np.roll(rolling, -1))


def recognise(knots: Knots, drag: Drag, settings: PhaseSettings) -> Recognised:
    if settings.method == "thresholds":
        regimes = threshold_regimes(knots, settings)
        drag = drag._replace(total_ms2=drag.resistance_ms2)
    else:
        regimes = likeliest_regimes(knots, drag)
    stretches = place_switches(knots, drag, regimes)
    rules = Rules(
        float(settings.green_coast_s), settings.cruise_band_kmh * MS_PER_KMH, float(settings.approach_pause_s)
    )
    return Recognised(knots, regimes, stretches, read_phases(stretches, rules))
