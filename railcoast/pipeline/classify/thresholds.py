"""The plain method: each interval's regime by its own acceleration, whatever the gradient."""

import numpy as np

from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.regimes import BRAKE, HOLD, POWER, REST, ROLL
from railcoast.pipeline.compiled import Codes
from railcoast.pipeline.settings.analysis import PhaseSettings


def threshold_regimes(knots: Knots, settings: PhaseSettings) -> Codes:
    accel_ms2 = knots.steps(knots.speed_ms) / np.maximum(knots.steps(knots.time_s), 1e-3)
    by_priority = {
        REST: knots.means(knots.speed_ms) == 0,
        POWER: accel_ms2 > settings.accelerate_ms2,
        BRAKE: accel_ms2 < settings.brake_ms2,
        ROLL: accel_ms2 < settings.coast_ms2,
    }
    regimes = np.select(list(by_priority.values()), list(by_priority), HOLD).astype(np.int8)

    # The interval that holds a switch counts as the new regime's. Of the two beside a change, it is the one that
    # differs more from its other neighbour.
    before, after = np.roll(regimes, 1), np.roll(regimes, -1)
    jump_ms2 = np.abs(accel_ms2 - np.roll(accel_ms2, 1))
    holds_switch = (regimes == before) & (jump_ms2 > np.roll(jump_ms2, -2)) & (regimes != REST) & (after != REST)
    return np.where(holds_switch, after, regimes)
