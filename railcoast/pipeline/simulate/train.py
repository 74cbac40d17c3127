"""A train as the simulator sees it, and the trains that are built in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.physics import GRAVITY_MS2, MS_PER_KMH

FREE_BRAKING_MS2 = 0.5
"""The rate at which drivers brake when no signal orders it (ten Siethof 2017)."""
TOP_SPEED_MS = 600 * MS_PER_KMH
"""Above that of any train on rails, so it stands for "not known"."""
EFFORT_STEP_MS = MS_PER_KMH / 2
MEAN_OCCUPANCY = 0.42
"""The mean share of seats taken in a VIRM (ten Siethof 2017)."""


class CompiledTrain(NamedTuple):
    """A train for compiled code."""

    mass_kg: float
    rotating: float
    a_n: float
    b_n_per_ms: float
    c_n_per_ms2: float
    effort_n: Floats
    """Tractive effort at every multiple of `EFFORT_STEP_MS`."""
    efficiency: float
    regeneration: float
    regeneration_force_n: float
    regeneration_power_w: float


@dataclass(frozen=True)
class Train:
    """Traction follows `effort_curve` where there is one, else the least of force, power and adhesion."""

    name: str
    mass_kg: float
    length_m: float
    rotating: float
    a_n: float
    b_n_per_ms: float
    c_n_per_ms2: float
    max_force_n: float = np.inf
    max_power_w: float = np.inf
    adhesive_mass_kg: float | None = None
    effort_curve: tuple[tuple[float, float], ...] = ()
    """Pairs of speed in m/s and force in N."""
    max_speed_ms: float = TOP_SPEED_MS
    braking_ms2: float = FREE_BRAKING_MS2
    efficiency: float = 1.0
    regeneration: float = 0.0
    regeneration_force_n: float = np.inf
    regeneration_power_w: float = np.inf
    cars: int = 1
    assumed: tuple[str, ...] = ()
    """What its file left open, in plain words."""

    def effort_n(self, speed_ms: Floats) -> Floats:
        if self.effort_curve:
            speeds_ms, forces_n = np.array(self.effort_curve).T
            # Beyond its last point the curve goes on at constant power.
            return np.asarray(np.interp(speed_ms, speeds_ms, forces_n) / np.maximum(speed_ms / speeds_ms[-1], 1))
        adhesion = 0.161 + 7.5 / (speed_ms / MS_PER_KMH + 44)  # Curtius and Kniffler, dry rail
        adhesion_n = adhesion * GRAVITY_MS2 * (self.adhesive_mass_kg or self.mass_kg)
        from_power_n = self.max_power_w / np.maximum(speed_ms, 1e-9)
        return np.minimum(np.minimum(adhesion_n, self.max_force_n), from_power_n)

    def loaded(self, extra_kg: float) -> "Train":
        """With more load. Rolling resistance grows with the mass; air resistance does not."""
        return replace(self, mass_kg=self.mass_kg + extra_kg, a_n=self.a_n * (1 + extra_kg / self.mass_kg))

    @cached_property
    def compiled(self) -> CompiledTrain:
        effort_n = self.effort_n(np.arange(0, TOP_SPEED_MS + 1, EFFORT_STEP_MS))
        numbers = {name: float(getattr(self, name)) for name in CompiledTrain._fields if name != "effort_n"}
        return CompiledTrain(effort_n=effort_n, **numbers)


def per_car_resistance(cars: int, mass_kg: float) -> tuple[float, float, float]:
    """A, B and C of the form that matched the coasting of VIRM trains (ten Siethof 2017, appendix I)."""
    return 0.00678 * mass_kg, 0.0, 2.3649 + 1.3030 * cars


def _virm(cars: int, empty_kg: float, seated_kg: float, length_m: float, *planning: float) -> tuple[Train, Train]:
    """One consist at its mean load, with the measured formula and with the planning formula of Dons.

    `planning` is that formula's N per tonne, N per km/h and N per (km/h)². Traction, braking and efficiency are those
    of ms-eetc's VIRM6, divided by its six cars.
    """
    mass_kg = empty_kg + MEAN_OCCUPANCY * seated_kg
    measured = Train(
        f"VIRM{cars}",
        mass_kg,
        length_m,
        1.06,
        *per_car_resistance(cars, mass_kg),
        max_force_n=35_650 * cars,
        max_power_w=359_500 * cars,
        max_speed_ms=140 * MS_PER_KMH,
        efficiency=0.875,
        regeneration=0.7,
        regeneration_force_n=23_750 * cars,
        regeneration_power_w=602_700 * cars,
        cars=cars,
    )
    n_per_t, n_per_kmh, n_per_kmh2 = planning
    return measured, replace(
        measured,
        name=f"VIRM{cars}-planning",
        a_n=n_per_t * mass_kg / 1000,
        b_n_per_ms=n_per_kmh / MS_PER_KMH,
        c_n_per_ms2=n_per_kmh2 / MS_PER_KMH**2,
    )


BUILT_IN = {
    train.name: train
    for train in (
        *_virm(4, 234_600, 31_075, 109, 14.706, -0.7, 0.8),
        *_virm(6, 349_000, 45_725, 162, 14.727, 0.6, 1.0),
        *_virm(8, 469_200, 62_150, 217, 14.719, -0.1, 1.3),
        *_virm(10, 583_600, 76_800, 271, 14.713, -0.9, 1.6),
    )
}
