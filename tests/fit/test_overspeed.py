from types import SimpleNamespace

import numpy as np
from pytest import approx

from railcoast.pipeline.fit.overspeed import overspeed
from railcoast.pipeline.runs.track_geometry import TrackGeometry


def test_only_an_excess_that_two_fixes_show_clear_of_a_sign_counts():
    """The limit falls from 30 to 20 m/s at 1,000 m. The last run is on a route without limits."""
    position_m = [0, 500, 1030, 1090, 1500, 2000]
    speeds_ms = [[0, 30, 24, 23, 19, 0], [0, 45, 20, 20, 20, 0], [0, 33, 32, 20, 20, 0], [0, 50, 50, 50, 50, 0]]
    surveyed = TrackGeometry("survey", np.arange(0, 2500, 500), np.zeros((5, 3)), limit_ms=np.repeat([30, 20], [2, 3]))
    matched = SimpleNamespace(
        routes=[
            SimpleNamespace(runs=slice(0, 3), track=surveyed),
            SimpleNamespace(runs=slice(3, 4), track=SimpleNamespace(limit_ms=None)),
        ],
        offsets=np.arange(0, 25, 6),
        run=np.arange(4).repeat(6),
        position_m=np.tile(position_m, 4),
        speed_ms=np.ravel(speeds_ms),
    )
    found = overspeed(matched)
    assert found["overspeed_ms"] == approx([0, 0, 2, np.nan], nan_ok=True)
    assert found["overspeed_m"] == approx([np.nan, np.nan, 1030, np.nan], nan_ok=True)
