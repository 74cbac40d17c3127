"""The equation of motion, once, for fitting and simulating alike.

    ρ·m·a = F − R(v) − m·g·i

Each function takes numbers or arrays, from Python or from compiled code.
"""

from typing import TypeVar

import numpy as np

from railcoast.pipeline.compiled import Floats, formula

GRAVITY_MS2 = 9.80665
MS_PER_KMH = 1 / 3.6
JOULES_PER_KWH = 3.6e6

Value = TypeVar("Value", float, Floats)


@formula
def resistance(
    speed_ms: Value, a: Value | float, b: Value | float, c: Value | float, head_wind_ms: float = 0.0
) -> Value:
    """Davis' A + B·v + C·v², with the wind in the air term. In N, or N/kg where the coefficients are per kg."""
    air_ms = speed_ms + head_wind_ms
    return a + b * speed_ms + c * air_ms * abs(air_ms)


@formula
def acceleration_ms2(
    traction_n_per_kg: Value | float, resistance_n_per_kg: Value, gradient: Value, rotating: Value | float
) -> Value:
    """What the train does. `gradient` is rise over run, curves included; traction is negative in braking."""
    return (traction_n_per_kg - resistance_n_per_kg - GRAVITY_MS2 * gradient) / rotating


def curve_gradient(radius_m: Floats) -> Floats:
    """Röckl's curve resistance as an equivalent gradient. A missing, zero or infinite radius is straight track."""
    radius_m = np.abs(np.nan_to_num(radius_m, nan=np.inf))
    # The formula has a pole at 30 m, so tramway curves count as 60 m.
    radius_m = np.where(radius_m > 0, np.maximum(radius_m, 60.0), np.inf)
    return np.where(radius_m >= 300, 0.650 / (radius_m - 55), 0.500 / (radius_m - 30))


def effective_height_m(position_m: Floats, height_m: Floats, radius_m: Floats) -> Floats:
    """Height plus the climb that would cost as much as the curves so far. A radius holds from its row on."""
    climb_m = np.cumsum(curve_gradient(radius_m[:-1]) * np.diff(position_m))
    return np.asarray(height_m + np.append(0.0, climb_m))


def gradient_under_train(head_m: Floats, length_m: float, position_m: Floats, height_m: Floats) -> Floats:
    """Mean gradient between tail and head. The line is level beyond its ends."""
    length_m = max(length_m, 1e-3)
    return (np.interp(head_m, position_m, height_m) - np.interp(head_m - length_m, position_m, height_m)) / length_m
