"""Trips that `frequencies.txt` repeats, written out."""

from pathlib import Path

import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.gtfs.tables import with_seconds
from railcoast.pipeline.readers.table import refuse_rows

MAX_REPEATED_CALLS = 5_000_000
"""Chosen to hold a metro of 30 lines, each with 40 stations and a train every 90 s, all day and in both directions."""


def repeat_trips(
    trips: pl.DataFrame, calls: pl.DataFrame, frequencies: pl.DataFrame, source: Path
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The trips and their calls, with each repeated trip replaced by its departures. Trips gain `listed_id`.

    Without `exact_times`, the operator keeps the headway and no timetable, so such calls are not timed.
    """
    trips = trips.with_columns(listed_id="trip_id")
    patterns = calls.join(frequencies, on="trip_id", how="semi", maintain_order="left")
    if patterns.is_empty():
        return trips, calls
    departures = _departures(frequencies, patterns, source)
    shift_s = col("start_s") - col("first_departure_s")
    repeated_calls = (
        patterns.with_columns(first_departure_s=col("departure_s").first().over("trip_id"))
        .join(departures, on="trip_id", maintain_order="left")
        .with_columns(col("arrival_s", "departure_s") + shift_s, col("is_timed") & col("is_exact"), trip_id="repeat_id")
    )
    repeated_trips = trips.join(departures, on="trip_id").with_columns(trip_id="repeat_id")

    def replaced(table: pl.DataFrame, repeats: pl.DataFrame) -> pl.DataFrame:
        others = table.join(patterns, on="trip_id", how="anti", maintain_order="left")
        return pl.concat([others, repeats.select(table.columns)]).sort("trip_id", maintain_order=True)

    return replaced(trips, repeated_trips), replaced(calls, repeated_calls)


def _departures(frequencies: pl.DataFrame, patterns: pl.DataFrame, source: Path) -> pl.DataFrame:
    """`trip_id`, `repeat_id`, `start_s`, `is_exact`. No trip leaves at a period's `end_time` itself."""
    periods = frequencies.join(patterns.group_by("trip_id").len("stops"), on="trip_id", maintain_order="left")
    periods = with_seconds(periods, source, "start", "end")
    refuse_rows(periods, col("headway_secs") <= 0, source, "the headway is {headway_secs} s", "Give one above zero")
    # As in stop times, some publishers write 01:00 where GTFS asks for 25:00.
    end_s = col("end_s") + 86_400 * (col("end_s") < col("start_s"))
    count = ((end_s - col("start_s")) / col("headway_secs")).ceil().clip(1).cast(pl.Int64)
    if periods.select((count * col("stops")).sum()).item() > MAX_REPEATED_CALLS:
        cause = f"the repeated trips have more than the limit of {MAX_REPEATED_CALLS:,} calls"
        raise InputError(source, cause, "Check `headway_secs`, or split the feed")
    departures = periods.with_columns(number=pl.int_ranges(count)).explode("number")
    start_s = col("start_s") + col("number") * col("headway_secs")
    clock = [part.cast(pl.String).str.zfill(2) for part in (start_s // 3600, start_s // 60 % 60, start_s % 60)]
    return departures.select(
        "trip_id",
        repeat_id=pl.format("{}@{}:{}:{}", "trip_id", *clock),
        start_s=start_s,
        is_exact=col("exact_times").fill_null(False),
    ).unique("repeat_id", keep="first", maintain_order=True)
