"""Every family fitted to every sample, with the figures by which the fits are compared."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.fit.distributions.families import Family, Mixture, Normal, Triangular, Uniform, Weibull
from railcoast.pipeline.fit.distributions.mixture import RUNS_PER_COMPONENT, TINY, fit_mixture
from railcoast.pipeline.fit.distributions.one_peak import fit_normal, fit_triangular, fit_uniform, fit_weibull
from railcoast.pipeline.fit.distributions.samples import Samples
from railcoast.pipeline.tables.fits import FAMILIES, POINT_PERCENTILES, CoastingDistributions

CANDIDATES: dict[str, tuple[type[Family], Callable[[Samples], Family]]] = {
    "uniform": (Uniform, fit_uniform),
    "normal": (Normal, fit_normal),
    "weibull": (Weibull, fit_weibull),
    "triangular": (Triangular, fit_triangular),
    "mixture": (Mixture, fit_mixture),
}

MIN_SPAN_M = 1.0
"""Points that lie closer together than this, far below the error of a fix, have no distribution to fit."""


def fit_candidates(samples: pl.Series, min_runs: int, families: Sequence[str] = FAMILIES) -> pl.DataFrame:
    """For each sorted list of positions one row per family: its parameters and figures, or a `note` of why not."""
    numbered = samples.to_frame("points").with_row_index("sample").with_columns(size=col("points").list.len())
    # This gives the result every column, also if no sample can be fitted.
    parts = [CoastingDistributions.create_empty().select(*_figure_names(), free_parameters=pl.lit(0, pl.Int64)).clear()]
    for family in families:
        rows = numbered.with_columns(family=pl.lit(family), note=_why_not(family, min_runs))
        rows = rows.with_columns(fitted=col("note").is_null())
        parts.append(rows.filter(~col("fitted")).drop("points"))
        if (usable := rows.filter("fitted")).height:
            parts.append(usable.drop("points").hstack(_fit(family, Samples.of(usable["points"]))))
    return pl.concat(parts, how="diagonal").sort("sample", maintain_order=True)


def _figure_names() -> list[str]:
    parameters = dict.fromkeys(name for family, _ in CANDIDATES.values() for name in family.parameter_names())
    return [*parameters, "log_likelihood", "ks_distance", *(f"p{percent:02}_m" for percent in POINT_PERCENTILES)]


def _why_not(family: str, min_runs: int) -> pl.Expr:
    points, mixture_runs = col("points").list, 2 * RUNS_PER_COMPONENT
    return (
        pl.when(col("size") < min_runs)
        .then(pl.lit(f"fewer than {min_runs} runs"))
        .when(points.last() - points.first() < MIN_SPAN_M)
        .then(pl.lit("all points are the same"))
        .when(family == "weibull", points.first() <= 0)
        .then(pl.lit("a point lies at or before the origin"))
        .when(family == "mixture", col("size") < mixture_runs)
        .then(pl.lit(f"fewer than {mixture_runs} runs"))
    )


def _fit(family: str, samples: Samples) -> pl.DataFrame:
    """One row per sample, with the family's parameters, its goodness of fit and its percentiles."""
    _, fit = CANDIDATES[family]
    fitted = fit(samples)
    at_points = fitted.take(samples.owner)
    log_density = np.log(at_points.pdf(samples.points).clip(TINY))

    # The Kolmogorov-Smirnov distance: the observed cumulative share steps from i / n to (i + 1) / n at point i.
    share, size = at_points.cdf(samples.points), samples.size[samples.owner]
    gap = np.maximum(share - samples.rank / size, (samples.rank + 1) / size - share)
    return _parameter_columns(fitted).with_columns(
        free_parameters=np.zeros(len(samples), np.int64) + fitted.free_parameters(),
        log_likelihood=samples.sum(log_density),
        ks_distance=np.maximum.reduceat(gap, samples.offsets[:-1]),
        **{f"p{percent:02}_m": fitted.ppf(percent / 100) for percent in POINT_PERCENTILES},
    )


def _parameter_columns(fitted: Family) -> pl.DataFrame:
    columns = pl.DataFrame({name: getattr(fitted, name) for name in fitted.parameter_names()})
    if not isinstance(fitted, Mixture):
        return columns
    present = col("weights").arr.to_list().list.eval((pl.element() > 0).arg_true())
    return columns.select(pl.all().arr.to_list().list.gather(present))
