"""Measured running and dwell times, for the timetable tools."""

import polars as pl

from railcoast.pipeline.fit.statistics import quantile, quantiles, sample
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import DELAY_PERCENTILES

WAITED_WITHIN_S = 30
"""An early train that leaves no more than this before its time has waited for the clock."""

SAME_MOMENT_S = 1


def process_times(runs: pl.LazyFrame, settings: FitSettings) -> pl.DataFrame:
    """The rows of `ProcessTimes`. Every run counts: a timetable must work for the trains as they really ran."""
    journeys = runs.with_columns(
        process=pl.lit("run"),
        time_s="running_time_s",
        planned_s=_seconds(pl.col("planned_arrival") - pl.col("planned_departure")),
        start_delay_s="departure_delay_s",
        end_delay_s="arrival_delay_s",
        waited=False,
    )
    return pl.concat(_summarise(times, settings.min_runs) for times in (_dwells(runs), journeys)).sort(
        "route", "process"
    )


def _seconds(duration: pl.Expr) -> pl.Expr:
    return duration.dt.total_seconds(fractional=True)


def _dwells(runs: pl.LazyFrame) -> pl.LazyFrame:
    """The dwell before each run, with the arrival of the run that brought the train there."""
    at_rest_s = _seconds(pl.col("departure") - pl.col("arrival").shift())
    follows = (
        (pl.col("train_id") == pl.col("train_id").shift())
        & (pl.col("origin") == pl.col("destination").shift())
        & ((at_rest_s - pl.col("dwell_s")).abs() <= SAME_MOMENT_S)
    )
    came_early, left_early = pl.col("start_delay_s") < 0, pl.col("end_delay_s") < -WAITED_WITHIN_S
    return (
        runs.sort("train_id", "departure")
        .with_columns(
            process=pl.lit("dwell"),
            planned_s=pl.when(follows).then(_seconds(pl.col("planned_departure") - pl.col("planned_arrival").shift())),
            start_delay_s=pl.when(follows).then(pl.col("arrival_delay_s").shift()),
            end_delay_s="departure_delay_s",
        )
        .drop_nulls("dwell_s")
        .with_columns(waited=came_early.fill_null(False) & ~left_early.fill_null(False))
        .with_columns(time_s=pl.when(~pl.col("waited")).then("dwell_s"))
    )


def _summarise(times: pl.LazyFrame, min_runs: int) -> pl.DataFrame:
    delays, probabilities = ("start_delay_s", "end_delay_s"), [percent / 100 for percent in DELAY_PERCENTILES]
    return (
        times.group_by("route", "process")
        .agg(
            pl.col("origin", "destination").min(),
            pl.col("planned_s").median(),
            pl.col("waited").sum(),
            *map(sample, ("time_s", *delays)),
            count=pl.col("time_s").count(),
        )
        .with_columns(enough=pl.col("count") >= min_runs)
        .with_columns(
            **{
                f"p{percent}_s": pl.when("enough").then(quantile(pl.col("time_s"), percent / 100))
                for percent in (10, 50, 90)
            },
            **{name: quantiles(pl.col(name), probabilities, min_runs) for name in delays},
        )
        .drop("time_s")
        .collect()
    )
