"""Getting at a file's bytes, through any packing, within limits."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any

from railcoast.pipeline.errors import InputError

MEGABYTE = 2**20
PIECE_BYTES = 4 * MEGABYTE
"""Chosen to hold any one snapshot of a feed, and to take some 40 MB when parsed as JSON."""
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


def _open_zstd(packed: BytesIO) -> Any:
    from pyarrow import CompressedInputStream

    return CompressedInputStream(packed, "zstd")


_STREAMS: dict[bytes, Callable[[BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
}
ARCHIVE_ERRORS = (
    IndexError,  # zipfile, for a member without a name
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
)
_ENDINGS = re.compile(r"(\.[a-z][a-z0-9]{1,6})??(\.(gz|bz2|xz|zst)){0,3}$", re.IGNORECASE)
_SPLIT = "Split it into smaller files"


@dataclass(frozen=True)
class Content:
    """The unpacked bytes of a file, or of one file in an archive."""

    source: str
    """The path, followed by the name within the archive. For messages; it is never opened."""
    data: bytes
    """All bytes, or the first piece if there is `more`."""
    more: Iterator[bytes] | None = None
    """The other pieces. They can be read once, and only until the next file is asked for."""

    @property
    def name(self) -> str:
        return self.source.replace("\\", "/").rpartition("/")[2]

    @property
    def stem(self) -> str:
        """The name without the endings of its format and packing."""
        return _ENDINGS.sub("", self.name).encode(errors="replace").decode()

    def whole(self) -> bytes:
        if self.more is None:
            return self.data
        joined = BytesIO()  # Unlike `join`, this does not hold the bytes twice.
        joined.writelines(chain([self.data], self.more))
        return joined.getvalue()

    def pieces(self) -> Iterator[bytes]:
        yield from (self.data[start : start + PIECE_BYTES] for start in range(0, len(self.data), PIECE_BYTES))
        yield from self.more or ()


def is_clutter(name: str) -> bool:
    """Whether a relative path is something that systems and editors leave behind."""
    parts = PurePosixPath(name).parts
    return any(part.startswith((".", "~$")) or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)


def read_bytes(path: Path, limit_mb: int = MAX_FILE_MB) -> bytes:
    with _opened(path, limit_mb) as (file, _):
        return file.read()


def unpack(path: Path) -> Iterator[Content]:
    """The file itself, or the files packed in it, each whole. A workbook counts as one file."""
    return (Content(content.source, content.whole()) for content in unpack_in_pieces(path))


def unpack_in_pieces(path: Path) -> Iterator[Content]:
    """As `unpack`, but of a long file only the first piece has been read."""
    with _opened(path, MAX_FILE_MB) as (file, size), _as_damage(path):
        unpacker = _Unpacker(path, _allowed_bytes(size))
        yield from unpacker.open(_content(str(path), unpacker.read(file, size)), depth=0)


def refuse_large_document(size: int, source: str) -> None:
    """Parsed, a document takes about ten times its size."""
    if size > MAX_DOCUMENT_MB * MEGABYTE:
        cause = f"the document is larger than the limit of {MAX_DOCUMENT_MB} MB"
        raise InputError(source, cause, "Split it into smaller files, or convert it to CSV")


def too_deep(source: str) -> InputError:
    return InputError(source, f"the data are nested deeper than the limit of {MAX_NESTING}", "Export plain records")


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP)


@contextmanager
def _opened(path: Path, limit_mb: int) -> Iterator[tuple[IO[bytes], int]]:
    """The file and its size."""
    try:
        if not path.is_file():
            cause = "this is not a file" if path.exists() else "there is no such file"
            raise InputError(path, cause, "Check the path")
        if (size := path.stat().st_size) > limit_mb * MEGABYTE:
            raise InputError(path, f"the file is larger than the limit of {limit_mb} MB", _SPLIT)
        with path.open("rb") as file:
            yield file, size
    except OSError as error:
        raise InputError(path, f"the file cannot be opened ({error.strerror})", "Check its permissions") from None


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ARCHIVE_ERRORS as error:
        cause = f"the archive is damaged, cut short or locked ({error})"
        raise InputError(path, cause, "Copy or pack it again, without a password") from None


def _content(source: str, pieces: Iterator[bytes]) -> Content:
    first, second = next(pieces, b""), next(pieces, None)
    return Content(source, first, None if second is None else chain([second], pieces))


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
            yield from self.open(_content(content.source, self._inflate(opener, content.whole())), depth + 1)
        else:
            whole = Content(content.source, content.whole())
            yield from (self._open_tar if is_tar else self._open_zip)(whole, depth)

    def read(self, stream: IO[bytes], size: int) -> Iterator[bytes]:
        with _as_damage(self.path):
            while size > 0 and (piece := stream.read(min(size, PIECE_BYTES))):
                size -= len(piece)
                yield piece

    def _inflate(self, opener: Callable[[BytesIO], Any], packed: bytes) -> Iterator[bytes]:
        """A stream does not state its size, so a bomb is told by how much its beginning gives."""
        given, taken_bytes = BytesIO(packed), 0
        with _as_damage(self.path), opener(given) as stream:
            while piece := stream.read(PIECE_BYTES):
                self._spend(len(piece), files=0)
                taken_bytes += len(piece)
                if taken_bytes > _allowed_bytes(given.tell()):
                    raise self._too_large()
                yield piece

    def _too_large(self) -> InputError:
        cause = f"it unpacks to more than the limit of {MAX_PACKING_RATIO} times its size or {MAX_FILE_MB} MB"
        return InputError(self.path, cause, "Unpack it first, or split it into smaller files")

    def _open_tar(self, content: Content, depth: int) -> Iterator[Content]:
        with tarfile.open(fileobj=BytesIO(content.data), mode="r:", errors="replace") as archive:
            for member in archive:
                # Only a sparse member is larger than its share of the archive, which has been counted.
                self._spend(member.size if member.issparse() else 0, files=1)
                if member.isfile() and _is_wanted(member.name) and (stream := archive.extractfile(member)):
                    pieces = self.read(stream, member.size)
                    yield from self.open(_content(f"{content.source}/{member.name}", pieces), depth + 1)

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
                        pieces = self.read(stream, member.file_size)
                        yield from self.open(_content(f"{content.source}/{member.filename}", pieces), depth + 1)

    def _spend(self, size: int, files: int) -> None:
        self.used_bytes += size
        self.files += files
        if self.used_bytes > self.allowed_bytes:
            raise self._too_large()
        if self.files > MAX_ARCHIVE_FILES:
            raise InputError(self.path, f"it holds more than the limit of {MAX_ARCHIVE_FILES:,} files", _SPLIT)
