"""A plain train and one run of it, for cases with a closed form."""

from dataclasses import replace

import numpy as np

from railcoast.pipeline.simulate.batch import Coasting, drive, drivers, every_node
from railcoast.pipeline.simulate.grid import discretise
from railcoast.pipeline.simulate.train import Train
from tests.support import ROOT

EXAMPLES = ROOT / "examples/simulate"
TRACK, STOCK, DRIVERS = (EXAMPLES / name for name in ("Heath-Vale.csv", "rolling_stock.csv", "drivers.toml"))


def train(**figures):
    """100 t and 200 m, without resistance. It gains and loses 0.5 m/s²."""
    return replace(Train("plain", 100_000, 200, 1.0, 0, 0, 0, max_force_n=50_000), **figures)


def run(track, train, *, point_mass=True, rules=None, coast_m=np.inf, **driver):
    grid = discretise(track, train, rules, point_mass=point_mass)
    coasting = Coasting(np.full((1, len(track.stops_m)), float(coast_m)), track.stops_m)
    return drive(grid, train, drivers(1, train, **driver), coasting, every_node(grid))


def at(traces, figure, position_m):
    return np.interp(position_m, traces.position_m, getattr(traces, figure)[0])


def written(path, text):
    path.write_text(text)
    return path
