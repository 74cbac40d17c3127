"""The batch units: each batch of one track's days is map matched, filtered and classified."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railcoast.pipeline.incremental.batching import TrackDay, divide
from railcoast.pipeline.incremental.cache import Cache, Entry, write_frames
from railcoast.pipeline.incremental.days import SECTIONS_AFTER_BATCHES, CutDays, DayEntry, TrackShare
from railcoast.pipeline.incremental.executors import Executor, in_groups
from railcoast.pipeline.incremental.fingerprint import digest, frame_digest, module_digest, settings_digest
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.method import analyse_batch
from railcoast.pipeline.publish.fix_files import write_fix_file
from railcoast.pipeline.publish.ledger import Published
from railcoast.pipeline.publish.writing import checking, joined
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.storage import files_digest
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.routes import RouteGeometry, Routes
from railcoast.pipeline.tables.runs import Fixes, Phases, Runs
from railcoast.pipeline.traffic.hindrances import find_stretches

GROUP_FIXES = 2_000_000
"""Batches are loaded together up to this many fixes, since each group opens the file of every day that it covers."""
TASK = "spans"
"""The released name of these units, in the manifest and the progress."""
FIXES_FILE = "fixes.part"
LOST_STRETCHES = "lost_stretches"


class Batch(NamedTuple):
    track: str
    key: str
    days: Sequence[TrackDay]

    @property
    def fixes(self) -> int:
        return sum(day.fixes for day in self.days)

    @property
    def file_name(self) -> str:
        """Safe whatever the stations are called, and distinct where their names differ only in unsafe characters."""
        readable = re.sub(r"[^A-Za-z0-9]+", "-", self.track).strip("-")[:60] or "track"
        return f"{readable}_{digest(self.track)[:8]}_{self.days[0].day}.parquet"


class BatchEntry(Entry):
    fixes: Published
    routes: list[str]


@dataclass(frozen=True)
class Analysed:
    cache: Cache[BatchEntry]
    batches: list[Batch]

    def parts(self, name: str, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
        return (self.cache.read(batch.key, name, columns) for batch in self.batches)

    def latest(self) -> "Analysed":
        """The last batch of each route."""
        routes = {route: batch.key for batch in self.batches for route in self.cache.entry(batch.key).routes}
        wanted = set(routes.values())
        return Analysed(self.cache, [batch for batch in self.batches if batch.key in wanted])

    def between(self, first: date, last: date) -> "Analysed":
        """The batches that have any of these days."""
        return Analysed(self.cache, [b for b in self.batches if b.days[0].day <= last and first <= b.days[-1].day])

    def whole(self, table: type[Table]) -> pl.DataFrame:
        return joined(table, self.parts(table.table_name()))


def analyse_all(
    days: CutDays, reference: Reference, settings: Settings, folder: Path, executor: Executor, redo: Collection[date]
) -> Analysed:
    """A batch with a day of `redo` is analysed anew though nothing has changed."""
    cache = Cache(folder, BatchEntry)
    batches = list(_batches(days, reference, settings))
    cache.keep_only([batch.key for batch in batches if not any(day.day in redo for day in batch.days)])
    stale = cache.refresh({batch.key: batch for batch in batches})
    stale.sort(key=lambda batch: batch.days[0].day)  # so that a group covers few days
    worker_count = executor.workers.count
    # At least two groups for each worker, so that the others can take over from a worker whose group is slow.
    limit = min(GROUP_FIXES, sum(batch.fixes for batch in stale) / (2 * worker_count))
    groups = in_groups(stale, lambda batch: batch.fixes, limit, worker_count)
    executor.map(TASK, partial(_analyse_group, reference, settings, days.cache, cache), groups, size=len)
    return Analysed(cache, batches)


def _batches(days: CutDays, reference: Reference, settings: Settings) -> Iterator[Batch]:
    tracks: dict[str, TrackShare] = {}
    track_days: dict[str, list[TrackDay]] = defaultdict(list)
    for day, entry in days.entries.items():
        first_run = first_fix = 0
        for track in entry.tracks:
            tracks[track.name] = track
            track_days[track.name].append(TrackDay(day, days.keys[day], first_run, track.runs, first_fix, track.fixes))
            first_run, first_fix = first_run + track.runs, first_fix + track.fixes
    method = digest(module_digest(__file__), settings_digest(settings, *SECTIONS_AFTER_BATCHES))
    stock = frame_digest(reference.rolling_stock)
    for name, track in sorted(tracks.items()):
        ends = sorted((track.origin, track.destination))
        survey = _survey_digest(reference, *ends), _survey_digest(reference, *reversed(ends))
        for batch in divide(track_days[name], settings.nightly.span_runs):
            yield Batch(name, digest(name, method, stock, survey, [day.key for day in batch]), batch)


def _survey_digest(reference: Reference, origin: str, destination: str) -> str:
    track = reference.track(origin, destination)
    geometry = track and (track.source, frame_digest(track.points))
    return digest(geometry, frame_digest(reference.floor(origin, destination)))


def _analyse_group(
    reference: Reference, settings: Settings, days: Cache[DayEntry], cache: Cache[BatchEntry], batches: list[Batch]
) -> None:
    runs = _gather(days, "runs", [[(d.key, d.first_run, d.runs) for d in batch.days] for batch in batches])
    fixes = _gather(days, "fixes", [[(d.key, d.first_fix, d.fixes) for d in batch.days] for batch in batches])
    for batch in batches:
        cache.put(batch.key, partial(_analyse, next(runs), next(fixes), reference, settings))


def _analyse(
    runs: pl.DataFrame, fixes: pl.DataFrame, reference: Reference, settings: Settings, folder: Path
) -> BatchEntry:
    tables = dict(analyse_batch(runs, fixes, reference, settings))
    with checking(Fixes):
        rows = write_fix_file(tables.pop(Fixes), folder / FIXES_FILE)
    write_frames(folder, **{table.table_name(): frame for table, frame in tables.items()})
    write_frames(folder, **{LOST_STRETCHES: find_stretches(tables[Runs], tables[Phases], tables[RouteGeometry])})
    published = Published(rows=rows, sha256=files_digest([folder / FIXES_FILE]))
    return BatchEntry(fixes=published, routes=tables[Routes]["route"].to_list())


def _gather(days: Cache[DayEntry], name: str, batches: list[list[tuple[str, int, int]]]) -> Iterator[pl.DataFrame]:
    """The rows of each batch, given as slices of days. Slices that touch are read in one go."""
    loaded: dict[tuple[str, int], pl.DataFrame] = {}
    for key, pieces in groupby(sorted(piece for batch in batches for piece in batch), key=lambda piece: piece[0]):
        for touching in _touching([(offset, length) for _, offset, length in pieces]):
            start, end = touching[0][0], sum(touching[-1])
            rows = days.read_slice(key, name, start, end - start)
            loaded |= {(key, offset): rows.slice(offset - start, length) for offset, length in touching}
    for batch in batches:
        own = [loaded.pop((key, offset)) for key, offset, _ in batch]
        yield pl.concat(own, how="vertical_relaxed", rechunk=True)


def _touching(slices: list[tuple[int, int]]) -> list[list[tuple[int, int]]]:
    """Rising slices, each an offset and a length, in groups without a gap."""
    groups: list[list[tuple[int, int]]] = []
    for offset, length in slices:
        if not groups or sum(groups[-1][-1]) != offset:
            groups.append([])
        groups[-1].append((offset, length))
    return groups
