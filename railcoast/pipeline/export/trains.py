"""The trains to export, each with the source of its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.export.names import file_stems
from railcoast.pipeline.ingest.raw_folder import find_sources
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.simulate.files.trains import (
    PER_KG,
    RESISTANCE_ASSUMED,
    check_units,
    read_stock,
    with_fitted_resistance,
)
from railcoast.pipeline.simulate.train import FREE_BRAKING_MS2, TOP_SPEED_MS, Train
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.resistance import Resistance

Fit = Mapping[str, Any]
"""A row of `resistance.parquet`."""

CURVE_STEP_MS = 2 * MS_PER_KMH
"""Chosen so that straight lines between the points of an effort curve miss it by under 0.3% from 20 km/h."""


@dataclass(frozen=True)
class ExportedTrain:
    train: Train
    stem: str
    top_speed_ms: float
    """As given, else a little above the highest speed limit of any route."""
    sources: tuple[str, ...]
    """Where the figures come from, in sentences."""

    @property
    def starting_ms2(self) -> float:
        """The acceleration from rest on level track."""
        force_n = self.train.effort_n(np.zeros(1))[0] - self.train.a_n
        return float(force_n / (self.train.rotating * self.train.mass_kg))

    def effort_curve(self) -> tuple[Floats, Floats]:
        """Speeds in m/s from rest to the top speed, and the tractive effort at each in N."""
        steps = int(np.ceil(self.top_speed_ms / CURVE_STEP_MS - 1e-6))
        speed_ms = np.linspace(0, self.top_speed_ms, steps + 1)
        return speed_ms, self.train.effort_n(speed_ms)


def read_trains(inputs: Inputs, highest_limit_ms: float) -> tuple[list[ExportedTrain], list[str]]:
    """Each train of the rolling stock, and a warning for each consist that is left out or was not fitted."""
    paths = find_sources(inputs.raw).rolling_stock
    listed = {train.name: train for path in paths for train in read_stock(path, inputs.settings.input.encoding)}
    fits = {row["consist"]: row for row in inputs.scan(Resistance).collect().iter_rows(named=True)}
    warnings = [
        f"{name} is left out: rolling_stock.csv does not give its mass, length and traction."
        for name in sorted(fits.keys() - listed.keys())
    ]
    trains = []
    for (name, train), stem in zip(listed.items(), file_stems(listed), strict=True):
        fit = fits.get(name, {})
        if all(fit.get(column) is not None for column in PER_KG):
            train, resistance_source = with_fitted_resistance(train, fit), _measured(fit)
        else:
            try:
                check_units(train, "rolling_stock.csv")
            except InputError as error:
                warnings.append(f"{name} is left out: {error}")
                continue
            resistance_source = _not_measured(train, fit)
            warnings.append(f"{name}: {resistance_source}")
        top_speed_ms = train.max_speed_ms if has_top_speed(train) else _next_ten_kmh(highest_limit_ms)
        trains.append(ExportedTrain(train, stem, top_speed_ms, (resistance_source, *_other_sources(train))))
    return trains, warnings


def has_top_speed(train: Train) -> bool:
    return train.max_speed_ms < TOP_SPEED_MS


def _next_ten_kmh(speed_ms: float) -> float:
    return float(10 * (round(speed_ms / MS_PER_KMH) // 10 + 1) * MS_PER_KMH)


def _measured(fit: Fit) -> str:
    low_kmh, high_kmh, reference_kmh = (fit[f"{name}_speed_ms"] / MS_PER_KMH for name in ("min", "max", "reference"))
    low, high = (fit[f"reference_{end}_n_per_kg"] / fit["reference_n_per_kg"] - 1 for end in ("low", "high"))
    return (
        f"Resistance is measured: fitted to the coasting of {fit['runs']} runs on {fit['days']} days, "
        f"from {low_kmh:.0f} to {high_kmh:.0f} km/h. "
        f"At {reference_kmh:.0f} km/h its 95% interval is {low:+.1%} to {high:+.1%}. {fit['note'] or ''}"
    ).strip()


def _not_measured(train: Train, fit: Fit) -> str:
    if RESISTANCE_ASSUMED in train.assumed:
        instead = "It is assumed: the per-car formula of VIRM trains."
    else:
        instead = "It is the formula given in rolling_stock.csv."
    reason = fit.get("note") or "The runs gave no fit for this consist."
    return f"Resistance is NOT measured. {instead} {reason}"


def _other_sources(train: Train) -> list[str]:
    sources = [
        "Mass, length, rotating-mass factor, force and power are given in rolling_stock.csv.",
        "Tractive effort is the least of that force, that power and adhesion on dry rail (Curtius and Kniffler).",
    ]
    if train.braking_ms2 == FREE_BRAKING_MS2:
        sources.append(f"The braking rate is the default of {FREE_BRAKING_MS2} m/s², and is not measured.")
    else:
        sources.append("The braking rate is given in rolling_stock.csv.")
    if has_top_speed(train):
        sources.append("The top speed is given in rolling_stock.csv.")
    else:
        sources.append("The top speed is not known. The figures end just above the highest speed limit of any route.")
    return sources
