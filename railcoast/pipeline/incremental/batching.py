"""Dividing a track's days into batches, the units in which it is analysed.

The division depends only on the runs per day, so a night ends as a run from scratch does. Cuts prefer round day
numbers, so that a new day, a late file or a dropped day moves only the cuts near it.
"""

from collections.abc import Sequence
from datetime import date
from itertools import accumulate
from math import ceil
from typing import NamedTuple

BATCH_FIXES = 500_000
"""So many fixes make a batch whatever the number of runs, which bounds memory for densely sampled tracks."""
LATEST_SHARE, LATEST_DAYS = 1 / 3, 14
"""The least of a latest batch. A third of the default runs still fills the samples from which a batch learns."""


class TrackDay(NamedTuple):
    """Where one track's runs and fixes lie among those of one day."""

    day: date
    key: str
    first_run: int
    runs: int
    first_fix: int
    fixes: int


def divide(days: Sequence[TrackDay], min_runs: int) -> list[Sequence[TrackDay]]:
    """Consecutive batches of at least `min_runs`. The last is divided further, since each new day redoes it."""
    *earlier, last = _divide(days, min_runs, min_days=1)
    return earlier + _divide(last, ceil(LATEST_SHARE * min_runs), LATEST_DAYS)


def _divide(days: Sequence[TrackDay], min_runs: int, min_days: int) -> list[Sequence[TrackDay]]:
    """Consecutive batches that each have enough runs and days, and that cannot be cut in two that have."""
    runs = [0, *accumulate(day.runs for day in days)]
    fixes = [0, *accumulate(day.fixes for day in days)]
    numbers = [day.day.toordinal() for day in days]

    def enough(start: int, end: int) -> bool:
        has_runs = runs[end] - runs[start] >= min_runs and end - start >= min_days
        return has_runs or fixes[end] - fixes[start] >= BATCH_FIXES

    def batches(start: int, end: int) -> list[Sequence[TrackDay]]:
        cuts = [cut for cut in range(start + 1, end) if enough(start, cut) and enough(cut, end)]
        if not cuts:
            return [days[start:end]]
        roundest = max(cuts, key=lambda cut: numbers[cut - 1] ^ numbers[cut])
        return batches(start, roundest) + batches(roundest, end)

    return batches(0, len(days))
