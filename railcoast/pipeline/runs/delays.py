"""Planned times and delays of runs."""

from datetime import timedelta

import polars as pl
from polars import col

FURTHEST_FROM_PLAN = timedelta(hours=6)
TRIP = ("train_id", "feed", "trip_id", "service_date")
EVENTS = ("departure", "arrival")


def planned_runs(timetable: pl.DataFrame, longest_run_s: float) -> pl.DataFrame:
    """One row from each call to the train's next. The rows of one planned journey share a `journey`."""
    calls = timetable.sort(TRIP, maintain_order=True)
    same_trip = pl.all_horizontal(col(key).eq_missing(col(key).shift(-1)) for key in TRIP)
    starts_again = col("departure").is_null() & col("arrival").shift(-1).is_null()
    is_ring = col("arrival").is_null() & col("departure").shift(-1).is_null()
    pairs = calls.select(
        "train_id",
        "trip_id",
        "line",
        origin="station",
        destination=col("station").shift(-1),
        due_departure=_due("departure"),
        due_arrival=_due("arrival").shift(-1),
        is_run=same_trip & ~starts_again & ((col("station") != col("station").shift(-1)) | is_ring),
    )
    is_run = col("is_run") & (col("due_arrival") - col("due_departure") <= timedelta(seconds=longest_run_s))
    return (
        pairs.with_columns(is_run=is_run.fill_null(False))
        .with_columns(journey=(~col("is_run")).cum_sum())
        .filter("is_run")
        .drop("is_run")
    )


def with_plan(runs: pl.DataFrame, timetable: pl.DataFrame) -> pl.DataFrame:
    """Add `due_departure` and `due_arrival`, and whether each `is_timed`. A plan for the other direction is none."""
    runs = nearest_call(runs, timetable, "departure", col("departure"))
    # A train can call at a station twice, so look for the arrival where its departure delay leads one to expect it.
    expected = (col("arrival") - (col("departure") - col("due_departure"))).fill_null(col("arrival"))
    runs = nearest_call(runs, timetable, "arrival", expected)
    return _without_plan(runs, col("due_arrival") < col("due_departure"))


def with_delays(runs: pl.DataFrame) -> pl.DataFrame:
    """Add planned times, and delays against them. Without a plan, the delay that `runs` has from the feed stays."""
    # Of several vehicles that make the same planned run, only the one nearest to the plan is that train.
    off_plan = (col("departure") - col("due_departure")).abs()
    runs = _without_plan(runs, off_plan > off_plan.min().over("train_id", "route", "due_departure"))
    for event in EVENTS:
        planned = pl.when(f"{event}_is_timed").then(f"due_{event}")
        delay_s = (col(event) - planned).dt.total_microseconds() / 1e6
        runs = runs.with_columns(
            planned.alias(f"planned_{event}"), delay_s.fill_null(col(f"{event}_delay_s")).alias(f"{event}_delay_s")
        )
    return runs


def nearest_call(
    runs: pl.DataFrame, timetable: pl.DataFrame, event: str, near: pl.Expr, within: timedelta = FURTHEST_FROM_PLAN
) -> pl.DataFrame:
    """Add the planned time of the event that is nearest to `near`. The runs keep their order."""
    station, due = "origin" if event == "departure" else "destination", f"due_{event}"
    calls = timetable.select(
        "train_id", col("station").alias(station), _due(event).alias(due), col("is_timed").alias(f"{event}_is_timed")
    )
    return (
        runs.with_columns(near=near, order=pl.int_range(pl.len()))
        .sort("near")
        .join_asof(
            calls.drop_nulls().sort(due),
            left_on="near",
            right_on=due,
            by=["train_id", station],
            strategy="nearest",
            tolerance=within,
            check_sortedness=False,
        )
        .sort("order")
        .drop("near", "order")
    )


def _due(event: str) -> pl.Expr:
    """A call with one time has it for both events."""
    return pl.coalesce(event, "arrival", "departure")


def _without_plan(runs: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    return runs.with_columns(pl.when(~where.fill_null(False)).then(col("due_departure", "due_arrival")).name.keep())
