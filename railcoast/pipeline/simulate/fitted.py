"""The population that a route's rows of `driver_types` describe."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.simulate.distribution import Distribution, constant
from railcoast.pipeline.simulate.population import DriverType, Population
from railcoast.pipeline.tables.fits import ALL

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

QUANTILE_NOISE = 2.0
"""The quantiles of n uniform values have a mean squared error of this many times their variance over n."""

# Copies of these are made without checks, which a night of many routes has no time for.
_TYPE, _NO_DELAY = DriverType(name=""), constant(0)
_POPULATION = Population(types=[_TYPE])


def fitted_population(rows: Sequence[Row]) -> Population | None:
    """None where the route has too few runs. What a delay class lacks is taken from the route as a whole."""
    whole = {row["driver_type"]: row for row in rows if row["delay_class"] == ALL and row["enough"]}
    if not whole:
        return None
    classes = [row for row in rows if row["delay_class"] != ALL] or list(whole.values())
    habits = {key: _habit(column, classes, whole, factor) for column, (key, factor) in HABITS.items()}
    types = []
    for place, row in enumerate(classes):
        name = row["driver_type"]
        own: dict[str, Any] = {key: found[place] for key, found in habits.items()}
        # Measured figures are cut off at their range when drawn, and not refused as a slip of units.
        types.append(
            _TYPE.model_copy(
                update=own
                | {
                    "name": name,
                    "share": row["share"] if row["enough"] else whole[name]["share"],
                    "delay_from_s": -np.inf if row["delay_from_s"] is None else row["delay_from_s"],
                    "delay_to_s": np.inf if row["delay_to_s"] is None else row["delay_to_s"],
                    "coast_on_allowance": name == "green" and own["coast_start_km"] is None,
                }
            )
        )
    kept_runs = next(iter(whole.values()))["class_runs"]
    return _POPULATION.model_copy(update={"types": types, "departure_delay_s": _kept_delays(classes, kept_runs)})


def _habit(column: str, classes: Sequence[Row], whole: Mapping[str, Row], factor: float) -> list[Distribution | None]:
    """One habit of each row, drawn towards the route's own as far as chance could explain the difference.

    Without this James-Stein shrinkage, the accidents of a few dozen runs would pass for types of driver.
    """
    coasting = column == "coast_start_m"
    fitted = [row for row in whole.values() if row[column]]
    if not fitted:
        return [None] * len(classes)
    total = sum(row["runs"] for row in fitted)
    route = np.dot([row["runs"] / total for row in fitted], [row[column] for row in fitted])
    sources = [row if row[column] else whole[row["driver_type"]] for row in classes]
    apart = np.array([row[column] or route for row in sources]) - route
    by_chance = QUANTILE_NOISE * route.var() / np.array([max(row["runs"], 1) for row in sources])
    trust = np.maximum(1 - by_chance / np.maximum((apart**2).mean(axis=1), 1e-12), 0)
    values = (factor * (route + trust[:, None] * apart)).tolist()
    return [None if coasting and not row[column] else _quantiles(own) for row, own in zip(sources, values, strict=True)]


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
