"""From the rows of `stop_times.txt` to the calls of each trip."""

from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.ingest.earth import distance_m
from railcoast.pipeline.ingest.gtfs.tables import with_seconds
from railcoast.pipeline.readers.table import refuse_rows

_DAY_S = 86_400
_NOT_AVAILABLE = "1"
"""The `pickup_type` and `drop_off_type` that let nobody on or off."""
_LONGEST_PASS_S = 60
"""A passing time may be rounded down as the arrival and up as the departure. Anything longer is a planned stop."""

_IS_FIRST = col("trip_id").ne_missing(col("trip_id").shift())
_IS_LAST = col("trip_id").ne_missing(col("trip_id").shift(-1))


def read_calls(stop_times: pl.DataFrame, stops: pl.DataFrame, source: Path) -> pl.DataFrame:
    """`trip_id`, `stop_id`, `arrival_s`, `departure_s`, `is_timed` of every stop, in order. No time is empty."""
    rows = stop_times.drop_nulls("stop_id").join(stops.select("stop_id", "lat", "lon"), on="stop_id", how="left")
    refuse_rows(rows, col("lat").is_null(), source, "stop {stop_id!r} has no position", "Add it to stops.txt")
    rows = with_seconds(rows, source, "arrival", "departure").sort("trip_id", "stop_sequence", "row")
    rows = rows.with_columns(
        arrival_s=pl.coalesce("arrival_s", "departure_s"), departure_s=pl.coalesce("departure_s", "arrival_s")
    )
    rows = _estimate_untimed(_count_past_midnight(rows))
    return rows.filter(~_is_passing_point()).select("trip_id", "stop_id", "arrival_s", "departure_s", "is_timed")


def one_call_per_station(calls: pl.DataFrame) -> pl.DataFrame:
    """A train that arrives at one platform and leaves from another has called once."""
    is_new = _IS_FIRST | (col("station") != col("station").shift())
    is_end = is_new.shift(-1, fill_value=True)
    leaves_s = pl.when(is_end).then("departure_s").backward_fill()
    calls = calls.with_columns(departure_s=leaves_s).filter(is_new)
    return calls.select("trip_id", "station", "stop_id", "arrival_s", "departure_s", "is_timed")


def _count_past_midnight(rows: pl.DataFrame) -> pl.DataFrame:
    """Some publishers write 00:03 after 23:58, where GTFS asks for 24:03."""
    last_departure_s = col("departure_s").forward_fill().shift()
    on_the_way = (last_departure_s - col("arrival_s") > _DAY_S / 2).fill_null(False)
    at_the_stop = (col("arrival_s") - col("departure_s") > _DAY_S / 2).fill_null(False)
    if not rows.select((at_the_stop | (on_the_way & ~_IS_FIRST)).any()).item():
        return rows
    midnights = (on_the_way | at_the_stop).cum_sum().over("trip_id").cast(pl.Int64)
    return rows.with_columns(
        col("arrival_s") + _DAY_S * (midnights - at_the_stop), col("departure_s") + _DAY_S * midnights
    )


def _estimate_untimed(rows: pl.DataFrame) -> pl.DataFrame:
    """Share the time between two timed stops by distance. A trip without any time is left out."""
    rows = rows.with_columns(is_timed=col("arrival_s").is_not_null())
    if rows["is_timed"].all():
        return rows
    lat, lon = rows["lat"].to_numpy(), rows["lon"].to_numpy()
    steps_m = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
    rows = rows.with_columns(position_m=np.append(0, np.cumsum(steps_m)))
    timed_m = pl.when("is_timed").then("position_m")
    rows = rows.with_columns(
        before_m=timed_m.forward_fill().over("trip_id"),
        after_m=timed_m.backward_fill().over("trip_id"),
        before_s=col("departure_s").forward_fill().over("trip_id"),
        after_s=col("arrival_s").backward_fill().over("trip_id"),
    )
    share = ((col("position_m") - col("before_m")) / (col("after_m") - col("before_m"))).fill_nan(0)
    between_s = (col("before_s") + share * (col("after_s") - col("before_s"))).round().cast(pl.Int64)
    estimate_s = pl.coalesce(between_s, "before_s", "after_s")
    return rows.with_columns(col("arrival_s", "departure_s").fill_null(estimate_s)).drop_nulls("arrival_s")


def _is_passing_point() -> pl.Expr:
    is_closed = col("pickup_type").eq_missing(_NOT_AVAILABLE) & col("drop_off_type").eq_missing(_NOT_AVAILABLE)
    stays = col("departure_s") - col("arrival_s") > _LONGEST_PASS_S
    return is_closed & ~stays & ~_IS_FIRST & ~_IS_LAST
