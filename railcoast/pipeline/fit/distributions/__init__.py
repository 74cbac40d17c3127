"""The distributions of coasting and braking points, per route and delay class."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.distributions.candidates import CANDIDATES, fit_candidates
from railcoast.pipeline.fit.distributions.goodness import p_values
from railcoast.pipeline.fit.groups import by_delay_class
from railcoast.pipeline.fit.statistics import evenly_chosen
from railcoast.pipeline.settings.fit import FitSettings

MAX_POINTS = 5000
"""A larger class is fitted on this many of its runs, evenly spread over its history. They fix a share to 1%."""


def point_distributions(runs: pl.LazyFrame, point: str, settings: FitSettings) -> pl.DataFrame:
    """The rows of `CoastingDistributions` or `BrakingDistributions`, for this column of the runs."""
    points = col(point).sort_by("departure", point).filter(evenly_chosen(MAX_POINTS)).sort()
    classes = by_delay_class(runs, settings, col(point).is_not_null(), runs=pl.len(), points=points)
    fits = fit_candidates(classes["points"].fill_null([]), settings.min_runs)
    bic = col("free_parameters") * col("size").log() - 2 * col("log_likelihood")
    return (
        classes.drop("points")
        .with_row_index("sample")
        .join(fits.with_columns(p_values(fits)), on="sample", maintain_order="right")
        .with_columns(col("runs").fill_null(0), bic=bic)
        .with_columns(best=col("bic").rank("ordinal").over("sample").eq_missing(1))
    )


def density(row: Mapping[str, Any], positions_m: ArrayLike) -> Floats:
    """The density per metre of a fitted row of `coasting_distributions` or `braking_distributions`.

    >>> density({"family": "uniform", "lower_m": 0.0, "upper_m": 4000.0}, [1000, 5000]).tolist()
    [0.00025, 0.0]
    """
    family, _ = CANDIDATES[row["family"]]
    parameters = [row[name] for name in family.parameter_names()]
    if any(value is None for value in parameters):
        raise ValueError(f"the {row['family']} distribution of this row was not fitted")
    fitted = family(*(np.asarray(value, dtype=np.float64) for value in parameters))
    return fitted.pdf(np.array(positions_m, dtype=np.float64, ndmin=1))
