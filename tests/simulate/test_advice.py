import numpy as np
import polars as pl
import pytest
from pytest import approx

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.simulate.batch import Coasting, drive, drivers, solve
from railcoast.pipeline.simulate.files.tracks import read_track
from railcoast.pipeline.simulate.grid import discretise
from railcoast.pipeline.simulate.tools import advise, simulate
from railcoast.pipeline.simulate.train import BUILT_IN
from tests.simulate.runs import DRIVERS, STOCK, TRACK, written

HEADER = "position_m,limit_kmh,dwell_s\n"


def test_no_pair_of_cruising_speed_and_coasting_point_does_better(tmp_path):
    track = written(tmp_path / "level.csv", f"{HEADER}0,140,\n25000,,\n")
    train, rails = BUILT_IN["VIRM6"], read_track(track)[1]
    grid, records = discretise(rails, train), drivers(40, train, cruise_speed_ms=np.linspace(28, 38.8, 40))

    def driven(share):
        return drive(grid, train, records, Coasting(25_000 * (1 - share[:, None]), rails.stops_m))

    tried = driven(solve(lambda share: driven(share).running_time_s, np.full(40, 900.0), np.zeros(40), 14))
    best_kwh = tried.energy_j[abs(tried.running_time_s - 900) < 0.01].min() / 3.6e6
    assert advise(track, "VIRM6", 900).runs["energy_kwh"].item() == approx(best_kwh, rel=0.003)


def test_equal_legs_get_equal_advice(tmp_path):
    one = advise(written(tmp_path / "one.csv", f"{HEADER}0,120,\n6000,,\n"), "VIRM4", 300)
    two = advise(written(tmp_path / "two.csv", f"{HEADER}0,120,\n6000,,40\n12000,,\n"), "VIRM4", 640)
    start_m = one.advice["coast_start_m"][0]
    assert two.advice["coast_starts_m"][0].to_list() == approx([start_m, 6000 + start_m], abs=5)
    assert two.runs["energy_kwh"].item() == approx(2 * one.runs["energy_kwh"].item(), rel=1e-3)


def test_the_card_describes_the_run_and_compares_it():
    result = advise(TRACK, STOCK, 720, DRIVERS)
    card, first = result.advice, result.advice.row(0, named=True)
    fastest = simulate(TRACK, STOCK).runs.row(0, named=True)
    on_time = simulate(TRACK, STOCK, DRIVERS, departure_delay_s=0).runs["energy_kwh"].mean()
    assert first["saving_share"] == approx(1 - first["energy_kwh"] / fastest["energy_kwh"])
    assert first["today_saving_share"] == approx(1 - first["energy_kwh"] / on_time, abs=0.01)
    assert card["arrival_delay_s"][-1] == approx(180 + fastest["running_time_s"] - 720)
    assert (card["saving_share"][-1], card["coast_start_m"][-1]) == (0, None)
    for start_m, end_m in zip(first["coast_starts_m"], first["coast_ends_m"], strict=True):
        within = result.profiles.filter(pl.col("position_m").is_between(start_m, end_m))
        assert within["drawn_kwh"].n_unique() == 1


@pytest.mark.parametrize(
    ("time_s", "words"),
    [(12, "the fastest run takes"), (90_000, "the slowest run that brakes only where it must takes")],
)
def test_a_time_out_of_reach_is_refused(time_s, words):
    with pytest.raises(InputError, match=words):
        advise(TRACK, STOCK, time_s)


def test_too_long_a_search_is_refused(tmp_path):
    rows = "".join(f"{2000 * n},{60 + 40 * (n % 2)},\n" for n in range(501))
    with pytest.raises(InputError, match="too much to search"):
        advise(written(tmp_path / "long.csv", HEADER + rows), "VIRM4", 60_000)
