"""The population that a route's rows of `driver_types` describe."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.physics import MS_PER_KMH
from pipeline.simulate.distribution import Distribution, constant
from pipeline.simulate.population import DriverType, Population
from pipeline.tables.fits import ALL

Row = Mapping[str, Any]

HABITS = {
    "traction_share": ("traction_share", 1.0),
    "cruise_margin_ms": ("cruise_margin_kmh", 1 / MS_PER_KMH),
    "coast_start_m": ("coast_start_km", 0.001),
    "braking_ms2": ("braking_ms2", 1.0),
}
"""For each column, the key of a driver type and the factor to its unit."""

OPEN_CLASS_S = 30.0
"""The width given to the first and the last delay class, which have only one bound."""

# Copies of these are made without checks, which a night of many routes has no time for.
_TYPE, _NO_DELAY = DriverType(name=""), constant(0)
_POPULATION = Population(types=[_TYPE])


def fitted_population(rows: Sequence[Row]) -> Population | None:
    """None where the route has too few runs. What a delay class lacks is taken from the route as a whole."""
    whole = {row["driver_type"]: row for row in rows if row["delay_class"] == ALL and row["enough"]}
    if not whole:
        return None
    classes = [row for row in rows if row["delay_class"] != ALL] or list(whole.values())
    types = []
    for row in classes:
        name = row["driver_type"]
        habits: dict[str, Any] = {}
        for column, (key, factor) in HABITS.items():
            others = () if column == "coast_start_m" else whole.values()
            if values := next(filter(None, (source[column] for source in (row, whole[name], *others))), None):
                habits[key] = _quantiles([value * factor for value in values])
        # Measured figures are cut off at their range when drawn, and not refused as a slip of units.
        types.append(
            _TYPE.model_copy(
                update=habits
                | {
                    "name": name,
                    "share": row["share"] if row["enough"] else whole[name]["share"],
                    "delay_from_s": -np.inf if row["delay_from_s"] is None else row["delay_from_s"],
                    "delay_to_s": np.inf if row["delay_to_s"] is None else row["delay_to_s"],
                    "coast_on_allowance": name == "green" and "coast_start_km" not in habits,
                }
            )
        )
    kept_runs = next(iter(whole.values()))["class_runs"]
    return _POPULATION.model_copy(update={"types": types, "departure_delay_s": _kept_delays(classes, kept_runs)})


def _kept_delays(classes: Sequence[Row], kept_runs: int) -> Distribution:
    """Delays spread evenly within each class. The classes also count runs that left too late to be kept: the last."""
    runs = {
        (
            row["delay_to_s"] - OPEN_CLASS_S if row["delay_from_s"] is None else row["delay_from_s"],
            row["delay_from_s"] + OPEN_CLASS_S if row["delay_to_s"] is None else row["delay_to_s"],
        ): row["class_runs"]
        for row in classes
        if row["delay_class"] != ALL
    }
    if not sum(runs.values()):
        return _NO_DELAY
    bounds_s = sorted(runs)
    so_far = np.cumsum([0, *map(runs.__getitem__, bounds_s)])
    ranks = np.linspace(0.5, min(kept_runs, so_far[-1]) - 0.5, 101)
    delays_s = np.interp(ranks, so_far, [bounds_s[0][0], *(high_s for _, high_s in bounds_s)])
    return _quantiles(delays_s.tolist())


def _quantiles(values: list[float]) -> Distribution:
    return _NO_DELAY.model_copy(update={"quantiles": values})
