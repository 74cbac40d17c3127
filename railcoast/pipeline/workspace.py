"""A raw folder with its out folder."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from railcoast.pipeline.errors import InputError


@dataclass(frozen=True)
class Workspace:
    raw: Path
    out: Path

    @classmethod
    def unchecked(cls, raw: Path | str, out: Path | str) -> Self:
        return cls(Path(raw).expanduser().resolve(), Path(out).expanduser().resolve())

    @classmethod
    def at(cls, raw: Path | str, out: Path | str) -> Self:
        """The workspace with absolute paths, once it is known that a night can run in it."""
        workspace = cls.unchecked(raw, out)
        if not workspace.raw.is_dir():
            raise InputError(raw, "there is no such folder", "Name yours with --raw, or make one: railcoast init DIR")
        if not workspace.gps.is_dir():
            raise InputError(raw, "it has no folder gps", f"Put the position files in {Path(raw) / 'gps'}")
        if workspace.out.is_relative_to(workspace.raw):
            raise InputError(out, "it lies in the raw folder, which is never written to", "Choose another --out")
        nearest = next(path for path in (workspace.out, *workspace.out.parents) if os.path.lexists(path))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(out, f"{nearest} is no folder that can be written to", "Choose another --out")
        return workspace

    @property
    def gps(self) -> Path:
        return self.raw / "gps"

    @property
    def report(self) -> Path:
        return self.out / "report"

    @property
    def work(self) -> Path:
        """What a night keeps for the next. Nothing in it is published."""
        return self.out / ".railcoast"

    @contextmanager
    def locked(self, on_wait: Callable[[], object]) -> Iterator[None]:
        """Keep other runs out, after waiting for one that is under way. The lock goes with its process."""
        self.work.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.work / "lock", is_singleton=True)  # so that the thread that holds it can enter again
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_wait()
            lock.acquire(poll_interval=0.2)
        try:
            yield
        finally:
            lock.release()
