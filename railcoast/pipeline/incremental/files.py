"""Position files, each read once and then served by the quarter of an hour."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from math import ceil, floor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.cache import Note, Shelf, write_for_slicing, write_frames
from railcoast.pipeline.incremental.executors import Crew, in_batches
from railcoast.pipeline.incremental.fingerprint import code_digest, digest
from railcoast.pipeline.incremental.ledger import Failure
from railcoast.pipeline.incremental.raw import RawFile, printable
from railcoast.pipeline.ingest.positions import FIX_COLUMNS, read_positions
from railcoast.pipeline.ingest.problems import Problem
from railcoast.pipeline.settings import Settings

SLOT_S = 900
"""Midnight falls on a quarter of an hour in every time zone."""
BATCH_BYTES = 16_000_000
BATCH_FILES = 2_000
UNREADABLE = "unreadable"


class FileRead(NamedTuple):
    file: RawFile
    rows: int
    problems: list[Problem]
    lasting: bool = True
    """False if the system would not hand over the file, which may be different tomorrow."""


class BatchNote(Note):
    files: list[FileRead]


class _Place(NamedTuple):
    batch: str
    number: int
    read: FileRead


class Piece(NamedTuple):
    batch: str
    offset: int
    rows: int
    files: dict[int, int]
    """The window's number for each file of the batch that is still wanted."""


@dataclass(frozen=True)
class Window:
    """Where the fixes of a stretch of time are kept."""

    shelf: Shelf[BatchNote]
    pieces: list[Piece]
    paths: list[str]
    digest: str

    def load(self) -> pl.DataFrame:
        """The fixes, with `file` as an index into `paths`."""
        return pl.concat(
            self.shelf.read_slice(piece.batch, "fixes", piece.offset, piece.rows)
            .filter(col("file").is_in(list(piece.files)))
            .with_columns(col("file").replace_strict(piece.files, return_dtype=pl.UInt32))
            for piece in self.pieces
        )


@dataclass(frozen=True)
class Readings:
    shelf: Shelf[BatchNote]
    slots: pl.DataFrame
    """One row per file and quarter of an hour, in order of time."""
    files: list[FileRead]

    def fixes_by_day(self, zone: str) -> dict[date, int]:
        day = pl.from_epoch(col("slot") * SLOT_S).dt.convert_time_zone(zone).dt.date()
        return dict(self.slots.group_by(day=day).agg(col("rows").sum()).sort("day").iter_rows())

    def window(self, start: datetime, end: datetime) -> Window:
        """At least the fixes from `start` to `end`. The digest depends on their content, not on how they are kept."""
        bounds = pl.Series([floor(start.timestamp() / SLOT_S), ceil(end.timestamp() / SLOT_S)])
        first, last = self.slots["slot"].search_sorted(bounds, "left")
        slots = self.slots[first:last]
        paths = slots["path"].unique().sort().to_list()
        numbers = {path: number for number, path in enumerate(paths)}
        pieces: dict[str, Piece] = {}
        for batch, path, file, offset, rows in slots["batch", "path", "file", "offset", "rows"].iter_rows():
            piece = pieces.get(batch) or Piece(batch, offset, rows, {})
            piece.files[file] = numbers[path]
            pieces[batch] = piece._replace(rows=offset + rows - piece.offset)
        return Window(self.shelf, list(pieces.values()), paths, digest(paths, slots["digest"].to_list()))


def read_all(raw: Path, files: Sequence[RawFile], settings: Settings, folder: Path, crew: Crew) -> Readings:
    """Read the files that no earlier night has read as they are now."""
    shelf = Shelf(folder, BatchNote)
    method = digest(code_digest(), settings.timezone, settings.input.model_dump_json())
    earlier = [key for key in shelf.stored() if key.startswith(method) and shelf.has(key)]
    places = {place.read.file: place for place in _locate(files, shelf, earlier) if place.read.lasting}
    shelf.keep_only({place.batch for place in places.values()})
    new = [file for file in files if file not in places]
    limit = min(1, sum(map(_share_of_batch, new)) / crew.workers.count)
    batches = {f"{method}-{digest(batch)}": batch for batch in in_batches(new, _share_of_batch, limit)}
    crew.do("files", partial(_read_batch, raw, settings, shelf), list(batches.items()), size=lambda unit: len(unit[1]))
    places |= {place.read.file: place for place in _locate(new, shelf, batches)}

    wanted = pl.DataFrame(
        [(file.path, place.batch, place.number) for file, place in places.items()],
        {"path": pl.String, "batch": pl.String, "file": pl.UInt32},
        orient="row",
    )
    slots = pl.concat(shelf.read(key, "slots").with_columns(batch=pl.lit(key)) for key in wanted["batch"].unique())
    slots = slots.join(wanted, on=["batch", "file"]).sort("slot", "path")
    return Readings(shelf, slots, [places[file].read for file in files])


def _share_of_batch(file: RawFile) -> float:
    return max(file.size / BATCH_BYTES, 1 / BATCH_FILES)


def _locate(files: Sequence[RawFile], shelf: Shelf[BatchNote], batches: Iterable[str]) -> list[_Place]:
    wanted = set(files)
    return [
        _Place(batch, number, read)
        for batch in batches
        for number, read in enumerate(shelf.note(batch).files)
        if read.file in wanted
    ]


def _read_batch(raw: Path, settings: Settings, shelf: Shelf[BatchNote], batch: tuple[str, list[RawFile]]) -> None:
    key, files = batch

    def fill(folder: Path) -> BatchNote:
        fixes, reads = zip(*(_read(raw, file, settings) for file in files), strict=True)
        ordered, slots = _by_slot(fixes)
        write_for_slicing(folder, "lz4", fixes=ordered)
        write_frames(folder, slots=slots)
        return BatchNote(files=list(reads))

    shelf.put(key, fill)


def _read(raw: Path, file: RawFile, settings: Settings) -> tuple[pl.DataFrame, FileRead]:
    lasting = True
    try:
        reading = read_positions(raw / file.name, settings)
        return reading.fixes, FileRead(file, reading.rows, reading.problems)
    except InputError as error:
        message = Failure.of(error, raw).message
        lasting = not getattr(error.__context__, "errno", None)
    except (MemoryError, OSError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:  # one odd file must not cost the night
        message = f"{file.path}: reading it failed unexpectedly ({error!r})."
    problem = Problem(UNREADABLE, 1, None, "skipped", printable(message))
    return FIX_COLUMNS.to_frame(), FileRead(file, 0, [problem], lasting)


def _by_slot(files: Sequence[pl.DataFrame]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fixes in order of slot and file, and the index to them."""
    fixes = pl.concat(files, rechunk=True)
    file = pl.Series("file", np.repeat(np.arange(len(files), dtype=np.uint32), [frame.height for frame in files]))
    index = fixes.select(file, slot=col("time").dt.epoch("s") // SLOT_S, digest=fixes.hash_rows())
    slots = (
        index.group_by("slot", "file")
        .agg(col("digest").sum(), rows=pl.len().cast(pl.Int64))
        .sort("slot", "file")
        .with_columns(offset=col("rows").cum_sum() - col("rows"))
    )
    return fixes.with_columns(file)[np.argsort(index["slot"].to_numpy(), kind="stable"), :], slots
