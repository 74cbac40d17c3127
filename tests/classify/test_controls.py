"""Coasting points, styles and energy of drivers with awkward habits, whose controls are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from railcoast.pipeline.classify.controls import infer_controls
from railcoast.pipeline.classify.intervals import Intervals
from railcoast.pipeline.classify.knots import knots_of
from railcoast.pipeline.classify.learning import allow_for_learnt_heights, learn
from railcoast.pipeline.classify.style import GREEN, SPORTY, style_of
from railcoast.pipeline.fit.energy import traction_work
from railcoast.pipeline.runs.flat import offsets_of
from railcoast.pipeline.settings.analysis import PhaseSettings

SETTINGS = PhaseSettings()
STEP_S, NOISE_MS = 0.5, 0.1
TRACTION_MS2, BRAKING_MS2 = 0.7, 0.7
NEVER = np.inf


def resistance_ms2(speed_ms):
    return 0.012 + 3.2e-5 * speed_ms**2


def drive(length_m, top_ms, coast_m, gradient=0.0, burst_m=NEVER, holds_throttle=False):
    """A run as rows of position, speed and tractive force per kg, and the time at which traction last ends."""
    rows, at_m, speed_ms, burst_s, reached_top, braking = [], 0.0, 0.0, 0.0, False, False
    while speed_ms > 0 or not braking:
        drag_ms2 = resistance_ms2(speed_ms) + 9.81 * (gradient(at_m) if callable(gradient) else gradient)
        braking |= speed_ms**2 >= 2 * BRAKING_MS2 * (length_m - at_m)
        reached_top |= speed_ms >= top_ms
        if braking:
            force = drag_ms2 - BRAKING_MS2
        elif at_m >= burst_m and burst_s < 5:
            force, burst_s = TRACTION_MS2 / 2, burst_s + STEP_S
        elif at_m >= coast_m:
            force = 0.0
        elif not reached_top:
            force = TRACTION_MS2
        else:
            force = resistance_ms2(top_ms) if holds_throttle else drag_ms2
        rows.append((at_m, speed_ms, max(force, 0)))
        speed_ms = max(speed_ms + (force - drag_ms2) * STEP_S, 0)
        at_m += speed_ms * STEP_S
    trace = np.array([*rows, (at_m, 0, 0)])
    return SimpleNamespace(
        trace=trace,
        cut_off_s=STEP_S * (np.flatnonzero(trace[:, 2])[-1] + 1),
        work_j_per_kg=np.sum(trace[:-1, 2] * np.diff(trace[:, 0])),
    )


def classified(runs, surveyed_gradient=None):
    """The runs seen every 10 s by a noisy receiver. Without a surveyed gradient there are no heights."""
    random, seen = np.random.default_rng(0), []
    for run in runs:
        clock_s = STEP_S * np.arange(len(run.trace))
        time_s = np.concatenate([[0], np.arange(random.uniform(1, 10), clock_s[-1] - 1, 10), clock_s[-1:]])
        position_m, speed_ms = (np.interp(time_s, clock_s, run.trace[:, column]) for column in (0, 1))
        speed_ms[1:-1] += random.normal(0, NOISE_MS, len(time_s) - 2)
        seen.append(np.array([time_s, position_m, speed_ms]))
    count = len(runs)
    knots, _ = knots_of(offsets_of([fixes.shape[1] for fixes in seen]), *np.hstack(seen), np.zeros(count, dtype=bool))
    unknown = np.full(len(knots.time_s), np.nan)
    height_m = knots.position_m * (surveyed_gradient or 0.0)
    axis_m = knots.position_m if surveyed_gradient is None else unknown
    one_kind = np.zeros(count, dtype=np.int64)
    intervals = Intervals(knots, height_m, axis_m, unknown, one_kind, np.ones(count), np.arange(count) // 4)

    forces, switch_rates = learn(intervals, SETTINGS)
    deceleration = forces.deceleration(intervals)
    controls = allow_for_learnt_heights(intervals, infer_controls(knots, deceleration, switch_rates, SETTINGS))
    return SimpleNamespace(
        intervals=intervals,
        forces=forces,
        deceleration=deceleration,
        controls=controls,
        style=style_of(intervals, deceleration, controls, np.ones(count, dtype=bool), SETTINGS),
        miss_s=controls.at_coasting_point(controls.stretches.time_s) - [run.cut_off_s for run in runs],
    )


def assert_points_hold(found, green, median_miss_s):
    assert np.mean(found.style[green] == GREEN) >= 0.9
    assert np.nanmedian(np.abs(found.miss_s[green])) < median_miss_s
    assert np.mean(np.abs(found.miss_s[green]) <= 2 * found.controls.coasting_sd_s[green]) >= 0.85


def test_a_short_cruise_is_not_counted_as_coasting():
    coast_m = np.append(np.linspace(750, 900, 30), np.full(30, NEVER))
    found = classified([drive(2300, 20, at_m) for at_m in coast_m], surveyed_gradient=0)
    assert_points_hold(found, coast_m < NEVER, median_miss_s=8)
    assert not (found.style[coast_m == NEVER] == GREEN).any()


def test_a_late_burst_of_power_moves_the_coasting_point():
    found = classified([drive(6000, 28, 1500, burst_m=at_m) for at_m in np.linspace(3300, 4000, 30)], 0)
    assert_points_hold(found, slice(None), median_miss_s=4)


def test_coasting_at_a_steady_speed_downhill_is_green():
    descent = -resistance_ms2(25) / 9.81
    found = classified([drive(4000, 26, at_m, descent) for at_m in np.linspace(410, 440, 20)], descent)
    assert_points_hold(found, slice(None), median_miss_s=3)


def test_a_held_throttle_over_unknown_hills_is_not_coasting():
    def hills(at_m):
        return 0.004 * np.sin(at_m / 450)

    coast_m = np.append(np.linspace(7000, 11_000, 30), np.full(20, NEVER))
    found = classified([drive(16_000, 36, at_m, hills, holds_throttle=n % 3 > 0) for n, at_m in enumerate(coast_m)])
    assert_points_hold(found, coast_m < NEVER, median_miss_s=8)
    assert np.mean(found.style[coast_m == NEVER] == SPORTY) >= 0.9


@pytest.mark.parametrize("trains", [1, 10])
def test_a_few_trains_that_coast_up_an_unknown_climb_are_green(trains):
    found = classified([drive(8000, 24 + n / 4, 4500 + 100 * n, 0.005) for n in range(trains)])
    assert_points_hold(found, slice(None), median_miss_s=5)


def test_the_bends_of_short_runs_are_not_taken_for_noise():
    found = classified([drive(length_m, 20, NEVER) for length_m in np.linspace(700, 1500, 120)], 0)
    assert found.intervals.knots.noise_ms == pytest.approx(NOISE_MS, rel=0.3)


def test_the_energy_counts_a_top_speed_between_two_fixes():
    runs = [drive(length_m, 40, NEVER) for length_m in np.linspace(1500, 2000, 30)]
    work = traction_work(classified(runs, surveyed_gradient=0))
    miss_j_per_kg = work.j_per_kg - [run.work_j_per_kg for run in runs]
    assert abs(np.mean(miss_j_per_kg / work.j_per_kg)) < 0.02
    assert np.mean(np.abs(miss_j_per_kg) < 2 * work.sd_j_per_kg) >= 0.9
