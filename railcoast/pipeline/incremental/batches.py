"""The batch units: each batch of one track's days is map matched, filtered and classified."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.batching import TrackDay, divide
from railcoast.pipeline.incremental.cache import Cache, Entry, write_frames
from railcoast.pipeline.incremental.days import SECTIONS_AFTER_BATCHES, CutDays, DayEntry, TrackShare
from railcoast.pipeline.incremental.executors import Executor, in_groups
from railcoast.pipeline.incremental.fingerprint import digest, frame_digest, module_digest, settings_digest
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.method import analyse_batch
from railcoast.pipeline.publish.combine import along_routes, with_figures
from railcoast.pipeline.publish.ledger import Draft, Published
from railcoast.pipeline.publish.writing import checking, in_chunks, joined, write_in_chunks, write_tables
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.storage import files_digest, link_or_copy
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.resistance import CoastingStretches
from railcoast.pipeline.tables.routes import RouteGeometry, Routes, Slowdowns, SpeedProfiles
from railcoast.pipeline.tables.runs import Fixes, Phases, Runs
from railcoast.pipeline.tables.traffic import Hindrances
from railcoast.pipeline.traffic.hindrances import find_hindrances, find_stretches, with_causes
from railcoast.pipeline.traffic.trains_ahead import OCCUPATION_COLUMNS

GROUP_FIXES = 4_000_000
"""Batches are loaded together up to this many fixes, since each group opens the file of every day that it covers."""
TASK = "spans"
"""The released name of these units, in the manifest and the progress."""
FIXES_FILE = "fixes.part"
DISPOSABLE = re.compile(r".+_[0-9a-f]{8}_[\d-]{10}\.parquet|empty\.parquet|\.DS_Store|Thumbs\.db")
"""What a night, or a file browser, puts in the published folder of fixes."""
LOST_STRETCHES = "lost_stretches"
RUNS_AT_ONCE = 50_000
"""Runs are written in shorter chunks than the other tables, since they have four times the columns."""
CONCATENATED = (Phases, CoastingStretches, Slowdowns)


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


@dataclass(frozen=True)
class Analysed:
    cache: Cache[BatchEntry]
    batches: list[Batch]

    def parts(self, name: str, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
        return (self.cache.read(batch.key, name, columns) for batch in self.batches)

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
    # Several groups for each worker, so that none idles long at the end.
    limit = min(GROUP_FIXES, sum(batch.fixes for batch in stale) / (3 * executor.workers.count))
    groups = in_groups(stale, lambda batch: batch.fixes, limit)
    executor.map(TASK, partial(_analyse_group, reference, settings, days.cache, cache), groups, size=len)
    return Analysed(cache, batches)


def refuse_foreign_files(out: Path) -> None:
    """The folder of fixes is replaced whole, with whatever else is in it."""
    folder = out / Fixes.table_name()
    for path in sorted(folder.glob("*")) if folder.is_dir() else filter(Path.exists, [folder]):
        if not DISPOSABLE.fullmatch(path.name):
            raise InputError(path, "a night did not write this, and would delete it", "Move it elsewhere")


def write_batches(draft: Draft, analysed: Analysed, settings: Settings) -> None:
    """Put the batches together as the published tables."""
    for table in CONCATENATED:
        write_in_chunks(draft, table, in_chunks(analysed.parts(table.table_name())))
    _link_fixes(draft, analysed)
    write_tables(draft, along_routes(analysed.whole(RouteGeometry), analysed.whole(SpeedProfiles)))

    hindrances = _hindrances(draft, analysed, settings)
    write_tables(draft, {Hindrances: hindrances})
    chunks = in_chunks(analysed.parts(Runs.table_name()), RUNS_AT_ONCE)
    write_in_chunks(draft, Runs, (with_causes(runs, hindrances) for runs in chunks))
    write_tables(draft, {Routes: with_figures(analysed.whole(Routes), _scan(draft, Runs))})


def _hindrances(draft: Draft, analysed: Analysed, settings: Settings) -> pl.DataFrame:
    """The train ahead can be on any route, so no single batch knows it."""
    stretches = joined(Hindrances, analysed.parts(LOST_STRETCHES))
    runs = joined(Runs, analysed.parts(Runs.table_name(), OCCUPATION_COLUMNS))
    return find_hindrances(stretches, runs.lazy(), _scan(draft, Phases), _scan(draft, RouteGeometry), settings)


def _scan(draft: Draft, table: type[Table]) -> pl.LazyFrame:
    return pl.scan_parquet(table.path(draft.folder), glob=False)


def _link_fixes(draft: Draft, analysed: Analysed) -> None:
    folder = draft.folder / Fixes.table_name()
    folder.mkdir()
    if not analysed.batches:
        Fixes.write(Fixes.create_empty(), folder / "empty.parquet")
    for batch in analysed.batches:
        link_or_copy(analysed.cache.folder / batch.key / FIXES_FILE, folder / batch.file_name)
    parts = [analysed.cache.entry(batch.key).fixes for batch in analysed.batches]
    draft.record.tables[Fixes.table_name()] = Published(
        rows=sum(part.rows for part in parts),
        sha256=sha256("".join(part.sha256 for part in parts).encode()).hexdigest(),
    )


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
        written = Fixes.write(tables.pop(Fixes), folder / FIXES_FILE)
    write_frames(folder, **{table.table_name(): frame for table, frame in tables.items()})
    write_frames(folder, **{LOST_STRETCHES: find_stretches(tables[Runs], tables[Phases], tables[RouteGeometry])})
    return BatchEntry(fixes=Published(rows=written.height, sha256=files_digest([folder / FIXES_FILE])))


def _gather(days: Cache[DayEntry], name: str, batches: list[list[tuple[str, int, int]]]) -> Iterator[pl.DataFrame]:
    """The rows of each batch, given as slices of days. Slices that touch are read in one go."""
    frames = []
    loaded_at: dict[tuple[str, int], int] = {}
    total = 0
    for key, slices in groupby(sorted(piece for batch in batches for piece in batch), key=lambda piece: piece[0]):
        stretches: list[list[int]] = []
        for _, offset, length in slices:
            if not stretches or sum(stretches[-1]) != offset:
                stretches.append([offset, 0])
            stretches[-1][1] += length
            loaded_at[key, offset] = total
            total += length
        frames += [days.read_slice(key, name, offset, length) for offset, length in stretches]
    loaded = pl.concat(frames, how="vertical_relaxed", rechunk=True)
    del frames
    for batch in batches:
        starts = np.array([loaded_at[key, offset] for key, offset, _ in batch])
        lengths = np.array([length for _, _, length in batch])
        rows = np.arange(lengths.sum()) + np.repeat(starts - (lengths.cumsum() - lengths), lengths)
        yield loaded if len(batches) == 1 else loaded[rows]
