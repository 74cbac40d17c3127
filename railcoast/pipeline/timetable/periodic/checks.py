"""Checks that the timetable readers share. Each takes a table as `read_table` gives it, with its `row` column."""

from pathlib import Path

import polars as pl

from railcoast.pipeline.readers.table import refuse_rows
from railcoast.pipeline.timetable.periodic.model import LONGEST_S, MINUTE_S


def check_times(path: Path, table: pl.DataFrame) -> None:
    """Every column in seconds or minutes lies between nothing and a week."""
    for suffix, limit in (("_s", LONGEST_S), ("_min", LONGEST_S / MINUTE_S)):
        for column in (name for name in table.columns if name.endswith(suffix)):
            outside = ~pl.col(column).is_between(0, limit)
            refuse_rows(table, outside, path, f"`{column}` is {{{column}:g}}", f"Give a time from 0 to {limit:g}")
