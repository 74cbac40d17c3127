"""railtoolkit's running paths (schemas 2022.05 and 2024.07) and rolling stock, read as TrainRuns.jl reads them."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.physics import GRAVITY_MS2, MS_PER_KMH
from railcoast.pipeline.simulate.files.documents import YAML, Part, as_model
from railcoast.pipeline.simulate.train import TOP_SPEED_MS, Train

REFERENCE_MS = 100 * MS_PER_KMH
AIR_SUPPLEMENT = 0.15
"""The formulas add 15 km/h of air speed."""
PASSENGER_BRAKING_MS2, FREIGHT_BRAKING_MS2 = 0.375, 0.225
POWERED_ROTATING, UNPOWERED_ROTATING = 1.09, 1.06
"""TrainRuns.jl's defaults for the braking rate and the rotating-mass factor."""


class _Section(Part):
    position: float
    speed: PositiveFloat | None = None
    resistance: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _older_schema(cls, row: Any) -> Any:
        if isinstance(row, list) and len(row) != len(cls.model_fields):
            raise ValueError("a section is [position, speed, resistance]")
        return dict(zip(cls.model_fields, row, strict=True)) if isinstance(row, list) else row


class _Path(Part):
    id: str = ""
    characteristic_sections: list[_Section] = Field(min_length=2)


class _Paths(Part):
    """a railtoolkit running path"""

    paths: list[_Path] = Field(min_length=1)


class _Vehicle(Part):
    id: str
    vehicle_type: Literal["traction unit", "multiple unit", "passenger", "freight"]
    length: PositiveFloat
    mass: PositiveFloat
    load_limit: NonNegativeFloat = 0
    mass_traction: NonNegativeFloat | None = None
    speed_limit: PositiveFloat = TOP_SPEED_MS / MS_PER_KMH
    a_braking: float | None = None
    rotation_mass: PositiveFloat | None = None
    base_resistance: NonNegativeFloat = 0
    rolling_resistance: NonNegativeFloat = 0
    air_resistance: NonNegativeFloat = 0
    tractive_effort: list[tuple[NonNegativeFloat, NonNegativeFloat]] = Field(default_factory=list)

    @property
    def powered(self) -> bool:
        return self.vehicle_type in ("traction unit", "multiple unit")

    def resistance(self) -> list[float]:
        """A, B and C in SI, from R = g·(fixed + linear·x + air·(x + wind)²) with x = v / (100 km/h).

        The file's coefficients are in ‰ of weight and its masses in tonnes, so their product is in kg.
        """
        loaded_t = self.mass + self.load_limit
        if self.powered:
            driven_t = self.mass_traction or self.mass
            fixed = self.base_resistance * driven_t + self.rolling_resistance * (self.mass - driven_t)
            air = self.air_resistance * self.mass
        else:
            fixed = self.base_resistance * loaded_t
            air = self.air_resistance * loaded_t
        linear = self.rolling_resistance * loaded_t if self.vehicle_type == "passenger" else 0.0
        wind = 0.0 if self.vehicle_type == "freight" else AIR_SUPPLEMENT
        a = fixed + air * wind**2
        b = (linear + 2 * air * wind) / REFERENCE_MS
        c = air / REFERENCE_MS**2
        return [GRAVITY_MS2 * term for term in (a, b, c)]


class _Formation(Part):
    id: str
    formation: list[str] = Field(min_length=1, max_length=1000)


class _RollingStock(Part):
    """a railtoolkit rolling-stock file with `vehicles`"""

    trains: list[_Formation] = Field(default_factory=list)
    vehicles: list[_Vehicle] = Field(min_length=1)


def is_railtoolkit(document: Any, path: Path) -> bool:
    """Every YAML file is taken for railtoolkit's. A JSON file is told from TTOBench's by its keys."""
    keys = {"schema", "paths", "trains", "vehicles"}
    return path.suffix.lower() in YAML or (isinstance(document, dict) and not keys.isdisjoint(document))


def read_paths(document: Any, path: Path) -> dict[str, pl.DataFrame]:
    """The points of each path. Its line resistance, which holds gradient and curves together, becomes height."""
    return {one.id: _points(one, path) for one in as_model(document, _Paths, path).paths}


