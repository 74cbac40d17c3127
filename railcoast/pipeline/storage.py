"""Writing files and folders so that a reader never finds half of one."""

import ctypes
import hashlib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

DRAFT_SUFFIX = ".draft"
AT_FDCWD, RENAME_EXCHANGE = -100, 2


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` once the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_beside(path)
    try:
        yield draft
        sync(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """An empty folder in `parent` that is gone after the block."""
    draft = _draft_beside(parent / "folder")
    draft.mkdir(parents=True)
    try:
        yield draft
    finally:
        remove(draft)


def put_in_place(finished: Path, path: Path) -> None:
    """Move a file or folder to `path`, in one step where the system can, and drop what was there."""
    if not (finished.is_dir() and path.exists()):
        finished.replace(path)
    elif _exchange(finished, path):
        remove(finished)
    else:
        earlier = path.replace(_draft_beside(finished))
        finished.replace(path)
        remove(earlier)


def sync(path: Path) -> None:
    """Wait until the file's content is on the disk."""
    with path.open("r+b") as written:
        os.fsync(written.fileno())


def link_or_copy(source: Path, path: Path) -> None:
    try:
        path.hardlink_to(source)
    except OSError:
        shutil.copy2(source, path)


def files_digest(paths: Iterable[Path]) -> str:
    """SHA-256 of the files' content."""
    content = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: content)
    return content.hexdigest()


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_drafts(folder: Path) -> None:
    """Clear away what a killed writer left behind."""
    for draft in folder.glob(f".*{DRAFT_SUFFIX}"):
        remove(draft)


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{uuid4().hex}{DRAFT_SUFFIX}")


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders atomically. Only Linux can, and not on every file system."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return rename is not None and rename(AT_FDCWD, bytes(one), AT_FDCWD, bytes(other), RENAME_EXCHANGE) == 0
