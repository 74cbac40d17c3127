"""Every family fitted to every sample, in two compiled calls."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.fit.families import NORMAL, TRIANGULAR, UNIFORM, WEIBULL, likelihood_and_gap, position_at
from railcoast.pipeline.fit.likelihood import fit_triangular, fit_weibull, mean_and_sd
from railcoast.pipeline.fit.mixture import RUNS_PER_COMPONENT, fit_mixture
from railcoast.pipeline.tables.fits import FAMILIES, POINT_PERCENTILES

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
    shares = np.array(POINT_PERCENTILES) / 100
    parameters, figures = np.full((len(jobs), MAX_PARAMETERS), np.nan), np.full((len(jobs), 2 + len(shares)), np.nan)
    _fit_all(flat, jobs, parameters)
    _score_all(flat, jobs, parameters, shares, figures)
    names = ["log_likelihood", "ks_distance", *(f"p{percent:02}_m" for percent in POINT_PERCENTILES)]
    return rows.drop("code", "first").with_columns(
        pl.Series("parameters", parameters).arr.to_list().list.filter(pl.element().is_not_nan()),
        *pl.DataFrame(figures, names, orient="row").fill_nan(None),
    )


@compiled
def _fit_all(flat: Floats, jobs: Ints, parameters: Floats) -> None:
    """Fill a row of `parameters` for each job: a family, and the first index and the number of its points."""
    for job in range(len(jobs)):
        family, points, fit = jobs[job, 0], flat[jobs[job, 1] : jobs[job, 1] + jobs[job, 2]], parameters[job]
        if not len(points):
            continue
        if family == UNIFORM:
            # The true ends lie one mean spacing beyond the points. Ends on the points would flatter this family.
            spacing = (points[-1] - points[0]) / (len(points) - 1)
            fit[0], fit[1] = points[0] - spacing, points[-1] + spacing
        elif family == NORMAL:
            fit[0], fit[1] = mean_and_sd(points)
        elif family == WEIBULL:
            fit[0], fit[1] = fit_weibull(points)
        elif family == TRIANGULAR:
            fit[0], fit[1], fit[2] = fit_triangular(points)
        else:
            fit_mixture(points, fit)


@compiled
def _score_all(flat: Floats, jobs: Ints, parameters: Floats, shares: Floats, figures: Floats) -> None:
    """Fill a row of `figures` for each job: log-likelihood, distance, and the positions at `shares`."""
    for job in range(len(jobs)):
        family, points, fit = jobs[job, 0], flat[jobs[job, 1] : jobs[job, 1] + jobs[job, 2]], parameters[job]
        while len(fit) and math.isnan(fit[-1]):
            fit = fit[:-1]
        if len(fit):
            figures[job, 0], figures[job, 1] = likelihood_and_gap(family, fit, points)
            for i in range(len(shares)):
                figures[job, 2 + i] = position_at(family, fit, shares[i], points)
