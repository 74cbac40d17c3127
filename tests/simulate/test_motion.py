"""One run against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.generated.tracks import make_track
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.physics import GRAVITY_MS2
from railcoast.pipeline.simulate.grid import BrakingRules
from railcoast.pipeline.simulate.motion import ACCELERATE, BRAKE, COAST, CRUISE, SIGNAL_BRAKING, STANDSTILL
from railcoast.pipeline.simulate.train import BUILT_IN
from tests.simulate.runs import at, run, train

LEVEL = make_track(10_000, {0: 72})


def test_constant_force_gives_a_trapezium():
    traces = run(LEVEL, train())
    assert traces.running_time_s == approx(10_000 / 20 + 20 / 0.5, abs=0.01)
    assert traces.energy_j == approx(100_000 * 20**2 / 2)
    assert at(traces, "phase", [200, 5000, 9800, 10_000]).tolist() == [ACCELERATE, COAST, BRAKE, STANDSTILL]


def test_a_short_leg_gives_a_triangle():
    assert run(make_track(200, {0: 72}), train()).running_time_s == approx(2 * np.sqrt(200 / 0.5), abs=0.05)


def test_rotating_mass_and_load_slow_the_start():
    traces = run(LEVEL, train(rotating=1.25), load_kg=60_000)
    assert at(traces, "speed_ms", 400) == approx(np.sqrt(2 * 0.25 * 400))


def test_power_limits_the_force_above_the_base_speed():
    traces = run(make_track(10_000, {0: 200}), train(max_power_w=500_000))
    assert at(traces, "speed_ms", 2100) ** 3 == approx(10**3 + 3 * 5 * (2100 - 100), rel=1e-3)


def test_adhesion_limits_the_force():
    traces = run(LEVEL, train(adhesive_mass_kg=10_000))
    speed_kmh = 3.6 * at(traces, "speed_ms", 510)
    assert at(traces, "force_n", 500) == approx((0.161 + 7.5 / (speed_kmh + 44)) * GRAVITY_MS2 * 10_000, rel=1e-3)


def test_an_effort_curve_is_followed():
    traces = run(make_track(10_000, {0: 200}), train(effort_curve=((0, 60_000), (30, 30_000))))
    assert at(traces, "force_n", 500) == approx(60_000 - 1000 * at(traces, "speed_ms", 510), rel=1e-3)


def test_coasting_against_air_loses_speed_exponentially():
    traces = run(LEVEL, train(c_n_per_ms2=10), coast_m=3010)
    assert at(traces, "speed_ms", 8000) == approx(20 * np.exp(-10 / 100_000 * 4990), rel=1e-4)
    assert at(traces, "phase", [2000, 4000]).tolist() == [CRUISE, COAST]


@pytest.mark.parametrize(("radius_m", "per_mille"), [(np.nan, 0), (430, 650 / 375), (-200, 500 / 170)])
def test_holding_speed_takes_resistance_wind_load_slope_and_curve(radius_m, per_mille):
    climb = make_track(10_000, {0: 72}, lambda m: 0.005 * m, radius_m=dict.fromkeys(range(0, 10000, 50), radius_m))
    traces = run(climb, train(a_n=1000, b_n_per_ms=20, c_n_per_ms2=5), head_wind_ms=4, load_kg=10_000)
    expected_n = 1100 + 20 * 20 + 5 * 24**2 + 110 * GRAVITY_MS2 * (5 + per_mille)
    assert at(traces, "force_n", 5000) == approx(expected_n)


def test_a_slope_acts_on_the_part_of_the_train_that_is_on_it():
    ramp = make_track(10_000, {0: 72}, lambda m: 0.01 * np.maximum(m - 5000, 0))
    whole_n = 100_000 * GRAVITY_MS2 * 0.01
    cells_m = np.array([4900, 5040, 5140, 5300])
    assert at(run(ramp, train(), point_mass=False), "force_n", cells_m) == approx(
        whole_n * np.array([0, 0.25, 0.75, 1])
    )
    assert at(run(ramp, train()), "force_n", cells_m) == approx(whole_n * np.array([0, 1, 1, 1]))


def test_a_limit_holds_from_the_head_to_the_tail():
    traces = run(make_track(10_000, {0: 72, 4000: 36, 5000: 72}), train())
    assert at(traces, "speed_ms", [3700, 4000, 5200, 5500]) == approx([20, 10, 10, 20])


def test_a_stop_on_the_way_splits_the_run():
    traces = run(make_track(10_000, {0: 72}, dwell_s={4000: 45}), train())
    assert traces.running_time_s == approx(10_000 / 20 + 2 * 40 + 45, abs=0.01)
    assert traces.speed_ms[0][traces.position_m == 4000].tolist() == [0, 0]


def test_jerk_costs_half_a_ramp_at_each_end():
    slow = run(LEVEL, train(), point_mass=False, rules=BrakingRules(jerk_ms3=0.25))
    assert slow.running_time_s == approx(540 + 2 * 0.5 / 0.25 / 2, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "warning_m", "rates_ms2"),
    [
        ("direct", 1050, (0.66, 0)),
        ("smooth", 1050, (0.4, 0.4)),
        ("smooth", 2050, (0.31, 0)),
        ("postponed", 1050, (0.31, 0.66)),
    ],
)
def test_signal_braking_reaches_its_target_early(kind, warning_m, rates_ms2):
    signalled = make_track(10_000, {0: 108, 6000: 36}, warning_m={6000: warning_m})
    traces = run(signalled, train(), signal_braking=SIGNAL_BRAKING.index(kind))
    signal_m = 6000 - warning_m
    assert at(traces, "speed_ms", [signal_m, 5950]) == approx([30, 10])
    assert -at(traces, "force_n", [signal_m + 50, 5900]) / 100_000 == approx(rates_ms2, abs=1e-6)


def test_regeneration_is_held_to_its_force():
    traces = run(LEVEL, train(efficiency=0.8, regeneration=0.5, regeneration_force_n=20_000))
    assert traces.drawn_j[0, -1] == approx(20e6 / 0.8)
    assert traces.regenerated_j[0, -1] == approx(20_000 * 400 * 0.5)


def test_a_stall_is_placed_where_the_speed_is_used_up():
    wall = make_track(10_000, {0: 72}, lambda m: 0.07 * np.maximum(m - 5000, 0))
    stall_km = 5 + 20**2 / 2 / (0.07 * GRAVITY_MS2 - 0.5) / 1000
    with pytest.raises(InputError, match=f"km {stall_km:.2f}: plain cannot climb the slope of 70.0‰"):
        run(wall, train()).completed("wall.csv", train())


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(30, 160), min_size=4, max_size=4), st.floats(0, 8), st.floats(0, 12_000), st.floats(0, 2))
def test_energy_balances_and_limits_hold_on_any_track(limits_kmh, hills_m, coast_m, drift_ms):
    hilly = make_track(
        12_000, dict(zip(range(0, 12_000, 3000), limits_kmh, strict=True)), lambda m: hills_m * np.sin(m / 700)
    )
    lossless = train(a_n=1500, b_n_per_ms=15, c_n_per_ms2=6, rotating=1.08, max_power_w=900_000, regeneration=1)
    traces = run(hilly, lossless, coast_m=coast_m, drift_ms=drift_ms)
    speed_ms = traces.speed_ms[0]
    drag_j = np.trapezoid(1500 + 15 * speed_ms + 6 * speed_ms**2, traces.position_m)
    assert traces.energy_j[0] - 100_000 * GRAVITY_MS2 * hilly.height_m[-1] == approx(drag_j, rel=2e-3)
    assert (np.maximum(speed_ms[:-1], speed_ms[1:]) <= traces.grid.limit_ms + 1e-9).all()


@pytest.mark.parametrize(
    ("cars", "empty_t", "seated_t", "air", "planning"),
    [
        (4, 234.6, 31.075, 0.58, (14.706, -0.7, 0.8)),
        (6, 349.0, 45.725, 0.79, (14.727, 0.6, 1.0)),
        (8, 469.2, 62.15, 0.99, (14.719, -0.1, 1.3)),
        (10, 583.6, 76.8, 1.19, (14.713, -0.9, 1.6)),
    ],
)
def test_built_in_trains_have_both_published_formulas(cars, empty_t, seated_t, air, planning):
    mass_t, level = empty_t + 0.42 * seated_t, make_track(20_000, {0: 100})
    measured_n, planning_n = (
        at(run(level, BUILT_IN[f"VIRM{cars}{end}"]), "force_n", 10_000) for end in ("", "-planning")
    )
    assert measured_n == approx(6.78 * mass_t + air * 100**2, rel=0.01)
    assert planning_n == approx(np.dot(planning, (mass_t, 100, 100**2)))
