"""The integrator: one run over a grid, cell by cell.

The state is `kinetic`, half the squared speed, which a constant acceleration changes in proportion to distance.
A backward pass finds the highest value from which every limit and stop ahead can still be met. The forward pass
drives as the driver would, and stays under that ceiling.
"""

from typing import Any

import numpy as np

from railcoast.pipeline.compiled import Floats, formula
from railcoast.pipeline.physics import MS_PER_KMH, acceleration_ms2, resistance
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.train import EFFORT_STEP_MS, Vehicle

STANDSTILL, ACCELERATE, CRUISE, COAST, BRAKE = range(5)
SIGNAL_BRAKING = ("postponed", "direct", "smooth")
POSTPONED, DIRECT, SMOOTH = range(3)

# Rows of a trace. Phase and force hold for the cell after a node; the last two rows are working space.
TIME_S, SPEED_MS, DRAWN_J, REGENERATED_J, PHASE, FORCE_N, CEILING, POWERED = range(8)
TRACE_ROWS = 8

CRAWL_MS = 25 * MS_PER_KMH
"""A coasting driver lets the speed fall no further than this."""
TINY = 1e-9

DRIVER_DEFAULTS = {
    "traction_share": 1.0,
    "cruise_margin_ms": 0.0,
    "cruise_speed_ms": np.inf,
    "drift_ms": 0.0,
    "braking_ms2": np.nan,
    "signal_braking": POSTPONED,
    "load_kg": 0.0,
    "head_wind_ms": 0.0,
    "east_wind_ms": 0.0,
    "north_wind_ms": 0.0,
    "hindered_from_m": np.inf,
    "hindered_to_m": np.inf,
    "hindered_ms": 0.0,
    "halt_s": 0.0,
}
"""All that may differ from run to run, but for coasting. The defaults give the fastest run."""

Driver = Any
"""One record with those fields."""


@formula
def drive_one(grid: Grid, train: Vehicle, driver: Driver, coast_m: Floats, until_m: Floats, trace: Floats) -> float:
    """Fill `trace` for a run without traction from each `coast_m` to its `until_m`. Gives where it stalls, or NaN."""
    _look_ahead(grid, driver, coast_m, until_m, trace)
    per_kg = 1 / (train.mass_kg + driver.load_kg)
    a, b, c = train.a_n / train.mass_kg, train.b_n_per_ms * per_kg, train.c_n_per_ms2 * per_kg
    inertia_kg = train.rotating / per_kg
    kinetic = speed_ms = accel_ms2 = time_s = drawn_j = regenerated_j = 0.0
    drifting, cruise_ms = False, np.inf

    for cell in range(len(grid.gradient)):
        length_m = grid.position_m[cell + 1] - grid.position_m[cell]
        phase, force_n = STANDSTILL, 0.0
        time_s += grid.dwell_s[cell]
        if length_m > 0:
            per_m = 1 / length_m
            middle_ms = np.sqrt(max(2 * kinetic + accel_ms2 * length_m, 0.0))
            wind_ms = driver.east_wind_ms * grid.east[cell] + driver.north_wind_ms * grid.north[cell]
            drag = resistance(middle_ms, a, b, c, wind_ms + driver.head_wind_ms)
            # Dividing the length, not the force, keeps a slow operation out of the chain from cell to cell.
            rolled = kinetic + length_m / train.rotating * acceleration_ms2(0.0, drag, grid.gradient[cell], 1.0)
            pull = _effort_n(train.effort_n, middle_ms) * (length_m / inertia_kg)
            # A gentle driver still uses all the effort that it takes not to lose speed.
            pulled = min(rolled + pull, max(rolled + driver.traction_share * pull, kinetic))

            ceiling = trace[CEILING, cell + 1]
            if grid.ordered_ms[cell] < np.inf:
                ceiling = min(ceiling, _obey_signal(grid, driver, cell, kinetic))
            powered = min(pulled, max(rolled, driver.cruise_speed_ms**2 / 2), ceiling)
            idle = min(max(rolled, min(CRAWL_MS**2 / 2, powered)), ceiling)
            if driver.drift_ms > 0:
                cruise_ms = min(_below(grid.limit_ms[cell], driver), driver.cruise_speed_ms)
                drifting = speed_ms > cruise_ms - (driver.drift_ms if drifting else TINY)
            reached = idle if drifting else idle + trace[POWERED, cell] * (powered - idle)
            if reached <= 0 and (ceiling > 0 or kinetic == 0):
                return float(grid.position_m[cell] + length_m * kinetic / max(kinetic - reached, TINY))
            reached = max(reached, 0.0)

            force_n = (reached - rolled) * inertia_kg * per_m
            if force_n < 0:
                phase = BRAKE if reached < kinetic - TINY else CRUISE
            elif force_n == 0:
                phase = CRUISE if drifting and trace[POWERED, cell] > 0 else COAST
            else:
                topping_up = driver.drift_ms > 0 and cell > 0 and trace[PHASE, cell - 1] == CRUISE
                topping_up = topping_up and speed_ms > cruise_ms - 2 * driver.drift_ms
                phase = ACCELERATE if reached > kinetic + TINY and not topping_up else CRUISE
            drawn_j += max(force_n, 0.0) * length_m / train.efficiency
            if force_n < 0:
                electric_n = min(-force_n, train.regeneration_force_n, train.regeneration_power_w / (middle_ms + TINY))
                regenerated_j += electric_n * length_m * train.regeneration

            accel_ms2 = (reached - kinetic) * per_m
            reached_ms = np.sqrt(2 * reached)
            time_s += 2 * length_m / (speed_ms + reached_ms)
            if kinetic == 0 or reached == 0:
                time_s += abs(accel_ms2) / (2 * grid.jerk_ms3)
            if kinetic == 0 and driver.hindered_from_m <= grid.position_m[cell] <= driver.hindered_to_m:
                time_s += driver.halt_s
            kinetic, speed_ms = reached, reached_ms

        trace[PHASE, cell], trace[FORCE_N, cell] = phase, force_n
        trace[TIME_S, cell + 1], trace[SPEED_MS, cell + 1] = time_s, speed_ms
        trace[DRAWN_J, cell + 1], trace[REGENERATED_J, cell + 1] = drawn_j, regenerated_j
    trace[PHASE, -1], trace[FORCE_N, -1] = STANDSTILL, 0.0
    return np.nan


