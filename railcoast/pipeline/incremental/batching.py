"""Dividing a track's days into batches, the units in which it is analysed.

The division depends only on the runs per day, so a night ends as a run from scratch does. Cuts prefer round day
numbers, so that a new day, a late file or a dropped day moves only the cuts near it.
"""

from collections.abc import Sequence
from datetime import date
from itertools import accumulate
from typing import NamedTuple

BATCH_FIXES = 500_000
"""So many fixes make a batch whatever the number of runs, which bounds memory for densely sampled tracks."""


class TrackDay(NamedTuple):
    """Where one track's runs and fixes lie among those of one day."""

    day: date
    key: str
    first_run: int
    runs: int
    first_fix: int
    fixes: int


def divide(days: Sequence[TrackDay], min_runs: int) -> list[Sequence[TrackDay]]:
    """Consecutive batches that each have enough runs, and that cannot be cut in two that have."""
    runs = [0, *accumulate(day.runs for day in days)]
    fixes = [0, *accumulate(day.fixes for day in days)]
    numbers = [day.day.toordinal() for day in days]

    def enough(start: int, end: int) -> bool:
        return runs[end] - runs[start] >= min_runs or fixes[end] - fixes[start] >= BATCH_FIXES

    def batches(start: int, end: int) -> list[Sequence[TrackDay]]:
        cuts = [cut for cut in range(start + 1, end) if enough(start, cut) and enough(cut, end)]
        if not cuts:
            return [days[start:end]]
        roundest = max(cuts, key=lambda cut: numbers[cut - 1] ^ numbers[cut])
        return batches(start, roundest) + batches(roundest, end)

    return batches(0, len(days))
