"""Results of units of work, kept under a digest of everything that they depend on.

An entry is a folder of Arrow files with a small summary. It appears in one step and never changes, so a killed run
leaves nothing to repair, and two workers that do the same unit do no harm.
"""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, Literal, TypeVar

import polars as pl
from pydantic import BaseModel

from railcoast.pipeline.storage import draft_folder, remove
from railcoast.pipeline.workers import Unit

SUMMARY_FILE = "entry.json"
RECORD_BATCH_ROWS = 16_384
"""A slice is read in whole record batches, so they are kept short."""


class Entry(BaseModel):
    """What is known of an entry without opening its frames."""

    file_sizes: dict[str, int] = {}
    """Shows an entry that a power cut has left short."""


EntryKind = TypeVar("EntryKind", bound=Entry)


@dataclass(frozen=True)
class Cache(Generic[EntryKind]):
    """The entries of one kind of unit."""

    folder: Path
    entry_kind: type[EntryKind]

    def stored(self) -> list[str]:
        return sorted(entry.name for entry in self.folder.glob("*"))

    def entry(self, key: str) -> EntryKind:
        return self.entry_kind.model_validate_json((self.folder / key / SUMMARY_FILE).read_bytes())

    def has(self, key: str) -> bool:
        """Whether the entry is there and whole. A damaged one is thrown away."""
        with suppress(OSError, ValueError):
            sizes = self.entry(key).file_sizes
            if all((self.folder / key / name).stat().st_size == size for name, size in sizes.items()):
                return True
        remove(self.folder / key)
        return False

    def put(self, key: str, fill: Callable[[Path], EntryKind]) -> None:
        """Store the files that `fill` writes into the folder that it is given, with the summary that it returns."""
        with draft_folder(self.folder) as draft:
            entry = fill(draft)
            entry.file_sizes = {path.name: path.stat().st_size for path in draft.iterdir()}
            (draft / SUMMARY_FILE).write_bytes(entry.model_dump_json().encode())
            try:
                draft.rename(self.folder / key)
            except OSError:
                if not self.has(key):
                    raise

    def read(self, key: str, name: str, columns: list[str] | None = None) -> pl.DataFrame:
        return pl.read_ipc_stream(self.folder / key / f"{name}.arrows", columns=columns)

    def read_slice(self, key: str, name: str, offset: int, length: int) -> pl.DataFrame:
        frame = pl.scan_ipc(self.folder / key / f"{name}.arrow", glob=False, hive_partitioning=False)
        return frame.slice(offset, length).collect()

    def keep_only(self, keys: Collection[str]) -> None:
        for key in set(self.stored()).difference(keys):
            remove(self.folder / key)

    def refresh(self, units: Mapping[str, Unit]) -> list[Unit]:
        """Throw away what these units do not need, and return those whose entry is yet to be made."""
        self.keep_only(units)
        return [unit for key, unit in units.items() if not self.has(key)]


def write_frames(folder: Path, **frames: pl.DataFrame) -> None:
    """To be read whole. A stream spares short frames the start of polars' engine."""
    for name, frame in frames.items():
        frame.write_ipc_stream(folder / f"{name}.arrows")


def write_for_slicing(folder: Path, compression: Literal["lz4", "uncompressed"], **frames: pl.DataFrame) -> None:
    for name, frame in frames.items():
        frame.write_ipc(folder / f"{name}.arrow", compression=compression, record_batch_size=RECORD_BATCH_ROWS)
