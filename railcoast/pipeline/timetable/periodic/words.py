"""Figures as the timetable tools write them, in sentences and in tables."""

from collections.abc import Callable
from typing import Any

import polars as pl

from railcoast.pipeline.report.wording import fixed

Columns = dict[str, str | tuple[str, Callable[[Any], str | None]]]

percent = fixed(1, 100, "%")


def clock(seconds: float) -> str:
    """Minutes and seconds, as planners write them.

    >>> clock(1717), clock(-12)
    ('28:37', '−0:12')
    """
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'−' if round(seconds) < 0 else ''}{minutes}:{rest:02}"


def time_of_day(seconds: float) -> str:
    """Hours and minutes into the service day.

    >>> time_of_day(25500), time_of_day(90000)
    ('7:05', '25:00')
    """
    hours, minutes = divmod(int(seconds // 60), 60)
    return f"{hours}:{minutes:02}"


def numbered_if_repeated(column: str) -> pl.Expr:
    repeat = pl.int_range(1, pl.len() + 1).over(column)
    return pl.when(repeat == 1).then(column).otherwise(pl.format("{} #{}", column, repeat))


def shown(frame: pl.DataFrame, columns: Columns) -> pl.DataFrame:
    """A short table for reading: by heading, a column or a column and its format. Empty columns are left out."""
    table = {}
    for heading, column in columns.items():
        name, spell = (column, str) if isinstance(column, str) else column
        if frame[name].count():
            table[heading] = [None if value is None else spell(value) for value in frame[name]]
    return pl.DataFrame(table)
