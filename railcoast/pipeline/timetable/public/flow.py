"""The flow timetable: no margin before or in the bottleneck, and all of it after."""

from math import ceil, floor
from typing import Any

import polars as pl

from railcoast.pipeline.timetable.periodic.model import MINUTE_S

TENTH_S = MINUTE_S / 10


def flow_times(rows: pl.DataFrame, whole_minutes: bool) -> pl.Series:
    """Working times for rows that have a base time, train by train."""
    step_s = MINUTE_S if whole_minutes else TENTH_S
    trains = (train.to_dicts() for train in rows.partition_by("train"))
    return pl.Series([time_s for train in trains for time_s in _train_times(train, step_s)], dtype=pl.Float64)


def _train_times(rows: list[dict[str, Any]], step_s: float) -> list[float]:
    """Minimum times up to the end of the bottleneck, then back to the base times as soon as the train can.

    Only the running sum is rounded, so that rounding errors do not add up. The train ends at its base time, and so
    keeps its total slack, unless minimums and constraints make it later.
    """
    leaves = max((index for index, row in enumerate(rows) if row["bottleneck"]), default=0)
    exact_s, times_s = 0.0, [0.0]
    for index, row in enumerate(rows):
        keeps_base = index in (0, len(rows) - 1) or (index > leaves and row["fixed_s"] is None)
        if index == 0:
            duration_s = 0
        elif row["fixed_s"] is not None:
            duration_s = row["fixed_s"]
        elif index <= leaves:
            duration_s = row["minimum_s"]
        else:
            duration_s = min(row["minimum_s"], row["base_s"] - rows[index - 1]["base_s"])
        not_before_s = row["not_before_s"] or 0
        exact_s = round(max(exact_s + duration_s, not_before_s, row["base_s"] * keeps_base), 3)
        if keeps_base and exact_s == row["base_s"]:
            time_s = exact_s
        else:
            time_s = step_s * max(floor(exact_s / step_s + 0.5), ceil(not_before_s / step_s))
        times_s.append(max(time_s, times_s[-1]))
    return times_s[1:]
