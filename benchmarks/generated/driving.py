"""One generated run, driven in time steps by a driver with habits that the analysis does not assume.

It shares no code with railcoast's simulator, so that a mistake in the equation of motion cannot cancel out.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

STEP_S = 0.5
GRAVITY_MS2 = 9.81
CONTROL_DELAY_S = 1.5  # traction and brake follow the handle with this time constant
NOTCHES, NOTCH_EVERY_S = 8, 12.0
LONGEST_RUN_S = 4000

HABITS = ("regulator", "drift", "held throttle", "notches")
REGULATOR, DRIFT, HELD_THROTTLE, NOTCHED = range(4)
STANDSTILL, ACCELERATE, CRUISE, COAST, BRAKE = range(5)
POSITION_M, SPEED_MS, FORCE_N_PER_KG, HANDLE_N_PER_KG, PHASE = range(5)  # columns of a trace


class Vehicle(NamedTuple):
    """Resistance, force and power are per kg of the loaded train."""

    a: float
    b: float
    c: float
    rotating: float
    force: float
    power: float


class Driver(NamedTuple):
    habit: int  # how the cruising speed is kept: an index into HABITS
    cruise_ms: float
    band_ms: float  # how far the speed may stray before the driver reacts
    traction_share: float
    held_share: float  # a held throttle gives this share of the resistance at the cruising speed
    coast_m: float
    burst_m: float  # where power is taken again during the coasting
    burst_s: float
    braking_ms2: float


@njit(cache=True)
def drive(train, driver, limit_ms, position_m, gradient, head_wind_ms):
    """A trace with one row per time step. `gradient` and `head_wind_ms` are given at `position_m`."""
    trace = np.zeros((int(LONGEST_RUN_S / STEP_S), 5))
    at_m = speed_ms = force = handle = burst_s = 0.0
    phase, correcting = ACCELERATE, 0
    held = driver.held_share * (train.a + train.b * driver.cruise_ms + train.c * driver.cruise_ms**2)
    for step in range(len(trace)):
        air_ms = speed_ms + np.interp(at_m, position_m, head_wind_ms)
        drag = train.a + train.b * speed_ms + train.c * air_ms * abs(air_ms)
        drag += GRAVITY_MS2 * np.interp(at_m, position_m, gradient)
        available = min(train.force, train.power / max(speed_ms, 1.0))
        pull = driver.traction_share * available
        short_ms = driver.cruise_ms - speed_ms
        needed_ms2 = speed_ms**2 / (2 * max(position_m[-1] - at_m, 0.05))

        if phase == BRAKE or needed_ms2 >= driver.braking_ms2:
            phase = BRAKE
        elif at_m >= driver.coast_m and phase != COAST and short_ms < 0.3 * driver.cruise_ms:
            phase = COAST
        elif phase == COAST and short_ms > 0.55 * driver.cruise_ms:
            phase = ACCELERATE
        elif phase == ACCELERATE and short_ms < 0.3:
            phase = CRUISE

        if abs(short_ms) > driver.band_ms:
            correcting = 1 if short_ms > 0 else -1
        elif correcting * short_ms <= 0:
            correcting = 0

        shown = phase
        if phase == BRAKE:
            handle = min(drag - train.rotating * min(needed_ms2, 1.3), 0.0)
        elif phase == ACCELERATE:
            handle = pull
        elif phase == COAST:
            handle = 0.0
            if at_m >= driver.burst_m and burst_s < driver.burst_s:
                handle, shown, burst_s = pull / 2, ACCELERATE, burst_s + STEP_S
        elif driver.habit == REGULATOR:
            handle = min(max(drag + 0.2 * short_ms, 0.0), available)
        elif driver.habit == DRIFT:
            handle = pull if correcting > 0 else 0.0
        elif driver.habit == HELD_THROTTLE:
            handle = held if correcting == 0 else pull * (correcting > 0)
        elif step % int(NOTCH_EVERY_S / STEP_S) == 0:
            notch = np.rint((drag + 0.03 * short_ms) / available * NOTCHES)
            handle = min(max(notch, 0), NOTCHES) / NOTCHES * available
        wanted = handle
        if phase != BRAKE and speed_ms > limit_ms:
            wanted = min(handle, drag - 0.2 * (speed_ms - limit_ms))

        force += (wanted - force) * STEP_S / CONTROL_DELAY_S
        trace[step, POSITION_M], trace[step, SPEED_MS], trace[step, PHASE] = at_m, speed_ms, shown
        trace[step, FORCE_N_PER_KG], trace[step, HANDLE_N_PER_KG] = force, wanted
        gained_ms = max(STEP_S * (force - drag) / train.rotating, -speed_ms)
        at_m += STEP_S * (speed_ms + gained_ms / 2)
        speed_ms += gained_ms
        if phase == BRAKE and speed_ms < 0.05:
            trace[step + 1, POSITION_M] = at_m
            return trace[: step + 2]
    raise ValueError("the train does not arrive")
