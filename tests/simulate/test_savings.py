"""The saving: it comes true on generated days, its sums are right, and it is withheld where it must be."""

import shutil

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx

from benchmarks.changes import TRAINING, changes
from benchmarks.savings import trial
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.simulate.nightly import simulate_routes
from railcoast.pipeline.simulate.replay import coasting_over
from railcoast.pipeline.simulate.savings import saving_totals, subtotals
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.resistance import Resistance
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.savings import Savings, SavingTotals
from railcoast.pipeline.tables.simulation import LineCards, SimulatedRoutes

KEEPING_PUNCTUALITY = Settings(simulation={"make_up_delay": False})


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """Six generated days as they are, and again with drivers who follow the cards."""
    folder = tmp_path_factory.mktemp("days")
    return folder, trial(folder, KEEPING_PUNCTUALITY, days=6, runs=10, seed=1)


@pytest.fixture
def night(days, tmp_path):
    """Simulate the usual days, with some of their tables changed."""

    def simulated(**changed):
        for path in (days[0] / "before/out").glob("*.parquet"):
            shutil.copy(path, tmp_path)
        for name, change in changed.items():
            change(pl.read_parquet(tmp_path / f"{name}.parquet")).write_parquet(tmp_path / f"{name}.parquet")
        tables = simulate_routes(Inputs(days[0] / "before/raw", tmp_path, Settings()))
        return {table: table.conform(frame) for table, frame in tables.items()}

    return simulated


def test_the_saving_comes_true_and_leaves_about_nothing(days):
    found = days[1]
    assert found.predicted > 0.08
    assert found.measured == approx(found.predicted, rel=0.2)
    assert found.true == approx(found.predicted, rel=0.2)
    assert abs(found.left) < 0.2 * found.predicted


def test_drivers_who_take_up_the_advice_on_a_date_are_found(days):
    """The trained days are put after the usual ones. Without training, the same days show no change."""
    usual, trained = (Runs.load(days[0] / name / "out") for name in ("before", "after"))
    week_later = col("service_date") + (TRAINING - usual["service_date"].min())
    found = changes(pl.concat([usual, trained.with_columns(week_later)]))
    energy = found.filter(figure="traction_j_per_kg").row(0, named=True)
    assert energy["significant"]
    assert -energy["effect"] / energy["mean_before"] == approx(days[1].measured, rel=0.2)
    assert not changes(usual.with_columns(col("service_date") + pl.duration(days=4)))["significant"].any()


def test_today_is_the_measured_energy_and_each_kind_of_card_does_what_it_says(days, night):
    tables = night()
    free = Runs.load(days[0] / "before/out").filter(~col("reject_reasons").list.contains("hindered"))
    measured = free.drop_nulls("energy_kwh").group_by("route", "consist").agg(pl.sum("energy_kwh"), pl.len())
    measured = measured.sort("route", "consist")
    assert tables[Savings]["today_kwh"].to_numpy() == approx(measured["energy_kwh"].to_numpy())
    assert tables[Savings]["runs"].to_list() == measured["len"].to_list()
    keeping, making_up = tables[SavingTotals].filter(scope="network").sort("make_up_delay").to_dicts()
    assert making_up["advised_kwh"] == approx(tables[Savings]["advised_kwh"].sum())
    assert making_up["recovered_s"] > 5 and keeping["recovered_s"] == approx(0, abs=0.5)
    assert making_up["yearly_kwh"] is None  # six days are no week


def test_each_line_is_advised_for_its_own_planned_time(night):
    slower = col("train_id").cast(int) % 4 < 2
    cards = night(
        runs=lambda runs: runs.with_columns(
            col("planned_arrival") + pl.duration(seconds=40 * slower), line=slower.cast(pl.String)
        )
    )[LineCards].filter("make_up_delay")
    on_time = cards.filter(departure_delay_s=0)
    assert on_time["running_time_s"].to_numpy() == approx(np.where(on_time["line"] == "true", 760, 720), abs=1.5)
    for card in cards.iter_rows(named=True):
        assert np.diff([0, *card["passing_s"], card["running_time_s"]]).min() > 0
    last = cards.group_by("route", "line", "consist").last()
    assert last["saving_share"].to_numpy() == approx(0, abs=0.001)


