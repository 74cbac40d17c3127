"""One height for each piece of track, from runs, track files, terrain and GPS altitude."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars import col

from railcoast.pipeline.fit.heights.altitude import altitude_columns
from railcoast.pipeline.fit.heights.network import network_of
from railcoast.pipeline.fit.heights.tracks import resistance_with_heights
from railcoast.pipeline.tables.routes import Tracks
from tests.fit.coasting import METRES_PER_DEGREE, both_ways, fitted, hills_m, route, stretches

COASTING = stretches(np.random.default_rng(1), earliest_m=4000)
NO_COASTING = COASTING.clear()


def error_m(tracks, name, absolute=False):
    own = tracks.filter(route=name)
    true_m = hills_m(own["lon"].to_numpy() * METRES_PER_DEGREE)
    return own["height_m"].to_numpy() - true_m + (0 if absolute else true_m[0])


def test_a_route_on_which_nobody_coasts_gets_the_heights_of_the_routes_over_its_rails():
    geometry = pl.concat([both_ways(), route("short", 13_050, 9050, north_m=8)])
    tracks = fitted(COASTING, geometry)[Tracks]
    assert tracks.select("route", "position_m").equals(geometry.select("route", "position_m"))
    assert np.abs(error_m(tracks, "short")).max() < 1
    assert set(tracks["height_source"]) == {"runs"}
    there, back = tracks.filter(route="W-E"), tracks.filter(route="E-W")
    assert np.ptp(there["height_m"].to_numpy() - back["height_m"].to_numpy()[::-1]) < 0.01
    assert (np.abs(error_m(tracks, "W-E")) <= 3 * there["rise_sd_m"].to_numpy()).all()


def test_a_track_alongside_or_across_keeps_its_own_heights():
    across = route("across", -1000, 1000).with_columns(lat=col("lon"), lon=0.05)
    network = network_of(pl.concat([route("main", 0, 20_000), route("alongside", 0, 5000, north_m=80), across]))
    assert network.own.all()


def test_a_route_without_a_track_file_takes_the_survey_of_another_over_the_same_rails():
    tracks = fitted(NO_COASTING, pl.concat([route("W-E", 0, 20_000), route("part", 19_000, 2000, True)]))[Tracks]
    assert tracks.group_by("route").agg(col("height_source").first()).sort("route").rows() == [
        ("W-E", "other_route"),
        ("part", "survey"),
    ]
    assert np.ptp(error_m(tracks, "W-E")[20:190]) < 0.3
    assert error_m(tracks, "part", absolute=True) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("coasting", [COASTING, NO_COASTING], ids=["with runs", "without"])
def test_terrain_gives_heights_above_the_sea_but_not_the_hill_over_a_tunnel(coasting):
    def ground_m(east_m):
        noise_m = np.random.default_rng(2).normal(0, 3, len(east_m))
        return hills_m(east_m) + noise_m + 80 * (np.abs(east_m - 9000) < 600)

    tracks = fitted(coasting, both_ways(), ground_m)[Tracks]
    assert set(tracks["height_source"]) == {"terrain"}
    assert np.abs(error_m(tracks, "E-W", absolute=True)).max() < 5


def test_gps_altitude_gives_the_rise_whatever_its_datum():
    geometry = both_ways()
    altitude_m = hills_m(geometry["lon"].to_numpy() * METRES_PER_DEGREE) + np.where(geometry["route"] == "W-E", 45, 0)
    tracks = fitted(NO_COASTING, geometry.with_columns(gps_altitude_m=altitude_m, gps_altitude_sd_m=1.0))[Tracks]
    assert set(tracks["height_source"]) == {"altitude"}
    assert np.abs(error_m(tracks, "W-E")).max() < 2


@pytest.mark.parametrize(("reported_m", "median_m"), [([50, 52, 54, 900, None], 53), ([0] * 5, np.nan)])
def test_a_routes_altitude_is_the_median_of_its_runs_unless_it_is_a_filler(reported_m, median_m):
    fixes = pl.DataFrame({"altitude_m": reported_m})
    one_fix_a_run = SimpleNamespace(fixes=fixes, offsets=np.arange(6), run=np.arange(5), position_m=np.full(5, 90.0))
    track = SimpleNamespace(length_m=900.0, position_m=np.array([0.0, 900.0]))
    columns = altitude_columns(one_fix_a_run, SimpleNamespace(runs=slice(0, 5), track=track))
    assert columns["gps_altitude_m"] == pytest.approx([median_m, np.nan], nan_ok=True)


def test_without_any_evidence_the_track_is_level_and_unsure():
    tracks = fitted(NO_COASTING, both_ways())[Tracks]
    assert set(tracks["height_source"]) == {"level"}
    assert not tracks["height_m"].abs().max()
    assert tracks["gradient_sd"].median() == pytest.approx(0.007, rel=0.2)


def test_the_fitted_heights_take_the_gradient_out_of_the_measurements():
    tracks = fitted(COASTING, both_ways())[Tracks]
    level = resistance_with_heights(COASTING.lazy().with_columns(resistance_n_per_kg=0.0), tracks.lazy()).collect()
    true = stretches(np.random.default_rng(1), earliest_m=4000, surveyed=True).sort("run", "part")
    miss = level.sort("run", "part")["resistance_n_per_kg"] - (true["retarding_n_per_kg"] - true["surveyed_n_per_kg"])
    assert miss.abs().median() < 0.003
