"""The route units: each span of a line's days is located, filtered and classified."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.batching import LineDay, divide
from railcoast.pipeline.incremental.cache import Note, Shelf, write_frames
from railcoast.pipeline.incremental.days import CutDays, DayNote, Line
from railcoast.pipeline.incremental.executors import Crew, in_batches
from railcoast.pipeline.incremental.fingerprint import digest, files_digest, frame_digest
from railcoast.pipeline.incremental.ledger import Draft, Published
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.method import analyse_batch
from railcoast.pipeline.publish.combine import combine
from railcoast.pipeline.publish.writing import checking, joined, write_in_chunks, write_tables
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.storage import link_or_copy
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.resistance import CoastingStretches
from railcoast.pipeline.tables.routes import Routes, Slowdowns, SpeedProfiles, Tracks
from railcoast.pipeline.tables.runs import Fixes, Phases, Runs

BATCH_FIXES = 4_000_000
"""Spans are loaded together up to this many fixes, since each batch opens the file of every day that it covers."""
FIXES_FILE = "fixes.part"
DISPOSABLE = re.compile(r".+_[0-9a-f]{8}_[\d-]{10}\.parquet|empty\.parquet|\.DS_Store|Thumbs\.db")
"""What a night, or a file browser, puts in the published folder of fixes."""
COMBINED = (Routes, Tracks, SpeedProfiles)
CONCATENATED = (Phases, CoastingStretches, Slowdowns)
LINE_TABLES = (Runs, Fixes, *CONCATENATED, *COMBINED)


class Span(NamedTuple):
    line: str
    key: str
    days: Sequence[LineDay]

    @property
    def fixes(self) -> int:
        return sum(day.fixes for day in self.days)

    @property
    def file_name(self) -> str:
        """Safe whatever the stations are called, and distinct where their names differ only in unsafe characters."""
        readable = re.sub(r"[^A-Za-z0-9]+", "-", self.line).strip("-")[:60] or "line"
        return f"{readable}_{digest(self.line)[:8]}_{self.days[0].day}.parquet"


class SpanNote(Note):
    fixes: Published


@dataclass(frozen=True)
class Analysed:
    shelf: Shelf[SpanNote]
    spans: list[Span]

    def parts(self, table: type[Table]) -> Iterator[pl.DataFrame]:
        return (self.shelf.read(span.key, table.table_name()) for span in self.spans)


def analyse_all(days: CutDays, reference: Reference, settings: Settings, folder: Path, crew: Crew) -> Analysed:
    shelf = Shelf(folder, SpanNote)
    spans = list(_spans(days, reference, settings))
    stale = shelf.restock({span.key: span for span in spans})
    # Several batches for each worker, so that none idles long at the end.
    limit = min(BATCH_FIXES, sum(span.fixes for span in stale) / (3 * crew.workers.count))
    batches = in_batches(stale, lambda span: span.fixes, limit)
    crew.do("spans", partial(_analyse_batch, reference, settings, days.shelf, shelf), batches, size=len)
    return Analysed(shelf, spans)


def refuse_foreign_files(out: Path) -> None:
    """The folder of fixes is replaced whole, with whatever else is in it."""
    folder = out / Fixes.table_name()
    for path in sorted(folder.glob("*")) if folder.is_dir() else filter(Path.exists, [folder]):
        if not DISPOSABLE.fullmatch(path.name):
            raise InputError(path, "a night did not write this, and would delete it", "Move it elsewhere")


def write_lines(draft: Draft, analysed: Analysed) -> None:
    """Put the spans together as the published tables."""
    with ThreadPoolExecutor(1) as beside:
        long_tables = [beside.submit(write_in_chunks, draft, table, analysed.parts(table)) for table in CONCATENATED]
        runs = joined(Runs, analysed.parts(Runs))
        write_tables(draft, {Runs: runs})
        write_tables(draft, combine(runs, {table: joined(table, analysed.parts(table)) for table in COMBINED}))
        _link_fixes(draft, analysed)
        for written in long_tables:
            written.result()


def _link_fixes(draft: Draft, analysed: Analysed) -> None:
    folder = draft.folder / Fixes.table_name()
    folder.mkdir()
    if not analysed.spans:
        Fixes.write(Fixes.create_empty(), folder / "empty.parquet")
    for span in analysed.spans:
        link_or_copy(analysed.shelf.folder / span.key / FIXES_FILE, folder / span.file_name)
    parts = [analysed.shelf.note(span.key).fixes for span in analysed.spans]
    draft.record.tables[Fixes.table_name()] = Published(
        rows=sum(part.rows for part in parts),
        sha256=sha256("".join(part.sha256 for part in parts).encode()).hexdigest(),
    )


def _spans(days: CutDays, reference: Reference, settings: Settings) -> Iterator[Span]:
    lines: dict[str, Line] = {}
    line_days: dict[str, list[LineDay]] = defaultdict(list)
    for day, note in days.notes.items():
        first_run = first_fix = 0
        for line in note.lines:
            lines[line.name] = line
            line_days[line.name].append(LineDay(day, days.keys[day], first_run, line.runs, first_fix, line.fixes))
            first_run, first_fix = first_run + line.runs, first_fix + line.fixes
    stock = frame_digest(reference.rolling_stock)
    for name, line in sorted(lines.items()):
        ends = sorted((line.origin, line.destination))
        survey = _survey_digest(reference, *ends), _survey_digest(reference, *reversed(ends))
        for span in divide(line_days[name], settings.nightly.span_runs):
            yield Span(name, digest(name, stock, survey, [day.key for day in span]), span)


def _survey_digest(reference: Reference, origin: str, destination: str) -> str:
    track = reference.track(origin, destination)
    course = track and (track.source, frame_digest(track.points))
    return digest(course, frame_digest(reference.floor(origin, destination)))


def _analyse_batch(
    reference: Reference, settings: Settings, days: Shelf[DayNote], shelf: Shelf[SpanNote], spans: list[Span]
) -> None:
    runs = _gather(days, "runs", [[(d.key, d.first_run, d.runs) for d in span.days] for span in spans])
    fixes = _gather(days, "fixes", [[(d.key, d.first_fix, d.fixes) for d in span.days] for span in spans])
    for span in spans:
        shelf.put(span.key, partial(_analyse, next(runs), next(fixes), reference, settings))


def _analyse(
    runs: pl.DataFrame, fixes: pl.DataFrame, reference: Reference, settings: Settings, folder: Path
) -> SpanNote:
    tables = dict(analyse_batch(runs, fixes, reference, settings))
    with checking(Fixes):
        written = Fixes.write(tables.pop(Fixes), folder / FIXES_FILE)
    write_frames(folder, **{table.table_name(): frame for table, frame in tables.items()})
    return SpanNote(fixes=Published(rows=written.height, sha256=files_digest([folder / FIXES_FILE])))


def _gather(days: Shelf[DayNote], name: str, spans: list[list[tuple[str, int, int]]]) -> Iterator[pl.DataFrame]:
    """The rows of each span, given as slices of days. Slices that touch are read in one go."""
    frames = []
    loaded_at: dict[tuple[str, int], int] = {}
    total = 0
    for key, slices in groupby(sorted(piece for span in spans for piece in span), key=lambda piece: piece[0]):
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
    for span in spans:
        starts = np.array([loaded_at[key, offset] for key, offset, _ in span])
        lengths = np.array([length for _, _, length in span])
        rows = np.arange(lengths.sum()) + np.repeat(starts - (lengths.cumsum() - lengths), lengths)
        yield loaded if len(spans) == 1 else loaded[rows]
