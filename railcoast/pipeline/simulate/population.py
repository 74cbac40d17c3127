"""Populations of drivers: what they are made of, and the built-in ones."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.settings.section import SettingsSection
from railcoast.pipeline.simulate.batch import drive, drivers
from railcoast.pipeline.simulate.distribution import Distribution, constant
from railcoast.pipeline.simulate.grid import BrakingRules, Grid
from railcoast.pipeline.simulate.train import Train

RANGES = {
    "traction_share": (0.05, 1.2),
    "cruise_margin_kmh": (-20, 100),
    "cruise_speed_kmh": (5, 600),
    "drift_kmh": (0, 30),
    "coast_start_km": (0, 2000),
    "braking_share": (0.05, 3),
    "braking_ms2": (0.02, 3),
    "departure_delay_s": (-3600, 36_000),
    "head_wind_kmh": (-150, 150),
    "load_t": (-1000, 10_000),
    "throttle_sag_kmh": (0, 60),
    "coast_down_to_kmh": (25, 600),
    "brake_start_km": (0, 2000),
}
"""A median outside its range is refused as a slip of units, and the tails of a distribution are cut off there."""

EXCLUSIVE = (
    ("coast_start_km", "coast_on_allowance"),
    ("coast_down_to_kmh", "coast_on_allowance"),
    ("drift_kmh", "throttle_sag_kmh"),
    ("drift_kmh", "coast_down_to_kmh"),
    ("braking_share", "braking_ms2"),
)
"""Pairs of keys that one type cannot both have."""


class _Drawn(SettingsSection):
    @field_validator("*")
    @classmethod
    def _within_range(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, Distribution):
            low, high = RANGES[str(info.field_name)]
            if not low <= value.median <= high:
                raise ValueError(f"the value should lie between {low} and {high}; check its unit")
        return value

    def draw(self, key: str, probability: Floats) -> Floats:
        low, high = RANGES[key]
        return np.asarray(np.minimum(np.maximum(getattr(self, key).at(probability), low), high))


class DriverType(_Drawn):
    """One way of driving. What is left out is done as in the fastest run."""

    name: str
    share: float = Field(default=1.0, ge=0)
    delay_from_s: float = -np.inf
    delay_to_s: float = np.inf
    traction_share: Distribution | None = None
    cruise_margin_kmh: Distribution | None = None
    cruise_speed_kmh: Distribution | None = None
    drift_kmh: Distribution | None = None
    throttle_sag_kmh: Distribution | None = None
    coast_start_km: Distribution | None = None
    coast_on_allowance: bool = False
    coast_down_to_kmh: Distribution | None = None
    brake_start_km: Distribution | None = None
    braking_share: Distribution | None = None
    braking_ms2: Distribution | None = None
    signal_braking: Literal["postponed", "direct", "smooth"] = "postponed"

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        for one, other in EXCLUSIVE:
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"{one} and {other} exclude each other")
        return self


class Population(_Drawn):
    """Types of drivers, and the conditions that they meet."""

    types: list[DriverType] = Field(min_length=1)
    departure_delay_s: Distribution = constant(0)
    head_wind_kmh: Distribution = constant(0)
    load_t: Distribution = constant(0)
    planned_running_time_s: float | None = Field(default=None, gt=0)
    allowance_share: float = Field(default=0.05, ge=0, le=1)
    braking: BrakingRules = BrakingRules()

    @model_validator(mode="after")
    def _covers_every_delay(self) -> Self:
        covered_s = -np.inf
        for kind in sorted(self.types, key=lambda kind: kind.delay_from_s):
            if kind.share > 0 and kind.delay_from_s <= covered_s:
                covered_s = max(covered_s, kind.delay_to_s)
        if covered_s < np.inf:
            delay = "the earliest departures" if covered_s == -np.inf else f"a delay of {covered_s:g} s"
            raise ValueError(f"no type with a share drives at {delay}; see delay_from_s and delay_to_s")
        return self

    def planned_s(self, grid: Grid, train: Train) -> float:
        """The planned running time: as given, or the fastest run plus the allowance."""
        if self.planned_running_time_s:
            return self.planned_running_time_s
        return float(drive(grid, train, drivers(1, train)).running_time_s[0] * (1 + self.allowance_share))


BUILT_IN = {
    "fastest": Population(types=[DriverType(name="fastest")]),
    "uzi": Population(types=[DriverType(name="advised", coast_on_allowance=True)]),
    "ertms": Population(
        departure_delay_s=Distribution(exponential=60),
        types=[
            DriverType(name="green", share=0.45, delay_to_s=120, coast_on_allowance=True),
            DriverType(name="sporty", share=0.55),
        ],
    ),
}
