"""Getting at a file's bytes, through any packing, within limits."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any

from railcoast.pipeline.errors import InputError

MEGABYTE = 2**20
MAX_FILE_MB = 2048
MAX_DOCUMENT_MB = 256
MAX_PACKING_RATIO = 200
"""Tables pack about ten to one. Only bombs get near this."""
ALWAYS_UNPACKED_MB = 64
MAX_ARCHIVE_DEPTH = 3
MAX_ARCHIVE_FILES = 200_000
MAX_NESTING = 64
MAX_COLUMNS = 2000
MAX_CELLS = 50_000_000

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_STREAMS: dict[bytes, Callable[[BytesIO], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
)
_SPLIT = "Split it into smaller files"


@dataclass(frozen=True)
class Content:
    """The unpacked bytes of a file, or of one file in an archive."""

    source: str
    """The path, followed by the name within the archive. For messages; it is never opened."""
    data: bytes

    @property
    def name(self) -> str:
        return self.source.replace("\\", "/").rpartition("/")[2]


def is_clutter(name: str) -> bool:
    """Whether a relative path is something that systems and editors leave behind."""
    parts = PurePosixPath(name).parts
    return any(part.startswith((".", "~$")) or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)


def read_bytes(path: Path, limit_mb: int = MAX_FILE_MB) -> bytes:
    try:
        if not path.is_file():
            cause = "this is not a file" if path.exists() else "there is no such file"
            raise InputError(path, cause, "Check the path")
        if path.stat().st_size > limit_mb * MEGABYTE:
            raise InputError(path, f"the file is larger than the limit of {limit_mb} MB", _SPLIT)
        return path.read_bytes()
    except OSError as error:
        raise InputError(path, f"the file cannot be opened ({error.strerror})", "Check its permissions") from None


def unpack(path: Path) -> Iterator[Content]:
    """The file itself, or the files packed in it. A workbook counts as one file."""
    data = read_bytes(path)
    try:
        yield from _Unpacker(path, _allowed_bytes(len(data))).open(Content(str(path), data), depth=0)
    except InputError:
        raise
    except _DAMAGE as error:
        cause = f"the archive is damaged, cut short or locked ({error})"
        raise InputError(path, cause, "Copy or pack it again, without a password") from None


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP)


def _allowed_bytes(packed_bytes: int) -> int:
    return min(max(packed_bytes * MAX_PACKING_RATIO, ALWAYS_UNPACKED_MB * MEGABYTE), MAX_FILE_MB * MEGABYTE)


def _is_wanted(member: str) -> bool:
    return not is_clutter(member.replace("../", ""))


@dataclass
class _Unpacker:
    """Keeps one budget of bytes and files for all layers of an archive."""

    path: Path
    allowed_bytes: int
    used_bytes: int = 0
    files: int = 0

    def open(self, content: Content, depth: int) -> Iterator[Content]:
        opener = next((opener for magic, opener in _STREAMS.items() if content.data.startswith(magic)), None)
        is_tar = content.data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content.data[:257]
        if not (opener or is_tar or is_zip(content.data)):
            yield content
        elif depth == MAX_ARCHIVE_DEPTH:
            cause = f"archives are nested deeper than the limit of {MAX_ARCHIVE_DEPTH}"
            raise InputError(self.path, cause, "Unpack it first")
        elif opener:
            yield from self.open(Content(content.source, self._inflate(opener, content.data)), depth + 1)
        else:
            yield from (self._open_tar if is_tar else self._open_zip)(content, depth)

    def _inflate(self, opener: Callable[[BytesIO], Any], packed: bytes) -> bytes:
        """A stream does not state its size, so a bomb is told by how much its beginning gives."""
        given, taken = BytesIO(packed), BytesIO()
        with opener(given) as stream:
            while piece := stream.read(MEGABYTE):
                self._spend(taken.write(piece), files=0)
                if taken.tell() > _allowed_bytes(given.tell()):
                    raise self._too_large()
        return taken.getvalue()

    def _too_large(self) -> InputError:
        cause = f"it unpacks to more than the limit of {MAX_PACKING_RATIO} times its size or {MAX_FILE_MB} MB"
        return InputError(self.path, cause, "Unpack it first, or split it into smaller files")

    def _open_tar(self, content: Content, depth: int) -> Iterator[Content]:
        with tarfile.open(fileobj=BytesIO(content.data), mode="r:", errors="replace") as archive:
            for member in archive:
                # Only a sparse member is larger than its share of the archive, which has been counted.
                self._spend(member.size if member.issparse() else 0, files=1)
                if member.isfile() and _is_wanted(member.name) and (stream := archive.extractfile(member)):
                    yield from self.open(Content(f"{content.source}/{member.name}", stream.read()), depth + 1)

    def _open_zip(self, content: Content, depth: int) -> Iterator[Content]:
        with zipfile.ZipFile(BytesIO(content.data)) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            self._spend(sum(member.file_size for member in members), files=len(members))
            if any(member.filename in ("xl/workbook.xml", "content.xml") for member in members):
                yield content
                return
            for member in members:
                if not member.is_dir() and _is_wanted(member.filename):
                    with archive.open(member) as stream:
                        data = stream.read(member.file_size)
                    yield from self.open(Content(f"{content.source}/{member.filename}", data), depth + 1)

    def _spend(self, size: int, files: int) -> None:
        self.used_bytes += size
        self.files += files
        if self.used_bytes > self.allowed_bytes:
            raise self._too_large()
        if self.files > MAX_ARCHIVE_FILES:
            raise InputError(self.path, f"it holds more than the limit of {MAX_ARCHIVE_FILES:,} files", _SPLIT)
