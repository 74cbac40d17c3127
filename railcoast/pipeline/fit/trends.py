"""Straight lines through the kept runs of a route: what coasting costs in time, and what delay does to coasting."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.statistics import MEAN, SD, critical_t, exact_sum, moment_sums, two_sided_p, with_holm
from railcoast.pipeline.settings.fit import FitSettings

RESPONSES_AND_PREDICTORS = (
    ("running_time_s", "coast_start_m"),
    ("coast_start_m", "departure_delay_s"),
    ("coast_s", "departure_delay_s"),
)

LARGEST_LEVERAGE = 0.99
"""Keeps a run that alone sets the slope from dividing by zero."""


def trends(runs: pl.LazyFrame, settings: FitSettings) -> pl.DataFrame:
    """The rows of `Trends`."""
    fits = pl.concat(_regression(runs, *pair, settings.min_runs) for pair in RESPONSES_AND_PREDICTORS)
    return with_holm(fits).sort("route", "predictor", "response")


def _regression(runs: pl.LazyFrame, response: str, predictor: str, min_runs: int) -> pl.DataFrame:
    """Per route, the least-squares fit of y = intercept + slope × x."""
    points = runs.filter("kept").select("route", x=predictor, y=response).drop_nulls().collect()
    moments = _moments(points, "x").join(_moments(points, "y"), on=["route", "runs"])
    usable = moments.filter(col("runs") >= min_runs, col("x_sd") > 0, col("y_sd") > 0)
    standardised = _standardised_slopes(points.join(usable, on="route"))

    freedom = col("runs") - 2
    slope = col("correlation") * col("y_sd") / col("x_sd")
    routes = runs.select("route").unique().collect()
    routes = routes.join(moments, on="route", how="left").join(standardised, on="route", how="left")
    margin = col("error") * col("y_sd") / col("x_sd") * critical_t(routes, freedom)
    return routes.with_columns(
        col("runs").fill_null(0),
        response=pl.lit(response),
        predictor=pl.lit(predictor),
        enough=col("correlation").is_not_null(),
        intercept=col("y_mean") - slope * col("x_mean"),
        slope=slope,
        slope_low=slope - margin,
        slope_high=slope + margin,
        p_value=two_sided_p(routes, col("correlation") / col("error"), freedom),
    )


def _moments(points: pl.DataFrame, axis: str) -> pl.DataFrame:
    sums = points.group_by("route").agg(**moment_sums(col(axis)))
    return sums.select("route", "runs", MEAN.alias(f"{axis}_mean"), SD.alias(f"{axis}_sd"))


def _standardised_slopes(points: pl.DataFrame) -> pl.DataFrame:
    """Per route, the slope with x and y in standard scores, which is their `correlation`, and its standard `error`.

    The spread about these fits is uneven, so the error is the robust HC3. With the residuals e and the leverages
    h = 1 / n + x² / (n − 1), it is √Σ (x e / (1 − h))² / (n − 1).
    """
    scores = points.with_columns(
        x_score=(col("x") - col("x_mean")) / col("x_sd"),
        y_score=(col("y") - col("y_mean")) / col("y_sd"),
    )
    x, y, count = col("x_score"), col("y_score"), col("runs")
    slopes = scores.group_by("route").agg(
        correlation=(exact_sum(x * y) / (pl.len() - 1)).clip(-1, 1),
        predictor_min=col("x").min(),
        predictor_max=col("x").max(),
    )
    residual = y - col("correlation") * x
    leverage = (1 / count + x**2 / (count - 1)).clip(upper_bound=LARGEST_LEVERAGE)
    influence = x * residual / (1 - leverage)
    errors = (
        scores.join(slopes, on="route").group_by("route").agg(error=exact_sum(influence**2).sqrt() / (pl.len() - 1))
    )
    return slopes.join(errors, on="route")
