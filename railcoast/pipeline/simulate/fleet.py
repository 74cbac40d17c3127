"""The trains of the night: the rolling stock with its fitted resistance, and a stand-in where none is listed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.ingest.raw_folder import find_sources
from railcoast.pipeline.physics import GRAVITY_MS2, resistance
from railcoast.pipeline.simulate.files.trains import PER_KG, check_units, read_stock, with_fitted_resistance
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import BUILT_IN, Train, per_car_resistance
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.resistance import Resistance

STAND_IN = replace(BUILT_IN["VIRM4"], efficiency=1.0, regeneration=0.0, max_speed_ms=Train.max_speed_ms)
"""Lends its mass, length and, if none was fitted, its resistance to a train of which nothing is known."""

GAINING_SHARE = 0.2
"""A train is taken to pull where it reaches this share of its highest acceleration. Chosen to leave out cruising."""

POWER_QUANTILE = 0.75
"""The power shows only at the higher speeds, and the top values there are noise."""


@dataclass(frozen=True)
class Fleet:
    listed: dict[str, Train]
    fits: dict[str, Mapping[str, Any]]
    """The rows of `resistance` that have figures. A withheld fit is not among them."""

    def train(self, consist: str, track: Track, position_m: Floats, median_ms: Floats) -> Train:
        """The listed train, or else one that pulls as the route's median speeds at `position_m` show."""
        if consist in self.listed:
            if consist not in self.fits:
                check_units(self.listed[consist], "rolling_stock.csv")
            return self.listed[consist]
        train = with_fitted_resistance(replace(STAND_IN, name=consist), self.fits.get(consist))
        assumed = [
            f"Without rolling stock, the train is {train.length_m:.0f} m long and pulls as the runs show, so the "
            "minimum running time is no technical minimum. Energy is per kg, at the wheel."
        ]
        if consist not in self.fits:
            assumed.append(f"No resistance was fitted, so that of a {STAND_IN.name} is used, per kg.")
        return replace(_pulling_as_measured(train, track, position_m, median_ms), assumed=tuple(assumed))

    def resistance_source(self, consist: str) -> str:
        """One of `RESISTANCE_SOURCES`."""
        if consist in self.fits:
            return "fitted"
        train = self.listed.get(consist)
        if train and (train.a_n, train.b_n_per_ms, train.c_n_per_ms2) != per_car_resistance(train.cars, train.mass_kg):
            return "rolling_stock"
        return "assumed"


def read_fleet(inputs: Inputs) -> Fleet:
    fits = {row["consist"]: row for row in inputs.scan(Resistance).drop_nulls(PER_KG).collect().to_dicts()}
    paths = find_sources(inputs.raw).rolling_stock
    stock = [train for path in paths for train in read_stock(path, inputs.settings.input.encoding)]
    return Fleet({train.name: with_fitted_resistance(train, fits.get(train.name)) for train in stock}, {**fits})


def _pulling_as_measured(train: Train, track: Track, position_m: Floats, median_ms: Floats) -> Train:
    """The train with the force F = m·(ρ·a + g·i) + R(v), and the power, that the median run shows."""
    length_m = np.diff(position_m)
    accel_ms2 = np.diff(median_ms**2 / 2) / length_m
    if not (accel_ms2 > 0).any():
        return train
    gaining = accel_ms2 >= GAINING_SHARE * accel_ms2.max()
    speed_ms = (median_ms[:-1] + median_ms[1:]) / 2
    gradient = np.diff(np.interp(position_m, track.position_m, track.height_m)) / length_m
    # A descent explains at most the acceleration, so that the force stays positive.
    slope_ms2 = np.maximum(GRAVITY_MS2 * gradient, -accel_ms2)
    resistance_n = resistance(speed_ms, train.a_n, train.b_n_per_ms, train.c_n_per_ms2)
    force_n = train.mass_kg * (train.rotating * accel_ms2 + slope_ms2) + resistance_n
    power_w = np.quantile((force_n * speed_ms)[gaining], POWER_QUANTILE)
    return replace(train, max_force_n=force_n[gaining].max(), max_power_w=power_w)
