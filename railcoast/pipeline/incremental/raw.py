"""What the raw folder holds, known without opening a file."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.fingerprint import code_digest, digest
from railcoast.pipeline.readers.files import is_clutter
from railcoast.pipeline.settings import Settings


class RawFile(NamedTuple):
    path: str
    """Within the raw folder. Bytes that are no UTF-8 are spelt as `\\xe9`."""
    size: int
    modified_ns: int
    changed_ns: int
    """Moves even when a copy keeps the size and the time of modification."""

    @property
    def name(self) -> str:
        """The path as the system spells it."""
        return re.sub(r"\\x([89a-f][0-9a-f])", lambda byte: chr(0xDC00 + int(byte[1], 16)), self.path)


@dataclass(frozen=True)
class Listing:
    positions: list[RawFile]
    others: list[RawFile]

    @classmethod
    def of(cls, raw: Path) -> Self:
        try:
            files = sorted(_walk(str(raw), "", frozenset()))
        except OSError as error:
            raise InputError(
                error.filename, f"it cannot be listed ({error.strerror})", "Check its permissions"
            ) from None
        return cls(
            positions=[file for file in files if file.path.startswith("gps/")],
            others=[file for file in files if not file.path.startswith("gps/")],
        )

    @property
    def files(self) -> list[RawFile]:
        return self.others + self.positions

    def night_key(self, settings: Settings) -> str:
        """Stays the same for as long as a night has nothing to do."""
        return digest(code_digest(), settings.model_dump_json(), self.files)

    def under(self, paths: Iterable[str]) -> list[RawFile]:
        """The files of these names or in these folders. A table may come under any ending, so endings are ignored."""
        wanted = set(map(_subject, paths))
        return self.positions if wanted == {"gps"} else [file for file in self.others if _subject(file.path) in wanted]


def _subject(path: str) -> str:
    return re.sub("[ -]", "_", re.split("[./]", path.lower())[0])


def printable(text: str) -> str:
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def _walk(folder: str, prefix: str, above: frozenset[str]) -> Iterator[RawFile]:
    """Follows links, but not in circles. Hidden files are left out: they are an editor's or a copy under way."""
    real = os.path.realpath(folder)
    if real in above:
        return
    with os.scandir(folder) as entries:
        for entry in entries:
            if is_clutter(entry.name):
                continue
            if entry.is_dir():
                yield from _walk(entry.path, f"{prefix}{entry.name}/", above | {real})
            else:
                with suppress(FileNotFoundError):
                    status = entry.stat(follow_symlinks=entry.is_file())
                    yield RawFile(
                        printable(prefix + entry.name), status.st_size, status.st_mtime_ns, status.st_ctime_ns
                    )
