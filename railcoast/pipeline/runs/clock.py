"""Clocks that are whole hours off the timetable, as when local time is marked as UTC."""

from datetime import timedelta

import polars as pl
from polars import col

from railcoast.pipeline.runs.delays import nearest_call

HOUR_S, DAY_S = 3600, 86_400
FURTHEST_OFF = timedelta(hours=18)  # more than any time zone, and less than to the next day's train
USUAL_DELAY_S = (-180, 600)  # chosen so that most trains of an ordinary day lie within
STANDS_OUT = 3  # a disruption spreads delays over the whole hour, and then far fewer than 3 in 4 are on it
WHOLE_FLEET_SHARE = 0.8


def clock_errors(runs: pl.DataFrame, timetable: pl.DataFrame, min_trains: int) -> pl.DataFrame:
    """For each run, by how much its clock seems `ahead_s`, and whether enough trains agree that this `is_settled`.

    One train may well be an hour late. Several that are each a whole hour late, with none between, have a wrong clock.
    """
    delay_s = (col("departure") - col("due_departure")).dt.total_seconds()
    events = runs.select("trace", "train_id", "origin", "departure")
    planned = nearest_call(events, timetable, "departure", col("departure"), FURTHEST_OFF).drop_nulls("due_departure")
    if planned.select((delay_s.abs() < HOUR_S / 2).all()).item():
        return events.with_columns(ahead_s=pl.lit(0, pl.Int64), is_settled=False)["ahead_s", "is_settled"]
    trains = (
        planned.group_by("trace", "train_id")
        .agg(delay_s=((delay_s + DAY_S // 2) % DAY_S - DAY_S // 2).median())
        .with_columns(ahead_s=(col("delay_s") / HOUR_S).round().cast(pl.Int64) * HOUR_S)
        .with_columns(on_the_hour=(col("delay_s") - col("ahead_s")).is_between(*USUAL_DELAY_S))
    )
    on, off = col("on_the_hour").sum(), (~col("on_the_hour")).sum()
    hours = trains.group_by("ahead_s").agg(
        trains=pl.len(), stands_out=on >= STANDS_OUT * off, is_settled=(on >= min_trains) & (on >= STANDS_OUT * off)
    )
    is_off = col("stands_out") & (col("ahead_s") != 0)
    fleet = hours.filter(is_off, "is_settled", col("trains") >= WHOLE_FLEET_SHARE * trains.height)
    trains = trains.join(hours, on="ahead_s").select(
        "trace", "train_id", "is_settled", "on_the_hour", ahead_s=pl.when(is_off).then("ahead_s").otherwise(0)
    )
    clocks = events.join(trains, on=["trace", "train_id"], how="left", maintain_order="left")
    if fleet.height:
        # Trains without a plan, or truly late, then have the fleet's clock too.
        own_s = pl.when(col("on_the_hour") & (col("ahead_s") == 0)).then(0).otherwise(fleet["ahead_s"].item())
        return clocks.select(ahead_s=own_s.cast(pl.Int64), is_settled=True)
    # A run without a plan has the clock of its vehicle's other runs.
    clocks = clocks.select(col("ahead_s", "is_settled").forward_fill().backward_fill().over("trace"))
    return clocks.select(col("ahead_s").fill_null(0), col("is_settled").fill_null(False))
