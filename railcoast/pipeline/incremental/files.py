"""Position files, each read once and then served by the quarter of an hour."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from math import ceil, floor
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.cache import Cache, Entry, write_for_slicing, write_frames
from railcoast.pipeline.incremental.executors import Executor, in_groups
from railcoast.pipeline.incremental.fingerprint import digest, reader_digest
from railcoast.pipeline.ingest.positions import FIX_COLUMNS, read_positions
from railcoast.pipeline.ingest.problems import Problem
from railcoast.pipeline.ingest.raw_folder import RawFile, printable
from railcoast.pipeline.publish.ledger import Failure
from railcoast.pipeline.settings import Settings

SLOT_S = 900
"""Midnight falls on a quarter of an hour in every time zone."""
GROUP_BYTES = 16_000_000
"""Small files are read and cached in groups, since an entry costs as much as reading one."""
GROUP_FILES = 2_000
UNREADABLE = "unreadable"


class FileRead(NamedTuple):
    file: RawFile
    rows: int
    problems: list[Problem]
    lasting: bool = True
    """False if the system would not hand over the file, which may be different tomorrow."""


class FilesEntry(Entry):
    files: list[FileRead]


class _Place(NamedTuple):
    group: str
    number: int
    read: FileRead


class Piece(NamedTuple):
    group: str
    offset: int
    rows: int
    files: dict[int, int]
    """The window's number for each file of the group that is still wanted."""


@dataclass(frozen=True)
class Window:
    """Where the fixes of a stretch of time are kept."""

    cache: Cache[FilesEntry]
    pieces: list[Piece]
    paths: list[str]
    digest: str

    def load(self) -> pl.DataFrame:
        """The fixes, with `file` as an index into `paths`."""
        pieces = [
            self.cache.read_slice(piece.group, "fixes", piece.offset, piece.rows)
            .filter(col("file").is_in(list(piece.files)))
            .with_columns(col("file").replace_strict(piece.files, return_dtype=pl.UInt32))
            for piece in self.pieces
        ]
        fixes = pl.concat(pieces, how="diagonal").rechunk()
        empty = {name: pl.lit(None, kind) for name, kind in FIX_COLUMNS.items() if name not in fixes}
        return fixes.with_columns(**empty).select(*FIX_COLUMNS, "file")


@dataclass(frozen=True)
class Archive:
    """All position files, read."""

    cache: Cache[FilesEntry]
    slots: pl.DataFrame
    """One row per file and quarter of an hour, in order of time."""
    files: list[FileRead]

    def fixes_by_day(self, zone: str) -> dict[date, int]:
        day = pl.from_epoch(col("slot") * SLOT_S).dt.convert_time_zone(zone).dt.date()
        return dict(self.slots.group_by(day=day).agg(col("rows").sum()).sort("day").iter_rows())

    def window(self, start: datetime, end: datetime) -> Window:
        """At least the fixes from `start` to `end`. The digest depends on their content, not on how they are kept."""
        bounds = floor(start.timestamp() / SLOT_S), ceil(end.timestamp() / SLOT_S)
        first, last = np.searchsorted(self.slots["slot"].to_numpy(), bounds)
        slots = self.slots[first:last]
        paths = sorted(set(slots["path"].to_list()))
        numbers = {path: number for number, path in enumerate(paths)}
        pieces: dict[str, Piece] = {}
        for group, path, file, offset, rows in slots["group", "path", "file", "offset", "rows"].iter_rows():
            piece = pieces.get(group) or Piece(group, offset, rows, {})
            piece.files[file] = numbers[path]
            pieces[group] = Piece(group, piece.offset, offset + rows - piece.offset, piece.files)
        return Window(self.cache, list(pieces.values()), paths, digest(paths, slots["digest"].to_list()))


def read_all(raw: Path, files: Sequence[RawFile], settings: Settings, folder: Path, executor: Executor) -> Archive:
    """Read the files that no earlier night has read as they are now."""
    cache = Cache(folder, FilesEntry)
    method = reader_digest(__file__, settings)
    earlier = [key for key in cache.stored() if key.startswith(method) and cache.has(key)]
    places = {place.read.file: place for place in _locate(files, cache, earlier) if place.read.lasting}
    cache.keep_only({place.group for place in places.values()})
    new = [file for file in files if file not in places]
    limit = min(1, sum(map(_share_of_group, new)) / executor.workers.count)
    groups = {f"{method}-{digest(group)}": group for group in in_groups(new, _share_of_group, limit)}
    executor.map(
        "files", partial(_read_group, raw, settings, cache), list(groups.items()), size=lambda unit: len(unit[1])
    )
    places |= {place.read.file: place for place in _locate(new, cache, groups)}

    wanted = pl.DataFrame(
        [(file.path, place.group, place.number) for file, place in places.items()],
        {"path": pl.String, "group": pl.String, "file": pl.UInt32},
        orient="row",
    )
    slots = pl.concat(cache.read(key, "slots").with_columns(group=pl.lit(key)) for key in wanted["group"].unique())
    slots = slots.join(wanted, on=["group", "file"]).sort("slot", "path").rechunk()
    return Archive(cache, slots, [places[file].read for file in files])


def _share_of_group(file: RawFile) -> float:
    return max(file.size / GROUP_BYTES, 1 / GROUP_FILES)


def _locate(files: Sequence[RawFile], cache: Cache[FilesEntry], groups: Iterable[str]) -> list[_Place]:
    wanted = set(files)
    return [
        _Place(group, number, read)
        for group in groups
        for number, read in enumerate(cache.entry(group).files)
        if read.file in wanted
    ]


def _read_group(raw: Path, settings: Settings, cache: Cache[FilesEntry], group: tuple[str, list[RawFile]]) -> None:
    key, files = group

    def fill(folder: Path) -> FilesEntry:
        fixes, reads = zip(*(_read(raw, file, settings) for file in files), strict=True)
        ordered, slots = _by_slot(fixes)
        write_for_slicing(folder, "lz4", fixes=ordered)
        write_frames(folder, slots=slots)
        return FilesEntry(files=list(reads))

    cache.put(key, fill)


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
    """The fixes in order of slot and file, and the index to them. Empty columns are left out."""
    files = [pl.DataFrame([column for column in frame if column.count() or column.name == "time"]) for frame in files]
    fixes = pl.concat(files, how="diagonal").rechunk()
    file = pl.Series("file", np.repeat(np.arange(len(files), dtype=np.uint32), [frame.height for frame in files]))
    digests = pl.concat(frame.hash_rows(seed=crc32(repr(frame.columns).encode())) for frame in files)
    index = fixes.select(file, slot=col("time").dt.epoch("us") // (SLOT_S * 1_000_000), digest=digests)
    slots = (
        index.group_by("slot", "file")
        .agg(col("digest").sum(), rows=pl.len().cast(pl.Int64))
        .sort("slot", "file")
        .with_columns(offset=col("rows").cum_sum() - col("rows"))
    )
    return fixes.with_columns(file)[np.argsort(index["slot"].to_numpy(), kind="stable")], slots
