"""TTOBench's tracks and trains. Every figure there names its unit."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import polars as pl
from pydantic import AllowInfNan, ConfigDict, Field

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.simulate.files.documents import Part, as_model
from railcoast.pipeline.simulate.train import Train

LENGTH = {"m": 1.0, "km": 1000.0}
SPEED = {"m/s": 1.0, "km/h": MS_PER_KMH}
SLOPE = {"permil": 0.001, "%": 0.01}
SHARE = {"%": 0.01, "-": 1.0}
FORCE = {"N": 1.0, "kN": 1000.0}
POWER = {"W": 1.0, "kW": 1e3, "MW": 1e6}


def _per_speed(suffix: str, power: int) -> dict[str, float]:
    return {f"{f}/({v}){suffix}": FORCE[f] / SPEED[v] ** power for f in FORCE for v in SPEED}


class _Quantity(Part):
    unit: str
    value: float


class _Stops(Part):
    unit: str
    values: list[float] = Field(min_length=2)


class _Sections(Part):
    units: dict[str, str]
    values: list[list[Annotated[float, AllowInfNan()]]] = Field(min_length=1)
    """Straight track has the radius "infinity"."""


class _Spaced(Part):
    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", " "))


class _Track(_Spaced):
    """a TTOBench track"""

    stops: _Stops
    speed_limits: _Sections
    gradients: _Sections | None = None
    curvatures: _Sections | None = None


class _Train(_Spaced):
    """a TTOBench train"""

    mass: _Quantity
    rho: _Quantity
    max_traction_force: _Quantity
    max_traction_power: _Quantity | None = None
    rolling_resistance_r0: _Quantity
    rolling_resistance_r1: _Quantity
    rolling_resistance_r2: _Quantity
    length: _Quantity | None = None
    max_speed: _Quantity | None = None
    max_deceleration: _Quantity | None = None
    max_reg_braking_force: _Quantity | None = None
    max_reg_braking_power: _Quantity | None = None
    efficiency_traction: _Quantity | None = None
    efficiency_reg_brake: _Quantity | None = None


_TRAIN_FIELDS = {
    "mass": ("mass_kg", {"kg": 1.0, "t": 1000.0}),
    "rho": ("rotating", SHARE),
    "max_traction_force": ("max_force_n", FORCE),
    "max_traction_power": ("max_power_w", POWER),
    "rolling_resistance_r0": ("a_n", FORCE),
    "rolling_resistance_r1": ("b_n_per_ms", _per_speed("", 1)),
    "rolling_resistance_r2": ("c_n_per_ms2", _per_speed("^2", 2)),
    "length": ("length_m", LENGTH),
    "max_speed": ("max_speed_ms", SPEED),
    "max_deceleration": ("braking_ms2", {"m/s^2": 1.0}),
    "max_reg_braking_force": ("regeneration_force_n", FORCE),
    "max_reg_braking_power": ("regeneration_power_w", POWER),
    "efficiency_traction": ("efficiency", SHARE),
    "efficiency_reg_brake": ("regeneration", SHARE),
}


def read_train(document: Any, path: Path) -> Train:
    figures: dict[str, Any] = {"length_m": 0.0}
    for key, given in as_model(document, _Train, path):
        field, units = _TRAIN_FIELDS[key]
        if given:
            figures[field] = given.value * _to_si(given.unit, units, path, key.replace("_", " "))
    figures["rotating"] += 1
    figures["braking_ms2"] = abs(figures.get("braking_ms2", Train.braking_ms2))
    assumed = () if figures["length_m"] else ("The file gives no length, so the train is a point.",)
    return Train(path.stem, **figures, assumed=assumed)


@np.errstate(over="ignore", invalid="ignore")  # a figure that overflows is refused as out of range
def read_track(document: Any, path: Path) -> pl.DataFrame:
    """The points from the first stop to the last. The train halts at those between, and leaves at once."""
    track = as_model(document, _Track, path)

    def in_si(key: str, sections: _Sections, **columns: dict[str, float]) -> Floats:
        units = {"position": LENGTH} | {name.replace("_", " "): units for name, units in columns.items()}
        if any(len(row) != len(units) for row in sections.values):
            raise InputError(path, f"a row does not have {len(units)} values", "Correct it", f"key `{key}`")
        factors = [_to_si(sections.units.get(name, ""), units[name], path, f"{key}.units.{name}") for name in units]
        rows = np.array(sections.values) * factors
        _refuse_disorder(rows[:, 0], path, key)
        return np.asarray(rows.T)

    stops_m = np.array(track.stops.values) * _to_si(track.stops.unit, LENGTH, path, "stops")
    _refuse_disorder(stops_m, path, "stops")
    sections = {"limit_ms": in_si("speed limits", track.speed_limits, velocity=SPEED)}
    if track.gradients:
        sections["gradient"] = in_si("gradients", track.gradients, slope=SLOPE)
    if track.curvatures:
        start_m, *radii_m = in_si("curvatures", track.curvatures, radius_at_start=LENGTH, radius_at_end=LENGTH)
        with np.errstate(divide="ignore"):  # A transition curve counts with its mean curvature.
            sections["radius_m"] = np.stack([start_m, 1 / np.mean(1 / np.abs(radii_m), axis=0)])
    position_m = np.unique(np.concatenate([stops_m, *(start_m for start_m, _ in sections.values())]))
    position_m = position_m[(position_m >= stops_m[0]) & (position_m <= stops_m[-1])]
    columns = {
        name: values[(np.searchsorted(start_m, position_m, "right") - 1).clip(0)]
        for name, (start_m, values) in sections.items()
    }
    dwell_s = np.where(np.isin(position_m, stops_m), 0.0, np.nan)
    return pl.DataFrame({"position_m": position_m, "dwell_s": dwell_s, **columns}, nan_to_null=True)


def _to_si(unit: str, units: dict[str, float], path: Path, key: str) -> float:
    if unit not in units:
        raise InputError(
            path, f"{unit[:30]!r} is not a unit of this figure", f"Use {' or '.join(units)}", f"key `{key}`"
        )
    return units[unit]


def _refuse_disorder(position_m: Floats, path: Path, key: str) -> None:
    for row in np.flatnonzero(~(np.diff(position_m) > 0))[:1]:
        raise InputError(path, "the position does not rise", "Sort the rows", f"key `{key}.values.{row + 2}`")
