"""Planned times and delays of runs."""

from datetime import timedelta

import polars as pl

FURTHEST_FROM_PLAN = timedelta(hours=6)


def with_delays(runs: pl.DataFrame, timetable: pl.DataFrame) -> pl.DataFrame:
    """Add planned times, and delays against them. Without a plan, the delay that `runs` has from the feed stays."""
    departure, arrival = pl.col("departure"), pl.col("arrival")
    runs = _with_plan(runs, timetable, "origin", "departure", departure)
    # A train can call at a station twice, so look for the arrival where its departure delay leads one to expect it.
    expected = (arrival - (departure - pl.col("planned_departure"))).fill_null(arrival)
    runs = _with_plan(runs, timetable, "destination", "arrival", expected)
    return runs.with_columns(
        ((pl.col(event) - pl.col(f"planned_{event}")).dt.total_microseconds() / 1e6)
        .fill_null(pl.col(f"{event}_delay_s"))
        .alias(f"{event}_delay_s")
        for event in ("departure", "arrival")
    )


def _with_plan(runs: pl.DataFrame, timetable: pl.DataFrame, station: str, event: str, near: pl.Expr) -> pl.DataFrame:
    planned = f"planned_{event}"
    plan = timetable.select(
        "train_id",
        pl.col("station").alias(station),
        pl.coalesce(event, "arrival", "departure").cast(runs.schema[event]).alias(planned),
    )
    return (
        runs.with_columns(near=near)
        .sort("near")
        .join_asof(
            plan.drop_nulls().sort(planned),
            left_on="near",
            right_on=planned,
            by=["train_id", station],
            strategy="nearest",
            tolerance=FURTHEST_FROM_PLAN,
            check_sortedness=False,
        )
        .drop("near")
    )
