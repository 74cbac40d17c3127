"""What a driver can do with the controls, and how often drivers change from one to another.

A regime is finer than a phase: cruising, for one, may be any of `HOLD`, `HUNT`, `THROTTLE` and `RETAIN`.
"""

import numpy as np

from railcoast.pipeline.compiled import Floats

POWER = 0  # clearly more traction than the resistance takes
BRAKE = 1
HOLD = 2  # one speed, whatever the gradient, as under cruise control
HUNT = 3  # about one speed, by powering and drifting in turn
THROTTLE = 4  # one tractive force, so that the speed follows the gradient
ROLL = 5  # neither traction nor brake
RETAIN = 6  # holding the speed down a slope that needs no traction
REST = 7
FILTERED = 6  # the filter chooses between this many regimes; the last two follow from its choice

# Round figures for a passenger train. They decide only where the speeds leave a doubt.
NOTCH_S, BRAKING_STEP_S = 30.0, 20.0  # how long one setting of traction or brake lasts
STEADY_SHARE = 0.3  # of the running time: how long any other regime lasts
# Row: the regime that ends. Column: the one that follows. Power after power is another notch, as is brake after brake.
FOLLOWED_BY = np.array(
    [
        # POWER, BRAKE, HOLD, HUNT, THROTTLE, ROLL
        [0.40, 0.10, 0.20, 0.05, 0.05, 0.20],
        [0.10, 0.55, 0.12, 0.02, 0.02, 0.19],
        [0.15, 0.35, 0.03, 0.04, 0.03, 0.40],
        [0.15, 0.35, 0.04, 0.01, 0.05, 0.40],
        [0.15, 0.35, 0.04, 0.05, 0.01, 0.40],
        [0.20, 0.65, 0.08, 0.03, 0.04, 1e-6],
    ]
)


def usual_switch_rates(running_time_s: float) -> Floats:
    """Switches a second, from the row's regime to the column's, on a track where runs take about this long.

    Cruising and rolling last equally long, so that a short level top of the speed curve is not taken for either.
    """
    duration_s = np.full(FILTERED, max(STEADY_SHARE * running_time_s, NOTCH_S))
    duration_s[POWER], duration_s[BRAKE] = NOTCH_S, BRAKING_STEP_S
    return np.asarray(FOLLOWED_BY / duration_s[:, None])
