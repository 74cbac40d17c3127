"""Beginning a night's units of work in a helper process, while this process needs seconds to start Dagster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import TYPE_CHECKING

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.executors import Executor, Progress
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.workers import Threads
from railcoast.pipeline.workers.processes import Processes
from railcoast.pipeline.workspace import Workspace

if TYPE_CHECKING:
    from railcoast.pipeline.incremental.night import Night

CACHED_WORK = (("archive", "reference"), ("stations",), ("cut",), ("analysed", "journeys"))
"""Properties of a `Night`, in their order; those in one group go side by side. They only fill the cache."""
LATER_WORK = (
    "scipy.optimize",
    "railcoast.pipeline.fit.resistance.nightly",
    "railcoast.pipeline.simulate.nightly",
    "railcoast.pipeline.report.site",
)
"""The slowest imports of the later steps. The helpers do them while the runs are being published."""


@contextmanager
def head_start(workspace: Workspace, progress: Progress) -> Iterator["HeadStart | None"]:
    """None if there is nothing new, or if the settings allow no helper. Holds the lock on the out folder."""
    with ExitStack() as held:
        started = None
        with suppress(InputError):  # Dagster's run will fail with the cause
            started = _start(workspace, load_settings(workspace.raw), progress, held)
        yield started


def _start(workspace: Workspace, settings: Settings, progress: Progress, held: ExitStack) -> "HeadStart | None":
    if settings.nightly.threads == 1 or settings.nightly.scheduler:
        return None
    held.enter_context(workspace.locked(on_wait=lambda: progress("waiting", 0, 1)))
    workers = held.enter_context(closing(Processes(settings.nightly.threads)))
    # The helper is started before the slow imports, so that it does its own meanwhile.
    workers.start_helpers(most=1)
    workers.preload("railcoast.pipeline.incremental.batches")
    from railcoast.pipeline.incremental.fingerprint import night_digest
    from railcoast.pipeline.ingest.raw_folder import list_files
    from railcoast.pipeline.publish.ledger import Ledger

    files = list_files(workspace.raw)
    if Ledger(workspace).is_complete(night_digest(files, settings)):
        workers.close()
        return None
    from railcoast.pipeline.incremental.cluster import start_helpers_if_large
    from railcoast.pipeline.incremental.night import Night

    start_helpers_if_large(workers, files)
    night = Night(workspace, settings, Executor(workers, progress))
    return held.enter_context(closing(HeadStart(night, workers)))


class HeadStart:
    """A thread that hands a night's units to the helpers, until the night's first step takes over."""

    def __init__(self, night: "Night", workers: Processes) -> None:
        self._night, self._workers = night, workers
        self._updates: SimpleQueue[tuple[str, int, int] | None] = SimpleQueue()
        """Progress updates that wait for `take_over` to pass them on. None follows the last."""
        self._taken_over = self._cancelled = False
        self._busy = ExitStack()
        self._busy.enter_context(workers.leaving_work_to_helpers())
        night.executor.progress = self._queue_progress
        self._thread = Thread(target=self._work)
        self._thread.start()

    def take_over(self, progress: Progress) -> "Night":
        """The night, once the task under way is done. `progress` is told all that has happened so far."""
        from railcoast.pipeline.incremental.warm_up import warm_up

        warm_up()
        self._taken_over = True
        self._busy.close()
        for update in iter(self._updates.get, None):
            progress(*update)
        self._night.executor.progress = progress
        self._workers.preload(*LATER_WORK)
        return self._night

    def close(self) -> None:
        """Waits only for the units under way."""
        self._taken_over = self._cancelled = True
        self._busy.close()
        self._thread.join()

    def _work(self) -> None:
        with suppress(BaseException):  # the step that needs this work meets the same error, and reports it
            for names in CACHED_WORK:
                if not self._taken_over:
                    list(Threads(len(names)).map(partial(getattr, self._night), names))
        self._updates.put(None)

    def _queue_progress(self, task: str, done: int, total: int) -> None:
        if self._cancelled:
            raise CancelledError
        self._updates.put((task, done, total))
