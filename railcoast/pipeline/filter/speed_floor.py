"""The speed floor of a route, learnt from its runs."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.runs.speeds import quantiles
from railcoast.pipeline.settings.analysis import FilterSettings

FASTER_TRAINS, SLOWER_TRAINS = 0.85, 0.25  # quantiles
LEEWAY_M = 300.0  # how much earlier than the others a driver may be slow
FLOOR_MARGIN_MS = 1.0


def learn_floor(grid_m: Floats, speeds_ms: Floats, approach_m: float, settings: FilterSettings) -> Floats:
    """The speed under which only a hindered train brakes.

    On the open line it follows the faster trains, so it holds even when most are slowed. Coasting trains sink
    below it without braking, and are not hindered.
    """
    window = 2 * round(LEEWAY_M / grid_m[1]) + 1
    slower_ms, faster_ms = minimum_filter1d(quantiles(speeds_ms, (SLOWER_TRAINS, FASTER_TRAINS)), window)
    approaching = grid_m >= approach_m - LEEWAY_M
    floor_ms = np.where(approaching, settings.approach_floor_share * slower_ms, settings.floor_share * faster_ms)
    return np.asarray(np.maximum(floor_ms - FLOOR_MARGIN_MS, 0))