@formula
def _look_ahead(grid: Grid, driver: Driver, coast_m: Floats, until_m: Floats, trace: Floats) -> None:
    """From the end back: the ceiling at each node, and the share of each cell in which traction may be used."""
    ceiling, window, coast_from_m = 0.0, len(until_m) - 1, np.inf
    for cell in range(len(grid.gradient) - 1, -1, -1):
        start_m, end_m = grid.position_m[cell], grid.position_m[cell + 1]
        allowed = _below(grid.limit_ms[cell], driver) ** 2 / 2 if end_m > start_m else 0.0
        ceiling = min(ceiling, allowed)
        if driver.hindered_from_m <= end_m <= driver.hindered_to_m:
            ceiling = min(ceiling, driver.hindered_ms**2 / 2)
        trace[CEILING, cell + 1] = ceiling
        braking_ms2 = grid.signal_braking_ms2 if grid.ordered_ms[cell] < np.inf else driver.braking_ms2
        ceiling = min(ceiling + braking_ms2 * (end_m - start_m), allowed)

        while window >= 0 and until_m[window] > start_m:
            coast_from_m = min(coast_from_m, coast_m[window])
            window -= 1
        if start_m < coast_from_m < end_m:
            trace[POWERED, cell] = (coast_from_m - start_m) / (end_m - start_m)
        else:
            trace[POWERED, cell] = coast_from_m >= end_m


@formula
def _below(limit_ms: float, driver: Driver) -> float:
    """The speed that this driver makes of a limit. No margin takes more than half of it."""
    return float(max(limit_ms - driver.cruise_margin_ms, limit_ms / 2))


@formula
def _obey_signal(grid: Grid, driver: Driver, cell: int, kinetic: float) -> float:
    """The ceiling at the end of a cell past a signal. The backward pass adds full braking where it is needed."""
    ordered = _below(grid.ordered_ms[cell], driver) ** 2 / 2
    braking_ms2 = grid.minimum_braking_ms2
    if driver.signal_braking == DIRECT:
        braking_ms2 = grid.signal_braking_ms2
    elif driver.signal_braking == SMOOTH:
        braking_ms2 = max(braking_ms2, (kinetic - ordered) / (grid.target_m[cell] - grid.position_m[cell]))
    return float(max(ordered, kinetic - braking_ms2 * (grid.position_m[cell + 1] - grid.position_m[cell])))


@formula
def _effort_n(effort_n: Floats, speed_ms: float) -> float:
    steps = speed_ms * (1 / EFFORT_STEP_MS)
    below = min(int(steps), len(effort_n) - 2)
    return float(effort_n[below] + (steps - below) * (effort_n[below + 1] - effort_n[below]))
