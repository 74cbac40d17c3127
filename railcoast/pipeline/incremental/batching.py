"""Dividing a line's days into spans, the units in which it is analysed.

The division depends only on the runs per day, so a night ends as a run from scratch does. Cuts prefer round day
numbers, so that a new day, a late file or a dropped day moves only the cuts near it.
"""

from collections.abc import Sequence
from datetime import date
from itertools import accumulate
from typing import NamedTuple

SPAN_FIXES = 500_000
"""So many fixes make a span whatever the number of runs, which bounds memory for densely sampled lines."""


class LineDay(NamedTuple):
    """Where one line's runs and fixes lie among those of one day."""

    day: date
    key: str
    first_run: int
    runs: int
    first_fix: int
    fixes: int


def divide(days: Sequence[LineDay], span_runs: int) -> list[Sequence[LineDay]]:
    """Consecutive spans that each have enough runs, and that cannot be cut in two that have."""
    runs = [0, *accumulate(day.runs for day in days)]
    fixes = [0, *accumulate(day.fixes for day in days)]
    numbers = [day.day.toordinal() for day in days]

    def enough(start: int, end: int) -> bool:
        return runs[end] - runs[start] >= span_runs or fixes[end] - fixes[start] >= SPAN_FIXES

    def spans(start: int, end: int) -> list[Sequence[LineDay]]:
        cuts = [cut for cut in range(start + 1, end) if enough(start, cut) and enough(cut, end)]
        if not cuts:
            return [days[start:end]]
        roundest = max(cuts, key=lambda cut: numbers[cut - 1] ^ numbers[cut])
        return spans(start, roundest) + spans(roundest, end)

    return spans(0, len(days))
