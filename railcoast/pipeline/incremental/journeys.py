"""The journeys of each service date, summed once for as long as the days round it stay the same."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railcoast.pipeline.incremental.cache import Cache, Entry, write_frames
from railcoast.pipeline.incremental.days import CutDays
from railcoast.pipeline.incremental.executors import in_groups
from railcoast.pipeline.incremental.fingerprint import digest, module_digest
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.runs.journeys import PARTS, sum_journeys, unrecorded_parts
from railcoast.pipeline.settings import Settings

LONGEST_OUTAGE_DAYS = 31
"""Days without fixes count as planned and missed. A longer gap is taken to lie between two recordings."""
DAYS_AT_ONCE = 14
"""Summing has a fixed cost, which these days share."""


class DailyJourneys(NamedTuple):
    cache: Cache[Entry]
    keys: list[str]

    def parts(self) -> Iterator[pl.DataFrame]:
        """The rows of `Journeys`, a day at a time."""
        return (self.cache.read(key, "journeys") for key in self.keys)


def journeys_by_day(days: CutDays, reference: Reference, settings: Settings, folder: Path) -> DailyJourneys:
    cache = Cache(folder, Entry)
    method = digest(module_digest(__file__), settings.zone, settings.runs.longest_run_s)
    outages = set(_days_without_fixes(sorted(days.keys)))
    dates = sorted(outages.union(*map(_with_neighbours, days.keys)))

    def sources(day: date) -> list[str]:
        return [days.keys[near] for near in _with_neighbours(day) if near in days.keys]

    def key_of(day: date) -> str:
        plan = reference.planned.checksums(day) if day in outages else None
        return f"{day}-{digest(method, sources(day), plan)}"

    def parts_of(day: date) -> pl.DataFrame:
        parts = [PARTS.to_frame(), *(days.cache.read(key, "journeys") for key in sources(day))]
        if day in outages and (timetable := reference.timetable(day)).height:
            parts.append(unrecorded_parts(timetable, day, settings))
        return pl.concat(parts).filter(service_date=day)

    keys = {day: key_of(day) for day in dates}
    stale = cache.refresh({key: day for day, key in keys.items()})
    for group in in_groups(stale, lambda _: 1, DAYS_AT_ONCE):
        journeys = sum_journeys(pl.concat(map(parts_of, group)))
        for day in group:
            cache.put(keys[day], partial(_store, journeys.filter(service_date=day)))
    return DailyJourneys(cache, list(keys.values()))


def _store(journeys: pl.DataFrame, draft: Path) -> Entry:
    write_frames(draft, journeys=journeys)
    return Entry()


def _with_neighbours(day: date) -> list[date]:
    """A run near midnight, or one whose clock was set, can count for the day before or after."""
    return [day + timedelta(ahead) for ahead in (-1, 0, 1)]


def _days_without_fixes(days: list[date]) -> Iterator[date]:
    for before, after in pairwise(days):
        if (between := (after - before).days) <= LONGEST_OUTAGE_DAYS:
            yield from (before + timedelta(ahead) for ahead in range(1, between))
