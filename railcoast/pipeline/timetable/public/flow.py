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
    last_in_bottleneck = max((index for index, row in enumerate(rows) if row["bottleneck"]), default=0)
    exact_s, times_s = 0.0, [0.0]
    for index, row in enumerate(rows):
        is_after = index > last_in_bottleneck
        is_end = index in (0, len(rows) - 1)
        keeps_base = is_end or (is_after and row["fixed_s"] is None)
        duration_s = _shortest_s(row, rows[index - 1], is_after) if index else 0
        not_before_s = row["not_before_s"] or 0
        base_s = row["base_s"] if keeps_base else 0
        exact_s = round(max(exact_s + duration_s, not_before_s, base_s), 3)
        is_on_base = keeps_base and exact_s == base_s
        time_s = exact_s if is_on_base else _rounded_s(exact_s, not_before_s, step_s)
        times_s.append(max(time_s, times_s[-1]))
    return times_s[1:]


def _shortest_s(row: dict[str, Any], previous: dict[str, Any], is_after_bottleneck: bool) -> float:
    """The least time for the run or dwell that ends at `row`. After the bottleneck the base time will always do."""
    if row["fixed_s"] is not None:
        return float(row["fixed_s"])
    base_s = row["base_s"] - previous["base_s"]
    return float(min(row["minimum_s"], base_s) if is_after_bottleneck else row["minimum_s"])


def _rounded_s(time_s: float, not_before_s: float, step_s: float) -> float:
    """To the nearest step, but never to before `not_before_s`."""
    nearest = floor(time_s / step_s + 0.5)
    earliest = ceil(not_before_s / step_s)
    return step_s * max(nearest, earliest)
