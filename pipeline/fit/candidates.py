"""Every family fitted to every sample, in one compiled call."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pipeline.compiled import Floats, Ints, compiled
from pipeline.fit.families import MIXTURE, NORMAL, TRIANGULAR, UNIFORM, WEIBULL, likelihood_and_gap, position_at
from pipeline.fit.likelihood import fit_triangular, fit_weibull, mean_and_sd
from pipeline.fit.mixture import RUNS_PER_COMPONENT, fit_mixture
from pipeline.tables.fits import FAMILIES, POINT_PERCENTILES

MAX_PARAMETERS = 9
MIN_SPAN_M = 1.0


def fit_candidates(samples: pl.Series, min_runs: int, families: Sequence[str] = FAMILIES) -> pl.DataFrame:
    """For each sorted list of positions one row per family: its `parameters` and figures, or a `note` of why not."""
    points, runs = pl.col("points").list, pl.col("points").list.len()
    family, mixture_runs = pl.col("family"), 2 * RUNS_PER_COMPONENT
    note = (
        pl.when(runs < min_runs)
        .then(pl.lit(f"fewer than {min_runs} runs"))
        .when(points.last() - points.first() < MIN_SPAN_M)
        .then(pl.lit("all points are the same"))
        .when(family == "weibull", points.first() <= 0)
        .then(pl.lit("a point lies at or before the origin"))
        .when(family == "mixture", runs < mixture_runs)
        .then(pl.lit(f"fewer than {mixture_runs} runs"))
    )
    rows = (
        samples.to_frame("points")
        .with_row_index("sample")
        .with_columns(first=runs.cum_sum() - runs)
        .join(
            pl.DataFrame({"family": families, "code": map(FAMILIES.index, families)}),
            how="cross",
            maintain_order="left_right",
        )
        .select("sample", "family", "code", "first", size=runs, note=note)
        .with_columns(fitted=pl.col("note").is_null())
    )
    jobs = rows.select("code", "first", pl.col("size") * pl.col("fitted")).to_numpy().astype(np.int64, order="C")
    flat = samples.explode(empty_as_null=False).to_numpy(writable=True)
    parameters, scores, positions = _fit_all(flat, jobs, np.array(POINT_PERCENTILES) / 100)
    return rows.drop("code", "first").with_columns(
        pl.Series("parameters", parameters).arr.to_list().list.filter(pl.element().is_not_nan()),
        *pl.DataFrame(scores, ["log_likelihood", "ks_distance"], orient="row").fill_nan(None),
        *pl.DataFrame(positions, [f"p{percent:02}_m" for percent in POINT_PERCENTILES], orient="row").fill_nan(None),
    )


@compiled
def _fit(family: int, points: Floats) -> Floats:
    if family == MIXTURE:
        return fit_mixture(points)
    fit = np.empty(3 if family == TRIANGULAR else 2)
    if family == UNIFORM:
        fit[0], fit[1] = points[0], points[-1]
    elif family == NORMAL:
        fit[0], fit[1] = mean_and_sd(points)
    elif family == WEIBULL:
        fit[0], fit[1] = fit_weibull(points)
    else:
        fit[0], fit[1], fit[2] = fit_triangular(points)
    return fit


@compiled
def _fit_all(flat: Floats, jobs: Ints, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """A job is a family, and the first index and number of its points. A job without points is left as NaN."""
    parameters = np.full((len(jobs), MAX_PARAMETERS), np.nan)
    scores, positions = np.full((len(jobs), 2), np.nan), np.full((len(jobs), len(shares)), np.nan)
    for job in range(len(jobs)):
        family, points = jobs[job, 0], flat[jobs[job, 1] : jobs[job, 1] + jobs[job, 2]]
        if len(points):
            fit = _fit(family, points)
            for i in range(len(fit)):
                parameters[job, i] = fit[i]
            scores[job, 0], scores[job, 1] = likelihood_and_gap(family, fit, points)
            for i in range(len(shares)):
                positions[job, i] = position_at(family, fit, shares[i], points)
    return parameters, scores, positions
