"""Trains from a rolling-stock table, a railtoolkit or TTOBench file, or by their built-in name."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.ingest.reference import rolling_stock
from railcoast.pipeline.physics import GRAVITY_MS2, MS_PER_KMH
from railcoast.pipeline.readers.table import Field, read_table, refuse_rows
from railcoast.pipeline.simulate.files import railtoolkit, ttobench
from railcoast.pipeline.simulate.files.documents import is_document, load_document
from railcoast.pipeline.simulate.train import BUILT_IN, Train, per_car_resistance

REQUIRED = ("mass_kg", "length_m", "max_force_n", "max_power_w")
DAVIS = ("a_n", "b_n_per_ms", "c_n_per_ms2")
PER_KG = ("a_n_per_kg", "b_n_per_ms_kg", "c_n_per_ms2_kg")
OPTIONAL = ("efficiency", "regeneration", "adhesive_mass_kg", "braking_ms2")
_LISTED = {field.name: field for field in rolling_stock.FIELDS}
FIELDS = tuple(({name: Field(name, "number", False) for name in (*OPTIONAL, "max_speed_kmh")} | _LISTED).values())
TYPICAL_KG_PER_M = 2300
RESISTANCE_ASSUMED = "Resistance follows the per-car formula of VIRM trains, since none is given or fitted."


def read_trains(source: Path | str, fitted: Path | None = None) -> dict[str, Train]:
    """Every train of a file. Those in the `resistance.parquet` at `fitted` get the resistance found there."""
    path = Path(source)
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        if str(source) not in BUILT_IN:
            remedy = f"Give a file, or a built-in train such as {nearest(str(source).upper(), BUILT_IN)}"
            raise InputError(source, "there is no such file or built-in train", remedy)
        trains = [BUILT_IN[str(source)]]
    elif is_document(path):
        trains = _document_trains(path)
    else:
        trains = read_stock(path)
    if not trains:
        raise InputError(path, "there is no train in the table", "Add a row under the header")
    for train in trains:
        check_units(train, path)
    if fitted:
        trains = _with_published_resistance(trains, fitted)
    return {train.name: train for train in trains}


def _with_published_resistance(trains: list[Train], path: Path) -> list[Train]:
    fields = [Field("consist", "text"), *(Field(name, "number", required=False) for name in PER_KG)]
    fits = {row["consist"]: row for row in read_table(path, fields).drop_nulls().to_dicts()}
    if not any(train.name in fits for train in trains):
        raise InputError(path, f"no resistance was fitted for {trains[0].name}", "Leave out --resistance")

    def unfitted(train: Train) -> Train:
        return replace(train, assumed=(*train.assumed, f"{path.name} has no figures for {train.name}."))

    return [with_fitted_resistance(one, fits[one.name]) if one.name in fits else unfitted(one) for one in trains]


def _document_trains(path: Path) -> list[Train]:
    document = load_document(path)
    if railtoolkit.is_railtoolkit(document, path):
        return railtoolkit.read_trains(document, path)
    return [ttobench.read_train(document, path)]


def read_stock(path: Path, encoding: str | None = None) -> list[Train]:
    """The trains of a `rolling_stock.csv`, with their units unchecked."""
    table = read_table(path, FIELDS, encoding=encoding)
    table = table.unique([field.name for field in FIELDS], keep="first", maintain_order=True)
    refuse_rows(table, ~pl.col("consist").is_first_distinct(), path, "{consist} has two different rows", "Keep one")
    return [_from_row(row) for row in table.to_dicts()]


def _from_row(row: Mapping[str, Any]) -> Train:
    given = {name: value for name, value in row.items() if value is not None}
    assumed = []
    davis = tuple(given.get(name, 0.0) for name in DAVIS)
    if given.keys().isdisjoint(DAVIS):
        davis = per_car_resistance(row["cars"], row["mass_kg"])
        assumed.append(RESISTANCE_ASSUMED)
    if "efficiency" not in given:
        assumed.append("Energy is at the wheel, since no efficiency is given.")
    figures = {name: given[name] for name in (*REQUIRED, *OPTIONAL) if name in given}
    if "max_speed_kmh" in given:
        figures["max_speed_ms"] = given["max_speed_kmh"] * MS_PER_KMH
    figures |= dict(zip(DAVIS, davis, strict=True), rotating=row["rotating_mass_factor"], cars=row["cars"])
    return Train(row["consist"], **figures, assumed=tuple(assumed))


def with_fitted_resistance(train: Train, fit: Mapping[str, Any] | None) -> Train:
    """The train with the resistance in its row of `resistance.parquet`, if it has one."""
    if fit is None:
        return train
    a_n, b_n_per_ms, c_n_per_ms2 = (fit[name] * train.mass_kg for name in PER_KG)
    assumed = tuple(note for note in train.assumed if note != RESISTANCE_ASSUMED)
    return replace(train, a_n=a_n, b_n_per_ms=b_n_per_ms, c_n_per_ms2=c_n_per_ms2, assumed=assumed)


def check_units(train: Train, path: Path | str) -> None:
    """Refuse figures that no train has. The ranges are wide, but narrower than the factor between two units."""

    def expect(name: str, value: float, low: float, high: float, unit: str, remedy: str) -> None:
        if not low <= value <= high:
            cause = f"{name} is {value:.4g}{unit}, where trains have {low:.4g} to {high:.4g}{unit}"
            raise InputError(path, cause, remedy, f"train {train.name}")

    expect("the mass", train.mass_kg / 1000, 5, 100_000, " t", "Check its unit: `mass_kg` is in kg")
    expect("the length", train.length_m, 0, 10_000, " m", "Give it in metres")
    expect("the rotating-mass factor", train.rotating, 1, 1.5, "", "Write 6% as 1.06")
    expect("the efficiency", train.efficiency, 0.1, 1, "", "Write 85% as 0.85")
    expect("the regeneration", train.regeneration, 0, 1, "", "Write 70% as 0.7")
    expect("the braking rate", train.braking_ms2, 0.02, 3, " m/s²", "Give it in m/s²")
    expect("the top speed", train.max_speed_ms / MS_PER_KMH, 5, 600.001, " km/h", "Give it in km/h")
    expect("the regenerative limit", min(train.regeneration_force_n, train.regeneration_power_w), 0, np.inf, "", "")
    if train.adhesive_mass_kg is not None:
        expect("the adhesive mass", train.adhesive_mass_kg / 1000, 1, train.mass_kg / 1000, " t", "Give it in kg")
    force_n = max(force_n for _, force_n in train.effort_curve) if train.effort_curve else train.max_force_n
    expect("the tractive force", force_n / train.mass_kg, 0.01, 10, " N/kg", "Check its unit: N, not kN")
    if np.isfinite(train.max_power_w):
        expect("the power", train.max_power_w / train.mass_kg, 0.1, 100, " W/kg", "Check its unit: W, not kW")

    remedy = "Check the units: A in N, B in N/(m/s) and C in N/(m/s)², which is 12.96 times C in N/(km/h)²"
    per_mille = 1000 / (train.mass_kg * GRAVITY_MS2)
    length_m = train.length_m or train.mass_kg / TYPICAL_KG_PER_M
    if train.a_n:
        expect("resistance A", train.a_n * per_mille, 0.1, 15, "‰ of the weight", remedy)
    if train.c_n_per_ms2:
        expect("resistance C", train.c_n_per_ms2, 1 + 0.01 * length_m, 20 + 0.5 * length_m, " N/(m/s)²", remedy)
    # Planning formulas have a slightly negative B, which is sound while the sum stays above 0 at every speed.
    least_b, at_100_kmh = -2 * np.sqrt(train.a_n * train.c_n_per_ms2), 100 * MS_PER_KMH * per_mille
    expect("resistance B", train.b_n_per_ms * at_100_kmh, least_b * at_100_kmh, 15, "‰ at 100 km/h", remedy)
