"""From halts to calls at stations, and to the runs between them."""

from datetime import timedelta

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.runs.geometry import path_m
from railcoast.pipeline.runs.halts import Halts
from railcoast.pipeline.runs.motion import Motion
from railcoast.pipeline.runs.stations import nearest_within, points_of

SAME_STOP_M = 100.0  # a halt this much further from the station than another was at a signal
ROUND_TRIP_RADII = 4  # a train that covers more between two halts has left the station and come back
NEAR_PLAN = timedelta(minutes=20)  # chosen to be less than a vehicle needs to come by again on its next trip


def station_calls(
    fixes: pl.DataFrame, motion: Motion, halts: Halts, stations: pl.DataFrame, timetable: pl.DataFrame, radius_m: float
) -> pl.DataFrame:
    """One row per call at a station, with the halts by which the train arrived and left."""
    station, apart_m = nearest_within(points_of(stations), halts.arrival_points, radius_m)
    own_fix = np.where(np.isnan(halts.arrival_s), halts.before + 1, halts.before)
    path = path_m(motion.points)
    nearest = pl.Series(station).replace(-1, None)
    at_stations = pl.DataFrame(
        {
            "halt": np.arange(len(station)),
            **{name: fixes[name].gather(own_fix) for name in ("trace", "train_id", "time")},
            **{name: stations[name].gather(nearest) for name in ("station", "lat", "lon")},
            "apart_m": apart_m,
            "reached_m": path[own_fix],
            "left_m": path[np.maximum(halts.after - 1, own_fix)],
            **{name: getattr(halts, name) for name in ("piece", "before", "after", "arrival_s", "departure_s")},
        },
        nan_to_null=True,
    ).drop_nulls("station")
    went_round = col("reached_m") - col("left_m").shift() > ROUND_TRIP_RADII * radius_m
    new_call = (col("station") != col("station").shift()) | (col("piece") != col("piece").shift()) | went_round
    return (
        _without_signal_halts(at_stations, timetable)
        .with_columns(call=new_call.fill_null(True).cum_sum())
        .filter(col("apart_m") <= col("apart_m").min().over("call") + SAME_STOP_M)
        .group_by("call", maintain_order=True)
        .agg(
            col("trace", "piece", "train_id", "time", "station", "lat", "lon", "before", "arrival_s").first(),
            col("after", "departure_s").last(),
            reached=col("halt").first(),
            left=col("halt").last(),
        )
    )


def _without_signal_halts(halts: pl.DataFrame, timetable: pl.DataFrame) -> pl.DataFrame:
    """Drop halts on the way at a station where the timetable lets other trains call but not this one."""
    calls = timetable.select("train_id", "station", planned=pl.coalesce("arrival", "departure"))
    listed = col("train_id").is_in(calls["train_id"].implode()) & col("station").is_in(calls["station"].implode())
    on_the_way = col("arrival_s").is_not_null() & col("departure_s").is_not_null()
    unplanned = halts.filter(listed, on_the_way).join(calls, on=["train_id", "station"], how="anti")
    if unplanned.is_empty():
        return halts
    # The vehicle may show a wrong number here, so a call under another of its numbers counts too.
    under_other_number = (
        unplanned.select("halt", "trace", "station", "time")
        .join(halts.select("trace", "train_id").unique(), on="trace")
        .join(calls, on=["train_id", "station"])
        .filter((col("time") - col("planned")).abs() < NEAR_PLAN)
    )
    at_signals = unplanned.join(under_other_number, on="halt", how="anti")
    return halts.filter(~col("halt").is_in(at_signals["halt"].implode()))


def runs_between(calls: pl.DataFrame, longest_run_s: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The runs from each call to the trace's next, and the `train_id` and `time` of those that were not seen whole.

    A run's fixes start at row `first`. `rows` counts them with the departure and the arrival.
    """

    def following(name: str) -> pl.Expr:
        return col(name).shift(-1)

    def instant(seconds: pl.Expr) -> pl.Expr:
        return ((seconds * 1000).round().cast(pl.Int64) * 1000).cast(pl.Datetime("us", "UTC"))

    ends = col("origin"), col("destination")
    pairs = calls.select(
        "trace",
        "train_id",
        "time",
        "left",
        origin="station",
        origin_lat="lat",
        origin_lon="lon",
        destination=following("station"),
        destination_lat=following("lat"),
        destination_lon=following("lon"),
        departure=instant(col("departure_s")),
        arrival=instant(following("arrival_s")),
        dwell_s=col("departure_s") - col("arrival_s"),
        reached=following("reached"),
        first="after",
        rows=following("before") - col("after") + 3,
        same_trace=following("trace") == col("trace"),
        same_piece=following("piece") == col("piece"),
    ).with_columns(
        running_time_s=(col("arrival") - col("departure")).dt.total_milliseconds() / 1000,
        route=pl.concat_str(ends, separator="-"),
        track=pl.concat_str(pl.min_horizontal(ends), pl.max_horizontal(ends), separator="\t"),
    )
    is_whole = (col("same_piece") & col("running_time_s").is_between(1, longest_run_s) & (col("rows") > 2)).fill_null(
        False
    )
    unseen = pairs.filter(~is_whole, "same_trace", col("origin") != col("destination"))
    return pairs.filter(is_whole).drop("same_trace", "same_piece", "time"), unseen.select("train_id", "time")


def nearest_runs(runs: pl.DataFrame, fixes: pl.DataFrame) -> pl.Series:
    """For each fix the row of its run, or else of the nearest run of its trace; empty if that has none."""
    last = col("first") + col("rows") - 3
    ends = runs.select("trace", run=pl.int_range(pl.len()), row=pl.concat_list("first", last)).explode("row")
    rows = fixes.select("trace", row=pl.int_range(pl.len()))
    return rows.join_asof(ends.sort("row"), on="row", by="trace", strategy="nearest", check_sortedness=False)["run"]


def fix_rows(runs: pl.DataFrame) -> pl.Series:
    """The rows of the fixes of these runs."""
    return runs.select(pl.int_ranges("first", col("first") + col("rows") - 2).explode().drop_nulls()).to_series()
