"""Measured running and dwell times, for the timetable tools.

Every run counts, also late and hindered ones: a timetable must work for the trains as they really ran.
"""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl
from polars import col

from railcoast.pipeline.fit.dwells import dwells
from railcoast.pipeline.fit.groups import EVERY_ROUTE, LINE, LINE_KEYS
from railcoast.pipeline.fit.statistics import quantile, quantiles, rank_test, sample, seconds_between, with_holm
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import ALL, DELAY_PERCENTILES

PROCESS_KEYS = (*LINE_KEYS, "process")
DELAYS = ("start_delay_s", "end_delay_s")

SMALLEST_DIFFERENCE_S = 6
"""A part of the day gets its own row if its median is this far off: a tenth of a minute, a timetable's finest unit."""


def process_times(runs: pl.LazyFrame, settings: FitSettings, own: pl.Expr = EVERY_ROUTE) -> pl.DataFrame:
    """The rows of `ProcessTimes`, for the `own` routes."""
    keys = ("route", "process")
    return _summarise(_processes(runs, settings).filter(own), keys, settings.min_runs).sort(keys).collect()


def line_process_times(runs: pl.LazyFrame, settings: Settings, own: pl.Expr = EVERY_ROUTE) -> pl.DataFrame:
    """The rows of `LineProcessTimes`, for the `own` routes."""
    parts = _parts_of_day(settings.fit.hour_bounds)
    local_hour = pl.coalesce("planned_departure", "departure").dt.convert_time_zone(settings.zone).dt.hour()
    part = pl.sum_horizontal(local_hour >= bound for bound in settings.fit.hour_bounds)
    processes = (
        _processes(runs, settings.fit)
        .filter(own)
        .with_columns(hours=pl.lit(parts["hours"]).gather(part))
        .drop("planned_departure", "departure")
        .collect()
    )
    keys = (*PROCESS_KEYS, "hours")
    differing = processes.join(_differing_hours(processes, settings.fit.min_runs), on=keys, how="semi")
    members = pl.concat([processes.with_columns(hours=pl.lit(ALL)), differing])
    trains = {
        "consist": col("consist").drop_nulls().mode().min(),
        "first_train_id": col("train_id").min(),
        "last_train_id": col("train_id").max(),
    }
    return (
        _summarise(members.lazy(), keys, settings.fit.min_runs, **trains)
        .join(parts.lazy(), on="hours", how="left")
        .sort(*PROCESS_KEYS, "from_hour")
        .collect()
    )


def _processes(runs: pl.LazyFrame, settings: FitSettings) -> pl.LazyFrame:
    """One row per run and one per dwell. `time_s` is empty for a dwell in which the train waited."""
    shared = (LINE, "route", "origin", "destination", "consist", "train_id", "departure", "planned_departure")
    running = runs.select(
        *shared,
        process=pl.lit("run"),
        time_s="running_time_s",
        planned_s=seconds_between(col("planned_departure"), col("planned_arrival")),
        start_delay_s="departure_delay_s",
        end_delay_s="arrival_delay_s",
        waited=False,
    )
    standing = dwells(runs, settings).select(
        *shared,
        process=pl.lit("dwell"),
        time_s=pl.when(~col("waited")).then("dwell_s"),
        planned_s="planned_dwell_s",
        start_delay_s="dwell_arrival_delay_s",
        end_delay_s="departure_delay_s",
        waited="waited",
    )
    return pl.concat([running, standing])


def _parts_of_day(bounds: Sequence[int]) -> pl.DataFrame:
    rows = [(f"{start:02}-{end:02}", start, end) for start, end in pairwise([0, *bounds, 24])]
    return pl.DataFrame(rows, schema=["hours", "from_hour", "to_hour"], orient="row")


def _differing_hours(processes: pl.DataFrame, min_runs: int) -> pl.DataFrame:
    """The parts of the day whose times differ from the line's other times, both significantly and by enough."""
    times = processes.select(*PROCESS_KEYS, "hours", "time_s").drop_nulls("time_s")
    tests = with_holm(rank_test(times, "time_s", group="hours", within=PROCESS_KEYS, min_runs=min_runs))
    # Against the whole day, a part that holds most of the runs needs no row of its own.
    whole_day = times.group_by(PROCESS_KEYS).agg(day_median_s=col("time_s").median())
    return (
        tests.filter("significant")
        .join(whole_day, on=PROCESS_KEYS)
        .filter((col("median") - col("day_median_s")).abs() >= SMALLEST_DIFFERENCE_S)
    )


def _summarise(processes: pl.LazyFrame, keys: Sequence[str], min_runs: int, **further: pl.Expr) -> pl.LazyFrame:
    probabilities = [percent / 100 for percent in DELAY_PERCENTILES]
    times = {f"p{percent}_s": quantile(col("time_s"), percent / 100) for percent in (10, 50, 90)}
    return (
        processes.group_by(keys)
        .agg(
            col("origin", "destination").min(),
            col("planned_s").median(),
            col("waited").sum(),
            *map(sample, ("time_s", *DELAYS)),
            count=col("time_s").count(),
            **further,
        )
        .with_columns(enough=col("count") >= min_runs)
        .with_columns(
            **{name: pl.when("enough").then(time_s) for name, time_s in times.items()},
            **{name: quantiles(col(name), probabilities, min_runs) for name in DELAYS},
        )
        .drop("time_s")
    )
