"""Timetable files, each read once and then served by the hour, so that a year of calls need not be in memory."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import polars as pl

from railcoast.pipeline.incremental.cache import Cache, Entry, write_for_slicing, write_frames
from railcoast.pipeline.incremental.fingerprint import digest, file_stamp, frame_digest, reader_digest
from railcoast.pipeline.ingest.reference.timetable import MOMENT, Calls, CallsInMemory, read_calls
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.workers import Threads

HOUR_S = 3600


class CallsEntry(Entry):
    hours: list[int]
    """Since 1970."""
    offsets: list[int]
    """The first row of each hour, and the number of rows."""
    checksums: list[int]
    has_daily: bool


@dataclass(frozen=True)
class StoredCalls:
    cache: Cache[CallsEntry]
    key: str
    entry: CallsEntry

    @property
    def daily(self) -> pl.DataFrame | None:
        return self.cache.read(self.key, "daily") if self.entry.has_daily else None

    def between(self, start: datetime, end: datetime) -> pl.DataFrame | None:
        hours = self._hours(start, end)
        first, last = self.entry.offsets[hours.start], self.entry.offsets[hours.stop]
        if first == last:
            return None
        return self.cache.read_slice(self.key, "dated", first, last - first).filter(MOMENT.is_between(start, end))

    def checksum(self, start: datetime, end: datetime) -> int:
        return sum(self.entry.checksums[self._hours(start, end)])

    def _hours(self, start: datetime, end: datetime) -> slice:
        first, last = (moment.timestamp() // HOUR_S for moment in (start, end))
        return slice(bisect_left(self.entry.hours, first), bisect_right(self.entry.hours, last))


def stored_calls(folder: Path, paths: list[Path], stations: pl.DataFrame, settings: Settings) -> list[Calls]:
    """Read the files that no earlier night has read as they are now."""
    cache = Cache(folder, CallsEntry)
    method = digest(reader_digest(__file__, settings), frame_digest(stations))
    keys = {digest(method, path.name, file_stamp(path)): path for path in paths}

    def store(key: str) -> None:
        cache.put(key, partial(_write, read_calls(keys[key], stations, settings)))

    list(Threads(settings.nightly.threads).map(store, cache.refresh({key: key for key in keys})))
    return [StoredCalls(cache, key, cache.entry(key)) for key in keys]


def _write(calls: CallsInMemory, folder: Path) -> CallsEntry:
    write_for_slicing(folder, "lz4", dated=calls.dated)
    write_frames(folder, daily=calls.daily)
    rows = calls.dated.select(hour=MOMENT.dt.epoch("s") // HOUR_S, checksum=calls.dated.hash_rows())
    hours = rows.group_by("hour", maintain_order=True).agg(pl.sum("checksum"), pl.len())
    return CallsEntry(
        hours=hours["hour"].to_list(),
        offsets=[0, *hours["len"].cum_sum()],
        checksums=hours["checksum"].to_list(),
        has_daily=not calls.daily.is_empty(),
    )