def _points(running_path: _Path, path: Path) -> pl.DataFrame:
    """The train runs in the order of the sections, whether their mileage rises or falls."""
    rows = [section.model_dump() for section in running_path.characteristic_sections]
    sections = pl.DataFrame(rows, dict.fromkeys(_Section.model_fields, pl.Float64)).fill_null(strategy="forward")
    mileage_m = sections["position"]
    direction = -1 if mileage_m[-1] < mileage_m[0] else 1
    for index in (direction * mileage_m.diff() <= 0).arg_true():
        cause = f"the position does not {'rise' if direction > 0 else 'fall'}, as it does over the whole path"
        raise InputError(path, cause, "List the sections in running order", f"at {mileage_m[index]:g} m")
    return sections.select(
        position_m=direction * pl.col("position"),
        limit_ms=pl.col("speed") * MS_PER_KMH,
        gradient=pl.col("resistance") / 1000,
    )


def read_trains(document: Any, path: Path) -> list[Train]:
    """Each train, fully loaded. In a file without trains, each powered vehicle runs by itself."""
    stock = as_model(document, _RollingStock, path)
    known = {vehicle.id: vehicle for vehicle in stock.vehicles}
    alone = [_Formation(id=vehicle.id, formation=[vehicle.id]) for vehicle in stock.vehicles if vehicle.powered]
    if not (formations := stock.trains or alone):
        raise InputError(path, "there are no `trains`, and no vehicle is powered", "Add a train with a traction unit")
    trains = []
    for train in formations:
        where = f"train {train.id}"
        for unknown in (name for name in train.formation if name not in known):
            raise InputError(path, f"there is no vehicle {unknown!r}", f"Is it {nearest(unknown, known)!r}", where)
        vehicles = [known[name] for name in train.formation]
        if not (effort_curve := _effort_curve(vehicles)):
            raise InputError(path, "no vehicle has a `tractive_effort`", "Give pairs of km/h and newtons", where)
        trains.append(_train(train.id, vehicles, effort_curve))
    return trains


def _effort_curve(vehicles: list[_Vehicle]) -> tuple[tuple[float, float], ...]:
    """The sum of the vehicles' curves, in m/s and N. Empty unless one reaches above 0 km/h."""
    curves = [np.array(sorted(vehicle.tractive_effort)).T for vehicle in vehicles if vehicle.tractive_effort]
    if not any(speeds[-1] > 0 for speeds, _ in curves):
        return ()
    speeds_kmh = np.unique(np.concatenate([speeds for speeds, _ in curves]))
    forces_n = np.sum([np.interp(speeds_kmh, *curve) for curve in curves], axis=0)
    return tuple(zip(speeds_kmh * MS_PER_KMH, forces_n, strict=True))


def _train(name: str, vehicles: list[_Vehicle], effort_curve: tuple[tuple[float, float], ...]) -> Train:
    passenger = any(vehicle.vehicle_type in ("passenger", "multiple unit") for vehicle in vehicles)
    rotating = [
        vehicle.rotation_mass or (POWERED_ROTATING if vehicle.powered else UNPOWERED_ROTATING) for vehicle in vehicles
    ]
    brakings_ms2 = [abs(vehicle.a_braking) for vehicle in vehicles if vehicle.a_braking]
    a_n, b_n_per_ms, c_n_per_ms2 = np.sum([vehicle.resistance() for vehicle in vehicles], axis=0).tolist()
    assumed = ["The train is fully loaded.", "Energy is at the wheel, with none regenerated."]
    if not c_n_per_ms2:
        assumed.append("No vehicle has an `air_resistance`, so there is none.")
    if not brakings_ms2:
        brakings_ms2 = [PASSENGER_BRAKING_MS2 if passenger else FREIGHT_BRAKING_MS2]
        assumed.append(f"No vehicle has an `a_braking`, so the train brakes at {brakings_ms2[0]} m/s².")
    return Train(
        name,
        1000 * sum(vehicle.mass + vehicle.load_limit for vehicle in vehicles),
        sum(vehicle.length for vehicle in vehicles),
        float(np.average(rotating, weights=[vehicle.mass for vehicle in vehicles])),
        a_n,
        b_n_per_ms,
        c_n_per_ms2,
        effort_curve=effort_curve,
        max_speed_ms=min(vehicle.speed_limit for vehicle in vehicles) * MS_PER_KMH,
        braking_ms2=min(brakings_ms2),
        cars=len(vehicles),
        assumed=tuple(assumed),
    )
