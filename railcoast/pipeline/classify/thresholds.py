"""The plain method: each interval's regime by its own acceleration, whatever the gradient."""

import numpy as np

from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.regimes import BRAKE, HOLD, POWER, REST, ROLL
from railcoast.pipeline.classify.stretches import with_switches_in_new
from railcoast.pipeline.compiled import Codes
from railcoast.pipeline.settings.analysis import PhaseSettings


def threshold_regimes(knots: Knots, settings: PhaseSettings) -> Codes:
    accel_ms2 = knots.accel_ms2()
    by_priority = {
        REST: knots.means(knots.speed_ms) == 0,
        POWER: accel_ms2 > settings.accelerate_ms2,
        BRAKE: accel_ms2 < settings.brake_ms2,
        ROLL: accel_ms2 < settings.coast_ms2,
    }
    regimes = np.select(list(by_priority.values()), list(by_priority), HOLD).astype(np.int8)
    return with_switches_in_new(regimes, knots)
