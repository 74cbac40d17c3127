"""Compiling the later stages on made-up runs, while a helper process compiles the earlier ones.

After an install that saves seconds. Once the compiled code is on disk, this only loads it.
"""

import numpy as np

from railcoast.pipeline.classify.controls import infer_controls
from railcoast.pipeline.classify.forces import Deceleration
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.regimes import usual_switch_rates
from railcoast.pipeline.settings.analysis import PhaseSettings
from railcoast.pipeline.simulate.advice import QUICK, climb
from railcoast.pipeline.simulate.batch import drive, drivers, every_node
from railcoast.pipeline.simulate.grid import discretise
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import BUILT_IN


def warm_up() -> None:
    _classify_a_run()
    _advise_a_run()


def _classify_a_run() -> None:
    speed_ms = np.array([0.0, 10, 20, 19, 18, 9, 0])
    time_s = np.linspace(0, 60, len(speed_ms))
    knots = Knots(np.array([0, len(time_s)]), time_s, 10 * np.cumsum(speed_ms), speed_ms, noise_ms=np.array([0.1]))
    deceleration = Deceleration(*np.full((len(Deceleration._fields), len(time_s)), 0.01))
    infer_controls(knots, deceleration, usual_switch_rates(time_s[-1]), PhaseSettings())


def _advise_a_run() -> None:
    train = next(iter(BUILT_IN.values()))
    track = Track.from_points({"position_m": np.array([0.0, 2000.0]), "limit_ms": np.array([20.0, 20.0])})
    grid = discretise(track, train)
    fastest = drive(grid, train, drivers(1, train), None, every_node(grid))
    climb(fastest, train, fastest.running_time_s[0] + 1, QUICK, head_wind_ms=0.0)
