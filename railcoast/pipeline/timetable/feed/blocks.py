"""Turns from a feed's blocks. A block is the trips that one vehicle works in a day."""

import polars as pl
from polars import col

from railcoast.pipeline.timetable.periodic.model import BlockTurn


def block_turns(trips: pl.DataFrame, pattern: pl.DataFrame, period_s: float) -> tuple[BlockTurn, ...]:
    """For the trains of `pattern`, the turn that most trains of their series make over the day.

    `trips` are all the trips of the day, in order of departure. Both frames have `series`.
    """
    arrival_s = col("arrivals_s").list.last()
    turns = trips.drop_nulls("block").select(
        "series",
        next_series=col("series").shift(-1).over("block"),
        wait_s=col("departure_s").shift(-1).over("block") - arrival_s,
    )
    ends = pattern.select("series", arriving=pl.int_range(pl.len()), arrival_s=arrival_s)
    starts = pattern.select("departure_s", next_series="series", departing=pl.int_range(pl.len()))
    # The pattern's two trains may lie a few minutes off the pair that was seen, so the wait is fitted to their times.
    apart_s = col("departure_s") - col("arrival_s")
    periods = ((col("wait_s") - apart_s) / period_s).round()
    votes = (
        turns.filter(col("wait_s") >= 0)
        .join(ends, on="series")
        .join(starts, on="next_series")
        .group_by("arriving", "departing", wait_s=apart_s + periods * period_s)
        .len()
        .filter(col("wait_s") >= 0)
        .sort(-col("len").cast(pl.Int64), "wait_s", "arriving", "departing")
    )
    chosen: dict[int, BlockTurn] = {}
    worked: set[int] = set()
    for arriving, departing, wait_s, _ in votes.iter_rows():
        if arriving not in chosen and departing not in worked:
            chosen[arriving] = BlockTurn(arriving, departing, wait_s)
            worked.add(departing)
    return tuple(chosen.values())
