"""Straight lines through the kept runs of a route: what coasting costs in time, and what delay does to coasting."""

import polars as pl

from railcoast.pipeline.fit.statistics import MEAN, SD, critical_t, exact_sum, moment_sums, two_sided_p, with_holm
from railcoast.pipeline.settings.fit import FitSettings

RESPONSES_AND_PREDICTORS = (
    ("running_time_s", "coast_start_m"),
    ("coast_start_m", "departure_delay_s"),
    ("coast_s", "departure_delay_s"),
)


def trends(runs: pl.LazyFrame, settings: FitSettings) -> pl.DataFrame:
    """The rows of `Trends`."""
    lines = pl.concat(_line(runs, *pair, settings.min_runs) for pair in RESPONSES_AND_PREDICTORS)
    return with_holm(lines).sort("route", "predictor", "response")


def _line(runs: pl.LazyFrame, response: str, predictor: str, min_runs: int) -> pl.DataFrame:
    """Least squares. The spread about these lines is uneven, so the standard error is the robust HC3."""
    points = runs.filter("kept").select("route", x=predictor, y=response).drop_nulls().collect()
    x, y, count, correlation = pl.col("x"), pl.col("y"), pl.col("runs"), pl.col("correlation")
    x_mean, x_sd, y_mean, y_sd = pl.col("x_mean"), pl.col("x_sd"), pl.col("y_mean"), pl.col("y_sd")
    x_moments, y_moments = (
        points.group_by("route")
        .agg(**moment_sums(pl.col(axis)))
        .select("route", "runs", MEAN.alias(f"{axis}_mean"), SD.alias(f"{axis}_sd"))
        for axis in "xy"
    )
    moments = x_moments.join(y_moments, on=["route", "runs"])
    usable = moments.filter(count >= min_runs, x_sd > 0, y_sd > 0)

    # In standard units the slope is the correlation.
    x_score, y_score = (x - x_mean) / x_sd, (y - y_mean) / y_sd
    scores = points.join(usable, on="route").select("route", "runs", "x", x_score=x_score, y_score=y_score)
    x_score, y_score = pl.col("x_score"), pl.col("y_score")
    slopes = scores.group_by("route").agg(
        correlation=(exact_sum(x_score * y_score) / (pl.len() - 1)).clip(-1, 1),
        predictor_min=x.min(),
        predictor_max=x.max(),
    )
    # The lower bound keeps a run that alone sets the slope from dividing by zero.
    unexplained = (1 - 1 / count - x_score**2 / (count - 1)).clip(lower_bound=0.01)
    errors = (
        scores.join(slopes, on="route")
        .group_by("route")
        .agg(error=exact_sum((x_score * (y_score - correlation * x_score) / unexplained) ** 2).sqrt() / (pl.len() - 1))
    )
    slope, reach = correlation * y_sd / x_sd, critical_t(count - 2) * pl.col("error") * y_sd / x_sd
    return (
        runs.select("route")
        .unique()
        .collect()
        .join(moments, on="route", how="left")
        .join(slopes.join(errors, on="route"), on="route", how="left")
        .with_columns(
            count.fill_null(0),
            response=pl.lit(response),
            predictor=pl.lit(predictor),
            enough=correlation.is_not_null(),
            intercept=y_mean - slope * x_mean,
            slope=slope,
            slope_low=slope - reach,
            slope_high=slope + reach,
            p_value=two_sided_p(correlation / pl.col("error"), count - 2),
        )
    )
