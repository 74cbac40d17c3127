"""Phases, style and coasting point of runs whose every switch is known."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars import col

from railcoast.pipeline.tables.runs import Phases, Runs
from tests.journeys import NOON, journey, leg, night, place, seconds, wait

LENGTH_M = 12_000
STATIONS = {"A": 0, "B": LENGTH_M}
GREEN = leg(LENGTH_M, coast_s=150)


def one_run(folder, fixes, **options):
    out = night(folder, fixes, stations=STATIONS, **options)
    return Runs.load(out).row(0, named=True), Phases.load(out)


def coast_miss_s(run, plan=GREEN):
    return (run["coast_start"] - NOON).total_seconds() - seconds(wait(60), plan[:2])


@pytest.mark.parametrize("method", ["physics", "thresholds"])
def test_a_green_run_has_four_phases_with_switches_between_fixes(tmp_path, method):
    files = {"settings.toml": f'[phases]\nmethod = "{method}"'}
    run, phases = one_run(tmp_path, journey(wait(60), GREEN, wait(60)), files=files)
    assert phases["phase"].to_list() == ["accelerate", "cruise", "coast", "brake"]
    assert phases["duration_s"].to_list() == pytest.approx([duration_s for duration_s, _ in GREEN], abs=3)
    assert phases["mean_accel_ms2"].to_list() == pytest.approx([accel_ms2 for _, accel_ms2 in GREEN], abs=0.01)
    assert run["style"] == "green"
    assert run["brake_start_m"] == pytest.approx(LENGTH_M - 24**2, abs=30)
    assert run["coast_start_m"] == pytest.approx(LENGTH_M - 24**2 - 27 * 150, abs=3 * 30)


@pytest.mark.parametrize("coast_s", [0, 12])
def test_a_run_that_hardly_coasts_is_sporty(tmp_path, coast_s):
    run, _ = one_run(tmp_path, journey(wait(60), leg(LENGTH_M, coast_s=coast_s), wait(60)))
    assert (run["style"], run["coast_start"]) == ("sporty", None)


def test_sparse_fixes_give_times_but_nothing_of_the_driving(tmp_path):
    run, phases = one_run(tmp_path, journey(wait(120), GREEN, wait(120), interval_s=60))
    assert run["running_time_s"] == pytest.approx(seconds(GREEN), abs=30)
    driving = "style", "green_probability", "coast_start", "brake_start_m", "braking_ms2", "traction_j_per_kg"
    assert [name for name in driving if run[name] is not None] == []
    assert phases["inferred"].all()


def test_a_coasting_point_in_a_tunnel_is_found_marked_and_less_sure(tmp_path):
    fixes = journey(wait(60), GREEN, wait(60))
    in_the_open, _ = one_run(tmp_path / "open", fixes)
    run, phases = one_run(tmp_path / "tunnel", fixes.filter(~col("along_m").is_between(6500, 8300)))
    assert abs(coast_miss_s(run)) < 5
    assert (in_the_open["coast_start_inferred"], run["coast_start_inferred"]) == (False, True)
    assert run["coast_start_sd_s"] > in_the_open["coast_start_sd_s"] > 0
    assert phases["inferred"].to_list() == [False, True, True, False]


def test_coasting_that_gathers_speed_downhill_is_found_by_physics_alone(tmp_path):
    plan = leg(LENGTH_M, top_ms=25, coast_s=150, drag_ms2=-0.04)
    position_m = np.arange(0, LENGTH_M + 1, 100.0)
    track = pl.DataFrame({"position_m": position_m, **place(position_m), "height_m": 200 - 0.008 * position_m})
    fixes, files = journey(wait(60), plan, wait(60)), {"tracks/A-B.csv": track}
    run, _ = one_run(tmp_path / "physics", fixes, files=files)
    plain, _ = one_run(tmp_path / "plain", fixes, files=files | {"settings.toml": '[phases]\nmethod = "thresholds"'})
    assert (run["style"], plain["style"]) == ("green", "sporty")
    assert abs(coast_miss_s(run, plan)) < 5


def test_head_and_tail_antennas_give_the_same_coasting_point(tmp_path):
    journeys = [
        journey(
            wait(60),
            GREEN,
            wait(60),
            train=str(n),
            start=NOON + timedelta(hours=n),
            path=lambda m, behind_m=n % 2 * 160: (m - behind_m, 0 * m),
        ).with_columns(consist=pl.lit("X6"))
        for n in range(4)
    ]
    stock = "consist,cars,mass_kg,length_m,rotating_mass_factor,max_force_n,max_power_w\nX6,6,390000,160,1.06,3e5,3e6\n"
    runs = Runs.load(night(tmp_path, *journeys, stations=STATIONS, files={"rolling_stock.csv": stock}))
    assert runs["antenna"].to_list() == ["head", "tail"] * 2
    assert np.ptp(runs["coast_start_m"].to_numpy()) < 5
