"""The night's simulation, on the corridor and on real data."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx

from benchmarks.scoring import analyse
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.simulate.nightly import simulate_routes
from railcoast.pipeline.simulate.tools import advise, simulate
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.simulation import AdviceCards, LineCards, SimulatedProfiles, SimulatedRoutes, StyleEnergy
from tests.support import shared

ROUTES = ("Ddr-Rsd", "Rsd-Ddr")
LAST_OF_FIRST_HALF = date(2024, 3, 11)


def night(folder, *left_out):
    """The simulation's tables for the first half of the corridor's days."""
    raw = shutil.copytree(shared("data/corridor/raw"), folder / "raw", ignore=shutil.ignore_patterns(*left_out))
    for path in (raw / "gps").iterdir():
        if date.fromisoformat(path.stem) > LAST_OF_FIRST_HALF:
            path.unlink()
    inputs = Inputs(raw, analyse(raw), Settings())
    return {table: table.conform(frame) for table, frame in simulate_routes(inputs).items()}


def copied(published, folder):
    (out := folder / "out").mkdir()
    for path in published.glob("*.parquet"):
        shutil.copy(path, out)
    return out


def percentiles(routes, route, kind):
    return routes.filter(route=route).select(f"{kind}_p{p}_s" for p in (10, 50, 90)).row(0)


def test_without_surveyed_limits_or_rolling_stock_the_runs_show_them(tmp_path):
    tables = night(tmp_path, "tracks", "rolling_stock.csv")
    for route in tables[SimulatedRoutes].to_dicts():
        assert "Speed limits are those that the runs show." in route["assumed"]
        assert route["time_error_share"] < 0.02
    assert tables[StyleEnergy]["energy_kwh"].count() == tables[AdviceCards]["energy_kwh"].count() == 0
    assert tables[StyleEnergy]["energy_j_per_kg"].min() > 0


@pytest.mark.parametrize("route", ROUTES)
def test_the_published_match_is_the_true_one(corridor, route):
    routes = SimulatedRoutes.load(corridor)
    kept_s = pl.read_parquet(corridor / "runs.parquet").filter("kept", route=route)["running_time_s"]
    measured_s, row = np.percentile(kept_s, (10, 50, 90)), routes.filter(route=route).row(0, named=True)
    assert percentiles(routes, route, "measured") == approx(measured_s)
    assert row["time_error_share"] == approx(abs(percentiles(routes, route, "simulated") / measured_s - 1).max())
    assert row["time_error_share"] < 0.01
    speeds = SimulatedProfiles.load(corridor).filter(route=route)
    speeds = speeds.join(pl.read_parquet(corridor / "speed_profiles.parquet"), on=["route", "position_m"])
    assert row["speed_error_ms"] == approx(np.sqrt(((speeds["p50_ms"] - speeds["p50_ms_right"]) ** 2).mean()), rel=1e-4)
    assert row["speed_error_ms"] < 0.5


@pytest.mark.parametrize("route", ROUTES)
def test_the_night_agrees_with_the_commands(corridor, route):
    raw, row = shared("data/corridor/raw"), SimulatedRoutes.load(corridor).filter(route=route).row(0, named=True)
    files = (corridor / "tracks.parquet", raw / "rolling_stock.csv")
    options = {"route": route, "consist": row["consist"], "resistance": corridor / "resistance.parquet"}
    result = advise(*files, 1320, **options)
    assert row["minimum_running_time_s"] == approx(result.fastest["time_s"][-1], abs=1.5)
    assert row["allowance_s"] == approx(1320 - row["minimum_running_time_s"])
    card = AdviceCards.load(corridor).filter(route=route)
    assert card["running_time_s"].to_numpy() == approx(result.advice["running_time_s"].to_numpy(), abs=1.5)
    assert card["energy_kwh"][0] == approx(result.advice["energy_kwh"][0], rel=0.02)
    runs = simulate(*files, corridor / "driver_types.parquet", **options).runs
    assert runs["running_time_s"].median() == approx(row["measured_p50_s"], rel=0.01)


def test_green_drivers_use_less_energy_than_sporty_ones(corridor):
    for _, styles in StyleEnergy.load(corridor).group_by("route"):
        assert styles.sort("energy_j_per_kg")["style"].to_list() == ["green", "all", "sporty", "fastest"]


def test_a_slip_of_units_in_an_unfitted_train_becomes_a_note(tmp_path, corridor):
    stock = pl.read_csv(shared("data/corridor/raw/rolling_stock.csv")).with_columns(c_n_per_ms2=0.8)
    stock.write_csv(tmp_path / "rolling_stock.csv")
    out = copied(corridor, tmp_path)
    pl.read_parquet(corridor / "resistance.parquet").clear().write_parquet(out / "resistance.parquet")
    routes = simulate_routes(Inputs(tmp_path, out, Settings()))[SimulatedRoutes]
    assert routes["note"].str.contains("resistance C is 0.8").to_list() == [True, True]


def test_a_rare_consist_gets_its_own_card(corridor, tmp_path):
    out = copied(corridor, tmp_path)
    runs = pl.read_parquet(out / "runs.parquet")
    first_kept = col("kept") & (col("kept").cum_sum() == 1)
    consist = pl.when(first_kept).then(pl.lit("VIRM8")).otherwise(pl.lit("VIRM4"))
    runs.with_columns(consist=consist).write_parquet(out / "runs.parquet")
    tables = simulate_routes(Inputs(shared("data/corridor/raw"), out, Settings(simulation={"runs": 60})))
    assert tables[SimulatedRoutes]["simulated_runs"].is_between(40, 61).all()
    assert set(tables[LineCards]["consist"]) == {"VIRM4", "VIRM8"}


def test_every_real_route_is_simulated_or_says_why_not(boston):
    routes = SimulatedRoutes.load(boston)
    assert routes.height == pl.read_parquet(boston / "routes.parquet").height
    assert (routes["simulated_runs"] > 0).equals(routes["note"].is_null())
    assert (routes["reliable"] == (routes["note"].is_null() & routes["withheld"].is_null())).all()
    assert set(LineCards.load(boston)["route"]) == set(routes.filter("reliable")["route"])
    assert set(AdviceCards.load(boston)["route"]) == set(routes.filter(col("simulated_runs") > 0)["route"])
