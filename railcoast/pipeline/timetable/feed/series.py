"""Which trains of a day repeat, and after what period.

A train *repeats* when a train of its line makes nearly the same calls one period later. Trains that are linked in
this way form a *series*.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Ints
from railcoast.pipeline.timetable.periodic.model import HOUR_S, MINUTE_S

USUAL_PERIODS_S = (HOUR_S / 2, HOUR_S, 2 * HOUR_S, 3 * HOUR_S)
"""Between them these fit lines that run every 10, 15, 20, 30, 40, 45, 60, 90 or 120 minutes."""
INTERVALS_TRIED = 3
"""The commonest intervals between a line's trains are tried as periods too, for a metro that runs every 7 minutes."""
LEAST_INTERVAL_COUNT = 3
SAME_CALLS_SHARE = 0.75
"""Share of the shorter train's calls that must recur. Chosen so that a train may add or drop a few stops."""
EXACT_SHARE_OF_TOLERANCE = 0.25
"""With the default tolerance this is 30 s: in a feed of whole minutes, the same minute."""


@dataclass(frozen=True)
class Repeats:
    period_s: float
    pairs: pl.DataFrame
    """`trip` and `later`, the train that repeats it. No train stands twice in either column."""
    exact_share: float
    """Mean share of a train's calls that recur at the same minute, one period earlier or later."""

    def series(self, trips: int) -> tuple[Ints, Ints]:
        """For each trip, the first trip of its series, and the number of periods since that one."""
        first, place = np.arange(trips), np.zeros(trips, np.int64)
        for trip, later in self.pairs.sort("trip").iter_rows():
            first[later] = first[trip]
            place[later] = place[trip] + 1
        return first, place


def best_repeats(trips: pl.DataFrame, counted: Flags, period_s: float | None, tolerance_s: float) -> Repeats:
    """The repeats at `period_s`, or else at the shortest period at which the `counted` trips recur most exactly."""
    calls = _calls(trips)
    periods_s = [period_s] if period_s else sorted({*USUAL_PERIODS_S, *_common_intervals_s(trips.filter(counted))})
    tried = [_repeats(calls, counted, period_s, tolerance_s) for period_s in periods_s]
    return max(tried, key=lambda repeats: round(repeats.exact_share, 6))


def _calls(trips: pl.DataFrame) -> pl.DataFrame:
    calls = trips.select("trip", "line", station="stations", time_s="departures_s", calls=col("stations").list.len())
    return calls.explode("station", "time_s").with_columns(order=pl.int_range(pl.len()))


def _common_intervals_s(trips: pl.DataFrame) -> list[float]:
    intervals = trips.select(interval_s=col("departure_s").diff().over("line", col("stations").list.join("\n")))
    counts = intervals.filter(col("interval_s").is_between(MINUTE_S, max(USUAL_PERIODS_S))).group_by("interval_s").len()
    common = counts.filter(col("len") >= LEAST_INTERVAL_COUNT).sort("len", "interval_s", descending=True)
    return common["interval_s"].head(INTERVALS_TRIED).to_list()


def _repeats(calls: pl.DataFrame, counted: Flags, period_s: float, tolerance_s: float) -> Repeats:
    is_exact = col("off_s") <= EXACT_SHARE_OF_TOLERANCE * tolerance_s
    likeness = (
        _recurring_calls(calls, period_s, tolerance_s)
        .group_by("trip", "later")
        .agg(
            pl.first("calls", "calls_later"),
            recurring=col("order").n_unique(),
            exact=col("order").filter(is_exact).n_unique(),
            off_s=col("off_s").mean(),
            same_way=col("order_later").max_by("order") > col("order_later").min_by("order"),
        )
    )
    shorter, longer = pl.min_horizontal("calls", "calls_later"), pl.max_horizontal("calls", "calls_later")
    pairs = (
        likeness.filter("same_way", col("recurring") >= SAME_CALLS_SHARE * shorter)
        .with_columns(exact_share=col("exact") / longer)
        .sort(1 - col("recurring") / longer, "off_s", "trip", "later")
        .filter(col("trip").is_first_distinct())
        .filter(col("later").is_first_distinct())
    )
    exact_share = np.zeros(len(counted))
    for end in ("trip", "later"):
        np.maximum.at(exact_share, pairs[end].to_numpy(), pairs["exact_share"].to_numpy())
    return Repeats(period_s, pairs.select("trip", "later"), float(exact_share[counted].mean()))


def _recurring_calls(calls: pl.DataFrame, period_s: float, tolerance_s: float) -> pl.DataFrame:
    """Pairs of calls of one line at one station that lie a period apart, give or take `off_s`."""
    # Joining on slots of time keeps the work linear: the later call lies in one of two neighbouring slots.
    slot_s = 2 * tolerance_s + 1
    first_slot = (col("time_s") + period_s - tolerance_s) // slot_s
    expected = pl.concat(calls.with_columns(slot=first_slot + step) for step in (0, 1))
    actual = calls.with_columns(slot=col("time_s") // slot_s).rename({"trip": "later"})
    return (
        expected.join(actual, on=["line", "station", "slot"], suffix="_later")
        .with_columns(off_s=(col("time_s_later") - col("time_s") - period_s).abs())
        .filter(col("off_s") <= tolerance_s, col("later") > col("trip"))
    )
