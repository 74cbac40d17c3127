"""Populations of drivers: what they are made of, the built-in ones, and drawing runs from them."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.settings.section import Section
from railcoast.pipeline.simulate.batch import Coasting, Drivers, drive, drivers, solve
from railcoast.pipeline.simulate.distribution import Distribution, constant, halton, spread_evenly
from railcoast.pipeline.simulate.grid import BrakingRules, Grid
from railcoast.pipeline.simulate.motion import SIGNAL_BRAKING
from railcoast.pipeline.simulate.track import Track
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
}
"""A median outside its range is refused as a slip of units, and the tails of a distribution are cut off there."""

WEIGHTIEST = ("coast_start_km", "type", "cruise_margin_kmh", "traction_share", "braking_ms2", "departure_delay_s")
"""What moves a running time most."""

FIGURES = {
    "traction_share": ("traction_share", 1.0),
    "cruise_margin_kmh": ("cruise_margin_ms", MS_PER_KMH),
    "cruise_speed_kmh": ("cruise_speed_ms", MS_PER_KMH),
    "drift_kmh": ("drift_ms", MS_PER_KMH),
    "braking_ms2": ("braking_ms2", 1.0),
}
"""The keys of a type that go straight into a field of the integrator's driver, with the factor to SI."""


class _Drawn(Section):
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
    coast_start_km: Distribution | None = None
    coast_on_allowance: bool = False
    braking_share: Distribution | None = None
    braking_ms2: Distribution | None = None
    signal_braking: Literal["postponed", "direct", "smooth"] = "postponed"

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        if self.coast_start_km and self.coast_on_allowance:
            raise ValueError("coast_start_km and coast_on_allowance exclude each other")
        if self.braking_share and self.braking_ms2:
            raise ValueError("braking_share and braking_ms2 exclude each other")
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


@dataclass(frozen=True)
class Draw:
    """The drivers of a number of runs."""

    kind: Ints
    """Place of each run's type in the population."""
    departure_delay_s: Floats
    drivers: Drivers
    coasting: Coasting


def draw(
    population: Population,
    track: Track,
    grid: Grid,
    train: Train,
    rng: np.random.Generator | None,
    runs: int,
    departure_delay_s: Floats | None = None,
    head_wind_ms: float = 0.0,
) -> Draw:
    """Draw each run's delay (unless given), then its type by the shares at that delay, then that type's figures.

    With several times `runs` delays, the same drivers drive again, so that their runs differ by the delay alone.
    Without `rng`, the draws are a fixed pattern that stands for the population best.
    """
    rounds = 1 if departure_delay_s is None else len(departure_delay_s) // runs
    keys = dict.fromkeys((*(() if rng else WEIGHTIEST), *RANGES, "type"))
    chances = spread_evenly(rng, len(keys), runs) if rng else halton(len(keys), runs)
    chance, runs = dict(zip(keys, np.tile(chances, rounds), strict=True)), runs * rounds
    if departure_delay_s is None:
        departure_delay_s = population.draw("departure_delay_s", chance["departure_delay_s"])
    kinds = _types(population, departure_delay_s, chance["type"])
    records = drivers(
        runs,
        train,
        head_wind_ms=head_wind_ms + population.draw("head_wind_kmh", chance["head_wind_kmh"]) * MS_PER_KMH,
        load_kg=np.maximum(population.draw("load_t", chance["load_t"]) * 1000, -train.mass_kg / 2),
    )
    point_m, on_allowance = np.full(runs, np.inf), np.zeros(runs, bool)
    for index in np.unique(kinds):
        kind, own = population.types[index], np.flatnonzero(kinds == index)
        for key, (field, to_si) in FIGURES.items():
            if getattr(kind, key):
                records[field][own] = kind.draw(key, chance[key][own]) * to_si
        if kind.braking_share:
            records["braking_ms2"][own] *= kind.draw("braking_share", chance["braking_share"][own])
        if kind.coast_start_km:
            point_m[own] = kind.draw("coast_start_km", chance["coast_start_km"][own]) * 1000
        records["signal_braking"][own] = SIGNAL_BRAKING.index(kind.signal_braking)
        on_allowance[own] = kind.coast_on_allowance

    until_m = track.stops_m
    from_m = np.append(0.0, until_m[:-1])
    start_m = np.where((point_m[:, None] >= from_m) & (point_m[:, None] < until_m), point_m[:, None], np.inf)
    if on_allowance.any():
        wanted_s = population.planned_s(grid, train) - departure_delay_s[on_allowance]
        start_m[on_allowance] = _using_up(wanted_s, grid, train, records[on_allowance], until_m)
    return Draw(kinds, departure_delay_s, records, Coasting(start_m, until_m))


def _types(population: Population, delay_s: Floats, probability: Floats) -> Ints:
    share, low_s, high_s = np.array([(kind.share, kind.delay_from_s, kind.delay_to_s) for kind in population.types]).T
    shares = (share * ((delay_s[:, None] >= low_s) & (delay_s[:, None] < high_s))).cumsum(axis=1)
    return np.asarray((shares <= probability[:, None] * shares[:, -1:]).sum(axis=1))


def _using_up(wanted_s: Floats, grid: Grid, train: Train, records: Drivers, until_m: Floats) -> Floats:
    """The coasting points, at the same share of every leg, that make each run last as long as wanted."""

    def points_m(share: Floats) -> Floats:
        return np.where(share[:, None] > 0, until_m - share[:, None] * np.diff(until_m, prepend=0), np.inf)

    def time_s(share: Floats) -> Floats:
        return drive(grid, train, records, Coasting(points_m(share), until_m)).running_time_s

    return points_m(solve(time_s, wanted_s, np.zeros_like(wanted_s), halvings=7))
