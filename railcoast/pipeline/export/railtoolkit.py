"""railtoolkit's rolling stock and running paths, in schema 2022.05, which is the one that TrainRuns.jl reads."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railcoast.pipeline.export.names import one_line
from railcoast.pipeline.export.network import Network, for_each_route
from railcoast.pipeline.export.routes import ExportedRoute
from railcoast.pipeline.export.text import WRITTEN_BY, Files, formatted
from railcoast.pipeline.export.trains import ExportedTrain, has_top_speed
from railcoast.pipeline.physics import GRAVITY_MS2, MS_PER_KMH, resistance
from railcoast.pipeline.simulate.files.railtoolkit import AIR_SUPPLEMENT, REFERENCE_MS
from railcoast.pipeline.workers import Workers

SCHEMA_VERSION = "2022.05"
LEAST_PER_MILLE = 0.0001
"""The schema wants coefficients above 0."""


class Coefficients(NamedTuple):
    """Of R = m·g·(base + air·((v + 15 km/h) / 100 km/h)²) / 1000, TrainRuns.jl's form for a multiple unit."""

    base: float
    air: float
    largest_error_n: float


def files(network: Network, workers: Workers) -> Files:
    for train in network.trains.values():
        yield f"trains/{train.stem}.yaml", _rolling_stock(train)
    for route, path in zip(network.routes, for_each_route(network, workers, _running_path), strict=True):
        yield f"paths/{route.stem}.yaml", path


def refit(exported: ExportedTrain) -> Coefficients:
    """The coefficients that come closest to A + B·v + C·v² between rest and the top speed.

    The fit is by non-negative least squares. Each error is weighted by its speed, which makes it an error in power.
    """
    from scipy.optimize import nnls

    train = exported.train
    speed_ms = np.linspace(0, exported.top_speed_ms)
    wanted_n = resistance(speed_ms, train.a_n, train.b_n_per_ms, train.c_n_per_ms2)
    n_per_mille = train.mass_kg * GRAVITY_MS2 / 1000
    air_term = (speed_ms / REFERENCE_MS + AIR_SUPPLEMENT) ** 2
    terms_n = n_per_mille * np.column_stack([np.ones_like(speed_ms), air_term])
    fitted, _ = nnls(terms_n * speed_ms[:, None], wanted_n * speed_ms)
    base, air = np.maximum(fitted, LEAST_PER_MILLE)
    return Coefficients(base, air, np.abs(terms_n @ (base, air) - wanted_n).max())


def _rolling_stock(exported: ExportedTrain) -> str:
    train, coefficients = exported.train, refit(exported)
    refitted = (
        f"The coefficients are refitted to {train.a_n:.6g} + {train.b_n_per_ms:.6g}·v + {train.c_n_per_ms2:.6g}·v² "
        f"(N, with v in m/s), and differ from it by up to {coefficients.largest_error_n:.0f} N."
    )
    name = _quoted(train.name)
    speed_ms, effort_n = exported.effort_curve()
    # Numbers have a decimal point, since TrainRuns.jl divides its tables in place.
    pairs = formatted("      - [%.2f, %.1f]\n", speed_ms / MS_PER_KMH, effort_n)
    speed_limit = f"    speed_limit: {train.max_speed_ms / MS_PER_KMH:.2f} # km/h\n" if has_top_speed(train) else ""
    return f"""{_header("rolling-stock", (*exported.sources, refitted))}
trains:
  - name: {name}
    id: {name}
    formation: [{name}]
vehicles:
  - name: {name}
    id: {name}
    vehicle_type: multiple unit
    length: {train.length_m:.2f} # m
    mass: {train.mass_kg / 1000:.3f} # t, with the mean load
    mass_traction: {train.mass_kg / 1000:.3f} # t; the whole mass, so that base_resistance holds for all axles
{speed_limit}    a_braking: {-train.braking_ms2:.3f} # m/s²
    rotation_mass: {train.rotating:.4f}
    base_resistance: {coefficients.base:.4f} # ‰
    air_resistance: {coefficients.air:.4f} # ‰
    tractive_effort: # km/h, N
{pairs}"""


def _running_path(network: Network, route: ExportedRoute) -> str:
    start_m, limit_ms = network.limits(route)
    start_m = start_m.round(1)
    position_m = np.union1d(route.track.position_m.round(1), start_m)
    height_m = np.interp(position_m, route.track.position_m, route.height_with_curves_m)
    per_mille = np.append(1000 * np.diff(height_m) / np.diff(position_m), 0.0).round(2) + 0.0  # + 0.0 makes -0.0 plain
    limit_kmh = limit_ms[np.searchsorted(start_m, position_m, "right") - 1] / MS_PER_KMH

    needed = (np.diff(limit_kmh, prepend=0) != 0) | (np.diff(per_mille, prepend=0) != 0)
    needed[-1] = True
    sections = formatted("      - [%.1f, %.2f, %.2f]\n", position_m[needed], limit_kmh[needed], per_mille[needed])
    name = _quoted(route.name)
    return f"""{_header("running-path", route.sources)}
paths:
  - name: {name}
    id: {name}
    characteristic_sections: # position in m, speed limit in km/h, resistance in ‰
{sections}"""


def _header(schema: str, sources: Iterable[str]) -> str:
    comments = "\n".join(f"# {one_line(sentence)}" for sentence in (WRITTEN_BY, *sources))
    return f"""%YAML 1.2
---
{comments}
schema: https://railtoolkit.org/schema/{schema}.json
schema_version: "{SCHEMA_VERSION}\""""


def _quoted(name: str) -> str:
    """A JSON string is a YAML string too."""
    return json.dumps(one_line(name), ensure_ascii=False)
