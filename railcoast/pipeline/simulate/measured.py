"""What the published tables say of each route, in the terms of the simulator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.ingest.raw_folder import find_sources
from railcoast.pipeline.physics import GRAVITY_MS2, resistance
from railcoast.pipeline.report.split import columns_by, rows_by
from railcoast.pipeline.simulate.files.trains import PER_KG, check_units, read_stock, with_fitted_resistance
from railcoast.pipeline.simulate.fitted import HABITS, fitted_population
from railcoast.pipeline.simulate.population import Population
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import BUILT_IN, Train
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.fits import DriverTypes
from railcoast.pipeline.tables.resistance import Resistance
from railcoast.pipeline.tables.routes import Routes, SpeedProfiles, Tracks
from railcoast.pipeline.tables.runs import Runs

PERCENTILES = (10, 50, 90)
MOST_CONSISTS = 6
UNKNOWN = "unknown"
STAND_IN = replace(BUILT_IN["VIRM4"], efficiency=1.0, regeneration=0.0, max_speed_ms=Train.max_speed_ms)
"""Lends its mass, length and, if none was fitted, its resistance to a train of which nothing is known."""


@dataclass(frozen=True)
class Measured:
    """One route. Without `population` or `track`, there is too little to simulate it."""

    route: str
    runs: int
    running_times_s: tuple[float | None, ...]
    """At `PERCENTILES`."""
    planned_s: float | None
    track: Track | None
    population: Population | None
    consists: list[tuple[str, int]]
    """With their number of kept runs, the commonest first."""
    position_m: Floats
    median_ms: Floats


@dataclass(frozen=True)
class Fleet:
    listed: dict[str, Train]
    fits: dict[str, Mapping[str, Any]]

    def trains(self, measured: Measured, track: Track) -> list[tuple[Train, int]]:
        """The route's listed trains with their runs. If there is none, one train made to match the runs."""
        listed = [(self.listed[name], runs) for name, runs in measured.consists if name in self.listed]
        for train, _ in listed:
            if train.name not in self.fits:
                check_units(train, "rolling_stock.csv")
        if listed:
            return listed[:MOST_CONSISTS]
        name = measured.consists[0][0]
        train = with_fitted_resistance(replace(STAND_IN, name=name), self.fits.get(name))
        assumed = [
            f"Without rolling stock, the train is {train.length_m:.0f} m long and pulls as the median run does, so the "
            "minimum running time is no technical minimum. Energy is per kg, at the wheel."
        ]
        if name not in self.fits:
            assumed.append(f"No resistance was fitted, so that of a {STAND_IN.name} is used, per kg.")
        return [(replace(_pulling_as_measured(train, measured, track), assumed=tuple(assumed)), measured.runs)]


def read_fleet(inputs: Inputs) -> Fleet:
    fits = {row["consist"]: row for row in inputs.scan(Resistance).drop_nulls(PER_KG).collect().to_dicts()}
    paths = find_sources(inputs.raw).rolling_stock
    stock = [train for path in paths for train in read_stock(path, inputs.settings.input.encoding)]
    return Fleet({train.name: with_fitted_resistance(train, fits.get(train.name)) for train in stock}, {**fits})


def read_routes(inputs: Inputs) -> Iterator[Measured]:
    planned_s = (col("planned_arrival") - col("planned_departure")).dt.total_seconds()
    kept = (
        inputs.scan(Runs)
        .filter("kept")
        .group_by("route")
        .agg(
            *(col("running_time_s").quantile(p / 100, "linear").alias(f"p{p}") for p in PERCENTILES),
            measured_runs=pl.len(),
            planned_s=planned_s.median(),
            consists=col("consist").fill_null(UNKNOWN).value_counts(name="runs"),
        )
    )
    routes = inputs.scan(Routes).select("route", "limit_source").join(kept, on="route", how="left").sort("route")
    points = inputs.scan(Tracks).select("route", "position_m", "height_m", "radius_m", "limit_ms")
    tracks = columns_by("route", points.with_columns(pl.when(col("limit_ms") > 0).then("limit_ms")))
    speeds = columns_by("route", inputs.scan(SpeedProfiles).select("route", "position_m", "p50_ms").drop_nulls())
    unused = pl.selectors.list() - pl.selectors.by_name(*HABITS)
    types = rows_by("route", inputs.scan(DriverTypes).drop(unused))
    for row in routes.collect().iter_rows(named=True):
        route, track = row["route"], None
        if route in speeds and np.isfinite(tracks[route]["limit_ms"]).any():
            track = replace(
                Track.from_points(tracks[route], route), limits_include_tail=row["limit_source"] == "learnt"
            )
        yield Measured(
            route,
            runs=row["measured_runs"] or 0,
            running_times_s=tuple(row[f"p{p}"] for p in PERCENTILES),
            planned_s=row["planned_s"],
            track=track,
            population=fitted_population(types[route]),
            consists=sorted(((c["consist"], c["runs"]) for c in row["consists"] or ()), key=lambda c: (-c[1], c[0])),
            position_m=speeds[route]["position_m"],
            median_ms=speeds[route]["p50_ms"],
        )


def _pulling_as_measured(train: Train, measured: Measured, track: Track) -> Train:
    """With the force and the power that the median run shows where it clearly gains speed."""
    length_m = np.diff(measured.position_m)
    accel_ms2 = np.diff(measured.median_ms**2 / 2) / length_m
    if not (accel_ms2 > 0).any():
        return train
    gaining = accel_ms2 >= 0.2 * accel_ms2.max()
    speed_ms = (measured.median_ms[:-1] + measured.median_ms[1:]) / 2
    gradient = np.diff(np.interp(measured.position_m, track.position_m, track.height_m)) / length_m
    drag_n = resistance(speed_ms, train.a_n, train.b_n_per_ms, train.c_n_per_ms2)
    force_n = train.mass_kg * (train.rotating * accel_ms2 + np.maximum(GRAVITY_MS2 * gradient, -accel_ms2)) + drag_n
    # The power shows at the higher speeds, and the top values there are noise.
    power_w = np.quantile((force_n * speed_ms)[gaining], 0.75)
    return replace(train, max_force_n=force_n[gaining].max(), max_power_w=power_w)
