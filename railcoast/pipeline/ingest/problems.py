"""Every reason for which a row is dropped or repaired, and the count of them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags

DETAILS = {
    "cut_short": "The file ends in the middle of a row.",
    "extra_fields": "The row has more cells than the header has names.",
    "broken_record": "The line is no JSON record.",
    "empty_row": "The row has neither a time nor a position.",
    "other_route": "The route is not in `input.routes`.",
    "other_mode": "The feed says that the vehicle is a bus, a ferry or the like.",
    "trip_update": "The GTFS-Realtime entity is a trip update, which has no position.",
    "other_message": "The message is an alert, a deletion or another event, and no report of a position.",
    "bad_checksum": "The NMEA sentence is cut short, or does not match its checksum.",
    "no_time": "The time is missing or unreadable.",
    "skipped_hour": "The local time lies in the hour that spring skips.",
    "repeated_hour": "The local time lies in the hour that autumn repeats, and nothing tells which of the two.",
    "week_rollover": "The date was 1,024 weeks off.",
    "impossible_time": "The date is before `input.earliest_date`, or years ahead.",
    "stale": "The fix is over a day older than the rest of its snapshot.",
    "no_position": "Latitude or longitude is missing, unreadable or the zero of a receiver without a fix.",
    "swapped_position": "Latitude and longitude were swapped.",
    "impossible_position": "The position is not on the globe.",
    "no_train": "The row names no train or vehicle, though others do, and continues no train's path.",
    "speed_unit": "The positions show that the speeds are in another unit than stated.",
    "impossible_speed": "The speed was negative or above `input.max_speed_kmh`, and was emptied.",
    "bad_number": "An optional number was unreadable, and was emptied.",
    "repeat": "The same fix came before.",
    "conflict": "Another fix of the vehicle has the same time and fits its path better.",
    "frozen": "The position stood still while the train moved on.",
    "jump": "No train could reach the position from the fixes round it.",
    "coupled_unit": "Another unit of the same train is followed instead.",
    "poll_time": "The position was stale: the feed stamps each poll with its own time and repeats the last report.",
    "fix_time": "The time was that of the poll, and was moved to when the position must have been measured.",
    "interpolated": "The positions are interpolated, not measured: the train has one speed from station to station. "
    'To use them all the same, put "interpolated" in `input.rules_off`.',
    "speed_stuck": "The speed was stuck, capped or zero while the positions showed another, and is taken from those.",
    "speed_wrong": "The train's speeds do not fit its positions, and are taken from those.",
    "train_number": "The train number was empty or changed on the way. The fix has the number of its run.",
    "coupled_train": "The train ran coupled to another that also reports. Their run is published once.",
    "clock": "The clock was whole hours off the timetable, as when a time zone is wrong, and was set right.",
    "clock_doubt": "The train is whole hours off the timetable: it is that late, or its clock or time zone is wrong. "
    "If it is the clock, set `input.timezone`, or `runs.clock_min_trains` to 1.",
}
ROUTINE = ("repeat", "coupled_unit", "coupled_train", "other_route", "trip_update", "other_message", "other_mode")
"""What sound feeds do all the time. It is counted, and left out of summaries."""
PROBLEM_COLUMNS = pl.Schema(
    {"kind": pl.String, "count": pl.Int64, "first_row": pl.Int64, "action": pl.String, "detail": pl.String}
)


class Problem(NamedTuple):
    kind: str
    rows: int
    first_row: int | None
    action: str
    detail: str


class RowTally:
    """Which rows of a file are still in use. A dropped row counts once, under the first reason found."""

    def __init__(self, rows: pl.Series) -> None:
        self.rows = rows
        self.kept = np.ones(len(rows), dtype=bool)
        self.problems: list[Problem] = []

    def drop(self, kind: str, where: Flags) -> None:
        self._note(kind, where, "dropped")
        self.kept &= ~where

    def repair(self, kind: str, where: Flags) -> None:
        self._note(kind, where, "repaired")

    def _note(self, kind: str, where: Flags, action: str) -> None:
        if where.any() and (affected := where & self.kept).any():
            first_row = self.rows[int(affected.argmax())]
            self.problems.append(Problem(kind, int(affected.sum()), first_row, action, DETAILS[kind]))


def summed(problems: list[Problem]) -> list[Problem]:
    """One per kind, except that each skipped file keeps its own message."""
    merged: dict[str, Problem] = {}
    for problem in problems:
        first = merged.get(problem.detail)
        merged[problem.detail] = first._replace(rows=first.rows + problem.rows) if first else problem
    return list(merged.values())


def count_problems(dropped: pl.DataFrame, *used: pl.DataFrame) -> pl.DataFrame:
    """`file`, `kind`, `action`, count and first row, from one row per fix with its `file`, `row` and `kind`."""
    kind = pl.col("kind")
    treatment = pl.when(kind == "clock_doubt").then(pl.lit("noted")).otherwise(pl.lit("repaired"))
    counts = (
        fixes.group_by("file", "kind")
        .agg(pl.len(), pl.min("row"))
        .select("file", "kind", action.alias("action"), "len", "row")
        for fixes, action in ((dropped, pl.lit("dropped")), *((fixes, treatment) for fixes in used))
    )
    return pl.concat(counts).sort("file", "kind")
