import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy import stats

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.simulate.distribution import Distribution
from railcoast.pipeline.simulate.fitted import HABITS, fitted_population
from railcoast.pipeline.simulate.tools import simulate
from tests.simulate.runs import DRIVERS, STOCK, TRACK, written

STEPS = np.linspace(0, 1, 21)


@pytest.mark.parametrize(
    ("given", "cdf"),
    [
        ({"uniform": (2, 5)}, stats.uniform(2, 3).cdf),
        ({"quantiles": [0, 1, 4]}, lambda x: np.interp(x, [0, 1, 4], [0, 0.5, 1])),
        ({"normal": (3, 2)}, stats.norm(3, 2).cdf),
        ({"weibull": (60, 0.9)}, stats.weibull_min(0.9, scale=60).cdf),
        ({"exponential": 7}, stats.expon(scale=7).cdf),
        ({"mixture": [(1, 0, 1), (3, 5, 2)]}, lambda x: (stats.norm.cdf(x) + 3 * stats.norm.cdf(x, 5, 2)) / 4),
    ],
)
def test_each_family_draws_what_it_names(given, cdf):
    values = Distribution(**given).at((np.arange(2000) + 0.5) / 2000)
    assert stats.kstest(values, cdf).statistic < 0.002


def test_a_seed_repeats_its_runs():
    first, again, other = (simulate(TRACK, STOCK, DRIVERS, runs=50, seed=seed).runs for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first["running_time_s"].equals(other["running_time_s"])


@pytest.mark.parametrize(("delay_s", "green"), [(0, 0.7), (150, 0.25), (200, 0)])
def test_types_are_drawn_by_the_shares_at_the_delay(delay_s, green):
    runs = simulate(TRACK, STOCK, DRIVERS, runs=200, departure_delay_s=delay_s).runs
    assert (runs["driver_type"] == "green").mean() == approx(green, abs=0.01)
    assert runs["coast_start_m"].is_not_null().equals(runs["driver_type"] == "green")


def test_ertms_drivers_are_all_sporty_when_late():
    runs = simulate(TRACK, STOCK, "ertms").runs.with_columns(green=col("driver_type") == "green")
    assert runs.filter(col("departure_delay_s") < 120)["green"].mean() == approx(0.45, abs=0.02)
    assert runs.filter(col("departure_delay_s") >= 120)["green"].to_list().count(False) == approx(1000 / np.e**2, abs=2)
    assert not runs.filter(col("departure_delay_s") >= 120)["green"].any()


@pytest.mark.parametrize("delay_s", [0, 40, 600])
def test_coasting_uses_up_the_allowance_that_is_left(delay_s):
    result = simulate(TRACK, STOCK, "uzi", runs=1, running_time_s=720, departure_delay_s=delay_s)
    assert result.runs["running_time_s"].item() == approx(max(720 - delay_s, result.fastest["time_s"][-1]), abs=0.5)


def test_constants_reach_the_run(tmp_path):
    text = '[[types]]\nname = "calm"\ncruise_speed_kmh = 90\ncoast_start_km = 16\nbraking_share = 0.6'
    result = simulate(TRACK, STOCK, written(tmp_path / "calm.toml", text), runs=1)
    run = result.runs.row(0, named=True)
    assert (run["driver_type"], run["coast_start_m"], run["braking_ms2"]) == ("calm", 16_000, approx(0.3))
    assert result.profiles.filter(position_m=4000)["speed_ms"].item() == approx(25)
    assert result.profiles.filter(col("position_m") >= 16_000)["drawn_kwh"].n_unique() == 1


def driven_by(folder, habits, track="0,0,108,\n20000,0,,\n", runs=1):
    track = written(folder / "track.csv", f"position_m,height_m,limit_kmh,dwell_s\n{track}")
    return simulate(track, "VIRM4", written(folder / "drivers.toml", f'[[types]]\nname = "one"\n{habits}'), runs=runs)


def figure(profile, column, position_m):
    return np.interp(position_m, profile["position_m"], profile[column])


def test_a_drawn_braking_point_gives_one_rate_to_the_stop(tmp_path):
    profile = driven_by(tmp_path, "brake_start_km = 7.01", "0,0,108,\n10000,0,,30\n20000,0,,\n").profiles
    halfway_ms = 30 / np.sqrt(2)
    assert figure(profile, "speed_ms", [7000, 8505, 10_000, 19_000]) == approx([30, halfway_ms, 0, 30], rel=1e-3)
    assert profile.filter(col("position_m").is_between(7020, 9999))["phase"].unique().to_list() == ["brake"]


def test_every_braking_point_gives_a_run_and_a_late_one_changes_nothing(tmp_path):
    result = driven_by(tmp_path, "brake_start_km = { quantiles = [0, 0, 10, 19.5, 21] }", runs=40)
    runs = result.runs.sort("brake_start_m")
    assert runs["running_time_s"].is_finite().all() and (runs["running_time_s"].diff() <= 0).all()
    assert runs["running_time_s"][-1] == result.fastest["time_s"][-1]
    assert runs["coast_start_m"].null_count() == 40


def test_a_steady_throttle_loses_on_a_hill_what_the_climb_takes(tmp_path):
    hill = "0,0,108,\n8000,0,,\n8500,5,,\n9000,5,,\n9500,0,,\n20000,0,,\n"
    profile = driven_by(tmp_path, "throttle_sag_kmh = 20", hill).profiles
    assert figure(profile, "speed_ms", 8620) == approx(np.sqrt(30**2 - 2 * 9.80665 * 5 / 1.06), abs=0.05)
    assert figure(profile, "speed_ms", 9700) == approx(30, abs=0.01)
    kwh_a_km = np.diff(figure(profile, "drawn_kwh", [7000, 8000, 9000]))
    assert kwh_a_km[1] == approx(kwh_a_km[0])
    assert profile.filter(col("position_m").is_between(7000, 10_000))["phase"].unique().to_list() == ["cruise"]
    assert figure(driven_by(tmp_path, "throttle_sag_kmh = 3.6", hill).profiles, "speed_ms", 8620) == approx(
        29, abs=0.01
    )


@pytest.mark.parametrize(("point", "from_m"), [("", 0), ("coast_start_km = 8", 8000)])
def test_a_driver_coasts_down_to_a_speed_and_powers_again(tmp_path, point, from_m):
    profile = driven_by(tmp_path, f"coast_down_to_kmh = 100\n{point}").profiles
    running = profile.filter(col("position_m").is_between(3000, 19_000))
    assert (running["speed_ms"].min(), running["speed_ms"].max()) == approx((100 / 3.6, 30), abs=0.03)
    coasting = running.filter(phase="coast")["position_m"]
    assert coasting.min() == approx(max(from_m, 3000), abs=20)
    assert running["phase"].rle().struct["value"].to_list().count("accelerate") >= 3


def test_runs_beyond_the_profiled_ones_are_driven_too(tmp_path):
    track = written(tmp_path / "short.csv", "position_m,limit_kmh\n0,60\n300,\n")
    result = simulate(track, STOCK, "fastest", runs=30_000)
    assert (result.runs.height, result.profiles["run"].n_unique()) == (30_000, 10_000)
    assert result.runs["running_time_s"].unique().to_list() == [result.fastest["time_s"][-1]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("coast_start_km = 12000", "between 0 and 2000; check its unit"),
        ("coast_start_km = 25", "past the end at km 20"),
        ("brake_start_km = 25", "braking starts at km 25, past the end"),
        ("drift_kmh = 2\nthrottle_sag_kmh = 5", "exclude each other"),
        ("traction_share = 90", "check its unit"),
        ("cruise_sped_kmh = 90", "nearest is `types.cruise_speed_kmh`"),
        ("drift_kmh = { uniform = [3, 1] }", "should rise"),
        ("drift_kmh = 'some'", "a number, or a distribution"),
        ("delay_to_s = 60", "no type with a share drives at a delay of 60 s"),
        ("coast_start_km = 5\ncoast_on_allowance = true", "exclude each other"),
    ],
)
def test_a_slip_in_a_drivers_file_is_named(tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        simulate(TRACK, STOCK, written(tmp_path / "drivers.toml", f'[[types]]\nname = "one"\n{line}'))


def fitted(runs, sporty_harder_by):
    """Two styles that differ in their braking alone."""
    shared = dict.fromkeys((*HABITS, "delay_from_s", "delay_to_s"))
    shared |= {"delay_class": "all", "enough": True, "share": 0.5, "runs": runs, "class_runs": 2 * runs}
    rows = [
        shared | {"driver_type": name, "braking_ms2": (0.3 + 0.2 * STEPS + more).tolist()}
        for name, more in (("green", 0), ("sporty", sporty_harder_by))
    ]
    return fitted_population(rows).types


def test_a_difference_that_chance_explains_is_not_kept():
    green, sporty = fitted(12, 0.03)
    assert green.braking_ms2.median == sporty.braking_ms2.median == approx(0.415)


@pytest.mark.parametrize(("runs", "harder_by"), [(12, 0.3), (5000, 0.03)])
def test_a_real_difference_is_kept(runs, harder_by):
    green, sporty = fitted(runs, harder_by)
    assert sporty.braking_ms2.median - green.braking_ms2.median == approx(harder_by, rel=0.03)


def test_without_coasting_points_green_drivers_use_their_allowance():
    assert [kind.coast_on_allowance for kind in fitted(12, 0)] == [True, False]


def test_another_table_is_not_taken_for_driver_types(tmp_path):
    pl.DataFrame({"route": ["A-B"]}).write_parquet(path := tmp_path / "runs.parquet")
    with pytest.raises(InputError, match="no readable table of driver types"):
        simulate(TRACK, STOCK, path)
