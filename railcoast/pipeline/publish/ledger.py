"""What each step last published and from what, so that it is redone only when that has changed."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.raw_folder import printable
from railcoast.pipeline.storage import draft_folder, put_in_place, remove, replacing
from railcoast.pipeline.workspace import Workspace


class Published(BaseModel):
    rows: int
    sha256: str


class Failure(BaseModel):
    """The bad input that a step could not work with."""

    source: str
    message: str

    @classmethod
    def of(cls, error: InputError, raw: Path) -> Self:
        """With paths from the raw folder on, so that a table reads the same wherever that lies."""
        source, message = (printable(text.replace(f"{raw}{os.sep}", "")) for text in (error.source, str(error)))
        return cls(source=source, message=message)


class Record(BaseModel):
    key: str
    tables: dict[str, Published] = {}
    files: dict[str, tuple[int, int] | None] = {}
    """Size and time of change by path in the out folder, which show a file that was deleted or replaced."""
    failure: Failure | None = None
    night: str | None = None
    """The digest of the night for which this step and all before it were last up to date."""


class State(BaseModel):
    steps: dict[str, Record] = Field(default={}, alias="stages")
    completed: str | None = None
    """The digest of the last night, if it did every step and nothing was published since."""


@dataclass
class Draft:
    """A step's results on their way to the out folder."""

    folder: Path
    record: Record
    pages: list[Path] = field(default_factory=list)
    """Files that the step wrote into the out folder by itself."""


class Ledger:
    def __init__(self, workspace: Workspace) -> None:
        self.out, self.work = workspace.out, workspace.work
        self.path = workspace.work / "ledger.json"
        self.state = State()
        with suppress(FileNotFoundError, ValueError):
            self.state = State.model_validate_json(self.path.read_bytes())

    @property
    def steps(self) -> dict[str, Record]:
        return self.state.steps

    def is_current(self, step: str, key: str) -> bool:
        record = self.steps.get(step)
        return record is not None and record.key == key and self._is_intact(record)

    def is_complete(self, key: str) -> bool:
        return self.state.completed == key and all(map(self._is_intact, self.steps.values()))

    @property
    def tables(self) -> dict[str, Published]:
        return {name: table for record in self.steps.values() for name, table in record.tables.items()}

    def step_of(self, table: str) -> str:
        for step, record in self.steps.items():
            if table in record.tables:
                return step
        raise InputError(self.out, f"`{table}` has not been published yet", "Materialise the assets upstream too")

    @contextmanager
    def publishing(self, step: str, key: str) -> Iterator[Draft]:
        """Everything written to the draft is moved to the out folder, but only once all of it is there."""
        with draft_folder(self.work) as folder:
            draft = Draft(folder, Record(key=key))
            yield draft
            written = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
            for finished in sorted(folder.iterdir()):
                put_in_place(finished, self.out / finished.name)
        written += [page.relative_to(self.out) for page in draft.pages]
        draft.record.files = {path.as_posix(): self._stamp(path) for path in written}
        if earlier := self.steps.get(step):
            self._remove(earlier.files.keys() - draft.record.files.keys())
        self._take_over(draft.record.tables)
        self.steps[step] = draft.record
        self.state.completed = None
        self.save()

    def withdraw(self, step: str) -> bool:
        """Take away what a step published, now that its input is gone. False if there was nothing."""
        if record := self.steps.pop(step, None):
            self._remove(record.files)
            self.state.completed = None
            self.save()
        return record is not None

    def save(self) -> None:
        with replacing(self.path) as draft:
            draft.write_bytes(self.state.model_dump_json(by_alias=True).encode())

    def _take_over(self, tables: Iterable[str]) -> None:
        """Another version of railcoast may have published these tables in a step of another name."""
        for step, record in list(self.steps.items()):
            for table in record.tables.keys() & tables:
                del record.tables[table]
                record.files.pop(f"{table}.parquet", None)
                if not record.tables:
                    del self.steps[step]

    def _is_intact(self, record: Record) -> bool:
        return all(self._stamp(name) == stamp for name, stamp in record.files.items())

    def _stamp(self, name: Path | str) -> tuple[int, int] | None:
        with suppress(OSError):
            status = (self.out / name).stat()
            return status.st_size, status.st_mtime_ns
        return None

    def _remove(self, names: Iterable[str]) -> None:
        for name in names:
            remove(self.out / name)
