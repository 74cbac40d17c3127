"""The integrator: one run over a grid, cell by cell.

The state is `kinetic`, half the squared speed in J/kg. By ρ·m·a = F − R(v) − m·g·i, a cell of length L changes it by

    Δkinetic = L·(F − R(v) − m·g·i) / (ρ·m)

with the forces taken in the middle of the cell. A backward pass finds the `ceiling`: the highest value from which every
limit and stop ahead can still be met. The forward pass works out where rolling and where traction would take the train
by the end of each cell. The driver chooses between those, and stays under the ceiling.
"""

from typing import Any

import numpy as np

from railcoast.pipeline.compiled import Floats, compiled
from railcoast.pipeline.physics import MS_PER_KMH, acceleration_ms2, resistance
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.train import EFFORT_STEP_MS, CompiledTrain

STANDSTILL, ACCELERATE, CRUISE, COAST, BRAKE = range(5)
SIGNAL_BRAKING = ("postponed", "direct", "smooth")
POSTPONED, DIRECT, SMOOTH = range(3)

# Rows of a trace. Phase and force hold for the cell after a node; the last two rows are working space.
TIME_S, SPEED_MS, DRAWN_J, REGENERATED_J, PHASE, FORCE_N, CEILING, POWERED = range(8)
TRACE_ROWS = 8

CRAWL_MS = 25 * MS_PER_KMH
"""A coasting driver lets the speed fall no further than this. Chosen so that no run takes for ever."""
GENTLEST_BRAKING_MS2 = 0.05
"""Below `CRAWL_MS`, after a drawn braking point. Chosen so that a point at the very start still gives a run."""
TINY = 1e-9

