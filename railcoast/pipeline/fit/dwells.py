"""The dwells between a train's runs: the time that they need, and the part of it that a timetable leaves unstated."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import LINE, LINE_KEYS
from railcoast.pipeline.fit.statistics import seconds_between, together
from railcoast.pipeline.settings.fit import FitSettings

WAITED_WITHIN_S = 30
"""An early train that leaves no more than this before its time has waited. Chosen as half a timetable minute."""

SAME_MOMENT_S = 1
"""A run continues the one before if its `dwell_s` spans the time between them, within this rounding error."""

SHORT_DWELL_QUANTILE = 0.1
"""The percentile that the stability analysis also takes as a minimum time."""

MEDIAN_ERROR = 1.25
"""Standard error of the median of a normal sample, in units of sd / √n: √(π / 2)."""

LARGEST_DWELL_SHARE = 0.5
"""At most this share of the time between two departures counts as dwell, so that a running time is always left."""


def dwells(runs: pl.LazyFrame, settings: FitSettings) -> pl.LazyFrame:
    """The runs that follow a measured dwell, with these columns about that dwell.

    - `previous_run_id`: the run that brought the train to the station.
    - `planned_dwell_s` and `dwell_arrival_delay_s`: from the plan and the arrival of that run.
    - `waited`: whether the train came early and stood until its departure time.
    """
    at_rest_s = seconds_between(col("arrival").shift(), col("departure"))
    continues = (
        (col("train_id") == col("train_id").shift())
        & (col("origin") == col("destination").shift())
        & ((at_rest_s - col("dwell_s")).abs() <= SAME_MOMENT_S)
    )
    planned_dwell_s = seconds_between(col("planned_arrival").shift(), col("planned_departure"))
    return (
        runs.sort(together("train_id"), "departure")
        .with_columns(
            LINE,
            previous_run_id=pl.when(continues).then(col("run_id").shift()),
            planned_dwell_s=pl.when(continues).then(planned_dwell_s),
            dwell_arrival_delay_s=pl.when(continues).then(col("arrival_delay_s").shift()),
        )
        .drop_nulls("dwell_s")
        .with_columns(waited=_waited(settings.min_runs))
    )


def _waited(min_runs: int) -> pl.Expr:
    """Whether a dwell was lengthened by waiting for the departure time.

    Where the timetable gives one time for arrival and departure, a punctual train arrives before that time. There
    a train is early only if it is more than a short dwell ahead, and the `min_runs` latest trains never are.
    """
    delay_s = col("dwell_arrival_delay_s")
    short_dwell_s = col("dwell_s").quantile(SHORT_DWELL_QUANTILE, "linear").over(LINE_KEYS)
    among_latest = delay_s.rank("min", descending=True).over(LINE_KEYS) <= min_runs
    early_for_one_time = (delay_s < -short_dwell_s) & ~among_latest
    came_early = pl.when(col("planned_dwell_s") == 0).then(early_for_one_time).otherwise(delay_s < 0)
    left_early = col("departure_delay_s") < -WAITED_WITHIN_S
    return came_early.fill_null(False) & ~left_early.fill_null(False)


def with_planned_running_time(runs: pl.LazyFrame, settings: FitSettings) -> pl.LazyFrame:
    """Add `planned_s`, the planned running time net of the dwell.

    `planned_dwell_taken_s` is what was taken off, and `planned_dwell_error_s` is the standard error of that.

    A stop with one time for arrival and departure is taken to give the departure. The planned time of the run
    to that stop then includes the dwell there, which is taken as the median of the line's trains that did not wait.
    `runs` must also hold the other runs at those stops, since a dwell lies between two runs.
    """
    needed_s = col("dwell_s").filter(~col("waited"))
    error_s = MEDIAN_ERROR * needed_s.std() / needed_s.count().sqrt()
    unstated = (
        dwells(runs, settings)
        .with_columns(unstated_dwell_s=needed_s.median().over(LINE_KEYS), planned_dwell_error_s=error_s.over(LINE_KEYS))
        .filter(col("planned_dwell_s") == 0)
        .select("unstated_dwell_s", "planned_dwell_error_s", run_id="previous_run_id")
    )
    timetabled_s = seconds_between(col("planned_departure"), col("planned_arrival"))
    taken_s = col("unstated_dwell_s").fill_null(0).clip(upper_bound=LARGEST_DWELL_SHARE * timetabled_s.clip(0))
    return (
        runs.join(unstated, on="run_id", how="left", maintain_order="left")
        .with_columns(planned_s=timetabled_s - taken_s, planned_dwell_taken_s=taken_s)
        .with_columns(col("planned_dwell_error_s").fill_null(0))
        .drop("unstated_dwell_s")
    )
