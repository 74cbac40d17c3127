"""The distributions of coasting and braking points, per route and delay class."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.candidates import fit_candidates
from railcoast.pipeline.fit.families import densities
from railcoast.pipeline.fit.goodness import p_values
from railcoast.pipeline.fit.groups import by_delay_class
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import FAMILIES

MAX_POINTS = 5000
"""A larger class is fitted on this many of its runs, evenly spread over its history."""

PARAMETERS = {
    "uniform": ("lower_m", "upper_m"),
    "normal": ("mean_m", "sd_m"),
    "weibull": ("shape", "scale_m"),
    "triangular": ("lower_m", "mode_m", "upper_m"),
    "mixture": ("weights", "means_m", "sds_m"),
}


def point_distributions(runs: pl.LazyFrame, point: str, settings: FitSettings) -> pl.DataFrame:
    """The rows of `CoastingDistributions` or `BrakingDistributions`, for this column of the runs."""
    spread = pl.int_range(pl.len(), dtype=pl.Int64) * MAX_POINTS % pl.len() < MAX_POINTS
    points = pl.col(point).sort_by("departure", point).filter(spread).sort()
    classes = by_delay_class(runs, settings, pl.col(point).is_not_null(), runs=pl.len(), points=points)
    fits = fit_candidates(classes["points"].fill_null([]), settings.min_runs)

    # A mixture's weights add up to 1, so one of them is not free.
    free = pl.col("parameters").list.len() - (pl.col("family") == "mixture")
    return (
        classes.drop("points")
        .with_row_index("sample")
        .join(fits.with_columns(p_values(fits)), on="sample", maintain_order="right")
        .with_columns(pl.col("runs").fill_null(0), bic=free * pl.col("size").log() - 2 * pl.col("log_likelihood"))
        .with_columns(best=pl.col("bic").rank("ordinal").over("sample").eq_missing(1), **_named_parameters())
    )


def density(row: Mapping[str, Any], positions_m: ArrayLike) -> Floats:
    """The density per metre of a fitted row of `coasting_distributions` or `braking_distributions`.

    >>> density({"family": "uniform", "lower_m": 0.0, "upper_m": 4000.0}, [1000, 5000]).tolist()
    [0.00025, 0.0]
    """
    parameters = [row[name] for name in PARAMETERS[row["family"]]]
    if None in parameters:
        raise ValueError(f"the {row['family']} distribution of this row was not fitted")
    positions = np.array(positions_m, dtype=np.float64, ndmin=1)
    return densities(FAMILIES.index(row["family"]), np.array(parameters, dtype=np.float64).ravel(), positions)


def _named_parameters() -> dict[str, pl.Expr]:
    parameters = pl.col("parameters").list
    components = parameters.len() // 3
    columns: dict[str, list[pl.Expr]] = {}
    for family, names in PARAMETERS.items():
        for place, name in enumerate(names):
            value = (
                parameters.slice(place * components, components)
                if family == "mixture"
                else parameters.get(place, null_on_oob=True)
            )
            columns.setdefault(name, []).append(pl.when("fitted", family=family).then(value))
    return {name: pl.coalesce(values) for name, values in columns.items()}