DRIVER_DEFAULTS = {
    "traction_share": 1.0,
    "cruise_margin_ms": 0.0,
    "cruise_speed_ms": np.inf,
    "drift_ms": 0.0,
    "throttle_sag_ms": 0.0,
    "coast_down_to_ms": 0.0,
    "brake_start_m": np.inf,
    "brake_end_m": np.inf,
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


def empty_trace(grid: Grid) -> Floats:
    return np.zeros((TRACE_ROWS, len(grid.position_m)))


@compiled
def drive_one(
    grid: Grid, train: CompiledTrain, driver: Driver, coast_m: Floats, until_m: Floats, trace: Floats
) -> float:
    """Fill `trace` for a run without traction from each `coast_m` to its `until_m`. Gives where it stalls, or NaN."""
    _look_ahead(grid, driver, coast_m, until_m, trace)
    per_kg = 1 / (train.mass_kg + driver.load_kg)
    inertia_kg = train.rotating / per_kg
    # A grows with the load, so it stays the same per kg.
    a, b, c = train.a_n / train.mass_kg, train.b_n_per_ms * per_kg, train.c_n_per_ms2 * per_kg
    kinetic = speed_ms = accel_ms2 = time_s = drawn_j = regenerated_j = 0.0
    phase = STANDSTILL
    drifting = steady = regaining = False

    for cell in range(len(grid.gradient)):
        start_m, end_m = grid.position_m[cell], grid.position_m[cell + 1]
        length_m = end_m - start_m
        time_s += grid.dwell_s[cell]
        if length_m == 0:
            phase, force_n = STANDSTILL, 0.0
        else:
            # Where rolling would take the train.
            middle_ms = np.sqrt(max(2 * kinetic + accel_ms2 * length_m, 0.0)) if accel_ms2 != 0 else speed_ms
            wind_ms = driver.east_wind_ms * grid.east[cell] + driver.north_wind_ms * grid.north[cell]
            wind_ms += driver.head_wind_ms
            resistance_n_per_kg = resistance(middle_ms, a, b, c, wind_ms)
            # Dividing the length, not the force, keeps a slow operation out of the chain from cell to cell.
            gain_per_n_per_kg = length_m / train.rotating
            rolled = kinetic + gain_per_n_per_kg * acceleration_ms2(0.0, resistance_n_per_kg, grid.gradient[cell], 1.0)

            # How fast it may be at the end of the cell.
            ceiling = trace[CEILING, cell + 1]
            if grid.ordered_ms[cell] < np.inf:
                ceiling = min(ceiling, _signal_ceiling(grid, driver, cell, kinetic))
            past_braking_point = driver.brake_start_m < end_m <= driver.brake_end_m
            if past_braking_point:
                ceiling = min(ceiling, _steady_braking_ceiling(driver, start_m, end_m, kinetic))

            # Whether the driver wants traction here.
            powered_share = trace[POWERED, cell]
            cruise_ms = min(_with_margin(grid.limit_ms[cell], driver), driver.cruise_speed_ms)
            if driver.drift_ms > 0:
                drifting = _is_in_band(drifting, speed_ms, cruise_ms, driver.drift_ms)
            if driver.throttle_sag_ms > 0:
                # The band is left only where the train cannot hold its foot, or where the limit rises.
                steady = _is_in_band(steady, speed_ms, cruise_ms, driver.throttle_sag_ms + MS_PER_KMH)
            if driver.coast_down_to_ms > 0:
                regaining = speed_ms <= driver.coast_down_to_ms or (regaining and speed_ms < cruise_ms - TINY)
                if regaining and not past_braking_point:
                    powered_share = 1.0

            # Where the train gets to.
            if (drifting or powered_share == 0) and rolled >= CRAWL_MS**2 / 2:
                reached = min(rolled, ceiling)
            else:
                full_gain = _effort_n(train.effort_n, middle_ms) * (length_m / inertia_kg)
                powered = min(_pulled(driver, kinetic, rolled, full_gain), ceiling)
                idle = min(max(rolled, min(CRAWL_MS**2 / 2, powered)), ceiling)
                if steady:
                    throttled = rolled + gain_per_n_per_kg * resistance(cruise_ms, a, b, c, wind_ms)
                    lowest = max(cruise_ms - driver.throttle_sag_ms, cruise_ms / 2) ** 2 / 2
                    powered = min(powered, max(throttled, lowest, idle))
                reached = idle if drifting else idle + powered_share * (powered - idle)
            if reached <= 0 and (ceiling > 0 or kinetic == 0):
                return float(start_m + length_m * kinetic / max(kinetic - reached, TINY))
            reached = max(reached, 0.0)

            # What that takes: force, energy and time.
            per_m = 1 / length_m
            force_n = (reached - rolled) * inertia_kg * per_m
            topping_up = driver.drift_ms > 0 and phase == CRUISE and speed_ms > cruise_ms - 2 * driver.drift_ms
            phase = _phase(force_n, reached - kinetic, drifting and powered_share > 0, steady or topping_up)
            if force_n > 0:
                drawn_j += force_n * length_m / train.efficiency
            elif force_n < 0:
                electric_n = min(-force_n, train.regeneration_force_n, train.regeneration_power_w / (middle_ms + TINY))
                regenerated_j += electric_n * length_m * train.regeneration

            if reached == kinetic:  # a branch of its own lets the processor start on the next cell early
                accel_ms2 = 0.0
                time_s += length_m / speed_ms
            else:
                accel_ms2 = (reached - kinetic) * per_m
                reached_ms = np.sqrt(2 * reached)
                time_s += 2 * length_m / (speed_ms + reached_ms)
                if kinetic == 0 or reached == 0:
                    time_s += abs(accel_ms2) / (2 * grid.jerk_ms3)  # half the ramp of the force
                if kinetic == 0 and driver.hindered_from_m <= start_m <= driver.hindered_to_m:
                    time_s += driver.halt_s
                kinetic, speed_ms = reached, reached_ms

        trace[PHASE, cell] = phase
        trace[FORCE_N, cell] = force_n
        trace[TIME_S, cell + 1] = time_s
        trace[SPEED_MS, cell + 1] = speed_ms
        trace[DRAWN_J, cell + 1] = drawn_j
        trace[REGENERATED_J, cell + 1] = regenerated_j
    trace[PHASE, -1] = STANDSTILL
    trace[FORCE_N, -1] = 0.0
    return np.nan


@compiled
def _look_ahead(grid: Grid, driver: Driver, coast_m: Floats, until_m: Floats, trace: Floats) -> None:
    """From the end back: the ceiling at each node, and the share of each cell in which traction may be used."""
    ceiling = 0.0
    window, coast_from_m = len(until_m) - 1, np.inf
    for cell in range(len(grid.gradient) - 1, -1, -1):
        start_m, end_m = grid.position_m[cell], grid.position_m[cell + 1]
        allowed = _with_margin(grid.limit_ms[cell], driver) ** 2 / 2 if end_m > start_m else 0.0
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


@compiled
def _with_margin(limit_ms: float, driver: Driver) -> float:
    """The speed that this driver makes of a limit. No margin takes more than half of it."""
    return float(max(limit_ms - driver.cruise_margin_ms, limit_ms / 2))


@compiled
def _pulled(driver: Driver, kinetic: float, rolled: float, full_gain: float) -> float:
    """Where this driver's traction takes the train, if full traction adds `full_gain` to rolling."""
    # A gentle driver still uses all the effort that it takes not to lose speed.
    wanted = max(rolled + driver.traction_share * full_gain, kinetic)
    cruising = max(rolled, driver.cruise_speed_ms**2 / 2)
    return float(min(rolled + full_gain, wanted, cruising))


@compiled
def _is_in_band(was_in_band: bool, speed_ms: float, cruise_ms: float, band_ms: float) -> bool:
    """A train enters the band at the cruising speed, and leaves it `band_ms` lower."""
    return speed_ms > cruise_ms - (band_ms if was_in_band else TINY)


@compiled
def _signal_ceiling(grid: Grid, driver: Driver, cell: int, kinetic: float) -> float:
    """The ceiling at the end of a cell past a signal. The backward pass adds full braking where it is needed."""
    start_m, end_m = grid.position_m[cell], grid.position_m[cell + 1]
    ordered = _with_margin(grid.ordered_ms[cell], driver) ** 2 / 2
    braking_ms2 = grid.minimum_braking_ms2
    if driver.signal_braking == DIRECT:
        braking_ms2 = grid.signal_braking_ms2
    elif driver.signal_braking == SMOOTH:
        braking_ms2 = max(braking_ms2, (kinetic - ordered) / (grid.target_m[cell] - start_m))
    return float(max(ordered, kinetic - braking_ms2 * (end_m - start_m)))


@compiled
def _steady_braking_ceiling(driver: Driver, start_m: float, end_m: float, kinetic: float) -> float:
    """The ceiling at the end of a cell past the drawn braking point: one rate that ends at the stop."""
    braking_ms2 = kinetic / (driver.brake_end_m - max(start_m, driver.brake_start_m))
    left_m = driver.brake_end_m - end_m
    crawling = min(CRAWL_MS**2 / 2, GENTLEST_BRAKING_MS2 * left_m)
    return float(max(braking_ms2 * left_m, crawling))


@compiled
def _phase(force_n: float, gain: float, idles_within_cruise: bool, pulls_within_cruise: bool) -> int:
    """Braking to hold a speed counts as cruising, and so does whatever keeps the train within its band."""
    if force_n < 0:
        return BRAKE if gain < -TINY else CRUISE
    if force_n == 0:
        return CRUISE if idles_within_cruise else COAST
    return ACCELERATE if gain > TINY and not pulls_within_cruise else CRUISE


@compiled
def _effort_n(effort_n: Floats, speed_ms: float) -> float:
    """Interpolated in the table of `CompiledTrain.effort_n`."""
    steps = speed_ms * (1 / EFFORT_STEP_MS)
    below = min(int(steps), len(effort_n) - 2)
    return float(effort_n[below] + (steps - below) * (effort_n[below + 1] - effort_n[below]))
