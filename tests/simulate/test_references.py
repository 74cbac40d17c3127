"""Results of other tools: TrainRuns.jl, SUMO and ms-eetc."""

import numpy as np
import polars as pl
import pytest

from railcoast.pipeline.simulate.files.trains import read_trains
from railcoast.pipeline.simulate.tools import advise, simulate
from tests.support import shared


def reference_case():
    return shared("data/ttobench/00_var_speed_limit_100.json"), shared("data/eetc/NL_Intercity_VIRM6.json")


@pytest.mark.parametrize("path", ["const", "slope", "speed", "realworld"])
@pytest.mark.parametrize("train", ["freight", "local", "longdistance"])
def test_running_times_of_trainruns(train, path):
    folder = shared("data/trainruns")
    expected_s = pl.read_csv(folder / "expected.csv").filter(train=train, path=path)["running_time_s"].item()
    result = simulate(folder / f"paths/{path}.yaml", folder / f"trains/{train}.yaml", point_mass=True)
    assert result.runs["running_time_s"].item() == pytest.approx(expected_s, rel=0.007)


@pytest.mark.parametrize(
    ("name", "davis"),
    [("freight", (13435.1, 84.73, 51.80)), ("local", (1703.4, 28.09, 3.371)), ("longdistance", (9505.5, 282.4, 23.04))],
)
def test_resistance_of_railtoolkit_trains(name, davis):
    (train,) = read_trains(shared(f"data/trainruns/trains/{name}.yaml")).values()
    assert (train.a_n, train.b_n_per_ms, train.c_n_per_ms2) == pytest.approx(davis, rel=2e-4)


def test_running_time_of_sumo(tmp_path):
    track, train = reference_case()
    (long := tmp_path / "long.json").write_text(
        train.read_text().replace('"mass"', '"length": {"unit": "m", "value": 162}, "mass"')
    )
    for given in (train, long):
        assert simulate(track, given).runs["running_time_s"].item() == pytest.approx(1465, rel=0.005)


def test_advice_is_near_the_optimum_of_eetc():
    run = advise(*reference_case(), 1541).runs.row(0, named=True)
    assert run["running_time_s"] == pytest.approx(1541, abs=1)
    assert run["energy_kwh"] == pytest.approx(372.5, rel=0.03)


@pytest.mark.parametrize("name", ["CH_Fribourg_Bern", "CH_StGallen_Wil", "CH_Stadelhofen_Altstetten"])
def test_advice_on_real_tracks_is_punctual_and_saves_more_with_more_time(name):
    track = shared(f"data/ttobench/{name}.json")
    planned_s = simulate(track, "VIRM6").runs["running_time_s"].item() + 100
    card = advise(track, "VIRM6", planned_s).advice.filter(arrival_delay_s=0)
    assert card["departure_delay_s"].to_list() == [0, 30, 60, 90]
    assert np.allclose(card["running_time_s"] + card["departure_delay_s"], planned_s, atol=1)
    assert (card["energy_kwh"].diff().drop_nulls() > 0).all()