def test_a_model_that_fails_on_the_other_days_gives_no_card_and_no_saving(night):
    held_back = (col("service_date").rank("dense") % 2 == 0) & (col("route") == "Heath-Vale")
    tables = night(runs=lambda runs: runs.with_columns(col("running_time_s") * (1 + 0.1 * held_back)))
    failed, passed = tables[SimulatedRoutes].to_dicts()
    assert failed["check_error_share"] == approx(1 - 1 / 1.1, abs=0.015)
    assert "misses the measured running times" in failed["withheld"] and passed["reliable"]
    assert set(tables[LineCards]["route"]) == set(tables[Savings].drop_nulls("today_kwh")["route"]) == {"Vale-Heath"}
    assert set(tables[Savings].filter(route="Heath-Vale")["note"]) == {failed["withheld"]}


def test_a_withheld_resistance_gives_no_saving(night):
    tables = night(resistance=lambda fits: Resistance.conform(fits.select("consist", "runs", "days")))
    assert set(tables[SimulatedRoutes]["resistance_source"]) == {"assumed"}
    assert tables[Savings]["saving_share"].count() == tables[SavingTotals].height == 0


def test_a_year_in_money_and_co2_with_the_models_error():
    """Each of ten days saves 1 of 10 kWh, so only the model's error of 0.2 kWh a day is left."""
    kwh = {"today": 10, "advised": 9, "today_net": 10, "advised_net": 9, "same_arrival": 8, "model_error": 0.2}
    names = {"route": "A-B", "line": "1", "weighed": True, "make_up_delay": True, "recovered_s": 3.0, "runs": 1}
    runs = pl.DataFrame({"day": range(10), **names, **{f"{name}_j": value * 3.6e6 for name, value in kwh.items()}})
    total = saving_totals([subtotals(runs)], 10, SimulationSettings(price_per_kwh=0.2, co2_kg_per_kwh=0.4))
    figures = ("yearly_kwh", "yearly_low_kwh", "yearly_high_kwh", "yearly_money", "yearly_co2_kg")
    assert total.select(figures).row(0) == approx(365.25 * np.array([1, 0.8, 1.2, 0.2, 0.4]))


def test_a_line_has_the_days_of_all_its_routes_whichever_are_added_up_together():
    """Each route has three days, on which one run saves 2 of 10 kWh and one nothing. So the days agree exactly."""
    names = {"line": "1", "weighed": True, "make_up_delay": True, "recovered_s": 0.0, "runs": 1, "model_error_j": 0.0}
    today = dict.fromkeys(("today_j", "today_net_j", "same_arrival_j"), 36e6)
    advised = dict.fromkeys(("advised_j", "advised_net_j"), [28.8e6, 36e6] * 6)
    runs = pl.DataFrame({"route": ["A-B"] * 6 + ["B-A"] * 6, "day": np.arange(12) // 2, **names, **today, **advised})
    totals = saving_totals([subtotals(part) for part in runs.partition_by("route")], 6, SimulationSettings())
    assert totals["subject"].to_list() == ["all", "1", "A-B", "B-A"]
    assert totals["saving_share"].to_list() == approx([0.1] * 4)
    # A route alone has too few days, so its six runs count: t = 2.571 times a standard error of 0.1 / √5.
    assert (totals["saving_high_share"] - 0.1).to_list() == approx([0, 0, 0.115, 0.115], abs=1e-3)


def test_stretches_become_coasting_cell_by_cell():
    stretches = np.array([0, 0, 2]), np.array([50.0, 250, -20]), np.array([200.0, 999, 30])
    coasting = coasting_over(*stretches, np.arange(3), np.array([0.0, 100, 200, 300]))
    assert coasting.until_m - coasting.start_m == approx(np.array([[50, 100, 50], [0, 0, 0], [30, 0, 0]]))
