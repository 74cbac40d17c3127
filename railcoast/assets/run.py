"""Starting the nightly job in this process."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.executors import Progress
from railcoast.pipeline.incremental.head_start import head_start
from railcoast.pipeline.workspace import Workspace

NO_ROOM = re.compile("No space left|disk is full|disk I/O error|File too large|quota exceeded")


@dataclass(frozen=True)
class Outcome:
    """What a night came to. The tables are in `out`."""

    out: Path
    changed: bool
    """False if there was nothing new."""
    warnings: dict[str, str]
    """What each check that failed has to say, by its name."""


def run(
    raw: Path | str = "data/raw",
    out: Path | str = "data/processed",
    *,
    scheduler: str | None = None,
    progress: Progress = lambda task, done, total: None,
) -> Outcome:
    """Bring the tables and the report in `out` up to date with the files in `raw`.

    `scheduler` is the address of a dask.distributed scheduler whose workers see both folders. `progress` is called
    with a task's name, how much of it is done, and how much there is. Waits for another run in the same `out`.
    Raises InputError if the settings are wrong, nothing can be read, or the disk is full.
    """
    workspace = Workspace.at(raw, out)
    # Importing and starting Dagster takes seconds, in which a helper process can work.
    worth_a_head_start = "dagster" not in sys.modules and not scheduler
    with (
        _naming_a_full_disk(workspace),
        head_start(workspace, progress) if worth_a_head_start else nullcontext() as started,
    ):
        from railcoast.assets.execution import execute_night
        from railcoast.assets.resource import Caller

        return Outcome(workspace.out, *execute_night(workspace, scheduler, Caller(progress, started)))


@contextmanager
def _naming_a_full_disk(workspace: Workspace) -> Iterator[None]:
    """Python, polars and SQLite each have their own error for it."""
    try:
        yield
    except Exception as error:
        if symptom := NO_ROOM.search(str(error)):
            remedy = "Make room and run again; the published tables are whole"
            raise InputError(workspace.out, f"the disk is full or failing ({symptom[0]})", remedy) from error
        raise
