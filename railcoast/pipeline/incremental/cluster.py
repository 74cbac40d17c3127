"""Units of work on an existing dask.distributed cluster whose workers see the same folders."""

import logging
import operator
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

from railcoast.pipeline.errors import WorkersError
from railcoast.pipeline.incremental.fingerprint import package_digest
from railcoast.pipeline.ingest.raw_folder import RawFiles, list_files
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.nightly import NightlySettings
from railcoast.pipeline.workers import Result, Threads, Unit, Workers
from railcoast.pipeline.workers.processes import Processes
from railcoast.pipeline.workspace import Workspace

BYTES_FOR_PROCESSES = 100_000_000
"""Of position files. With less, a helper process saves less time than its start takes, unless the units are many."""
CONNECT_TIMEOUT_S = 3
SAME_EVERYWHERE = "Give every worker the same railcoast, and the raw and out folders under the same paths"


@dataclass(frozen=True)
class Cluster:
    client: Any
    source: str
    folders: Sequence[Path]
    """Those that every worker must see."""
    settings: NightlySettings

    @property
    def count(self) -> int:
        """A cluster that scales up has no workers until it is given work."""
        return max(self.settings.threads, sum(self.client.nthreads().values()))

    @property
    def local(self) -> Threads:
        return Threads(self.settings.threads)

    def map(self, work: Callable[[Unit], Result], units: Sequence[Unit]) -> Iterator[Result]:
        from distributed import KilledWorker

        try:
            # As a task of its own, the work and its reference data travel once, and again only if a worker is lost.
            checked = partial(_work_if_fit, self.source, package_digest(), self.folders, work)
            shared = self.client.submit(partial(partial, checked), pure=False)
            futures = [self.client.submit(operator.call, shared, unit, pure=False) for unit in units]
            yield from map(self._result, futures)
        except KilledWorker:
            raise WorkersError(self.source, "one unit ended several workers", "Give the workers more memory") from None
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise WorkersError(self.source, "the connection was lost", "Run again: finished units are kept") from None

    def _result(self, future: Any) -> Any:
        """Dask by itself would wait for ever once the last worker is gone."""
        ended = Event()
        future.add_done_callback(lambda _: ended.set())
        while not ended.wait(CONNECT_TIMEOUT_S):
            _wait_for_a_worker(self.client, self.source, self.settings.worker_wait_s)
        return future.result()


def workers_for(
    workspace: Workspace, settings: Settings, scheduler: str | None = None
) -> AbstractContextManager[Workers]:
    """The cluster at `scheduler`, else the one in the settings, else this machine."""
    if address := scheduler or settings.nightly.scheduler:
        return _connect(address, (workspace.gps, workspace.work), settings.nightly)
    local = Processes(settings.nightly.threads)
    start_helpers_if_large(local, list_files(workspace.raw))
    return closing(local)


def start_helpers_if_large(workers: Processes, files: RawFiles) -> None:
    if sum(file.size for file in files.positions) >= BYTES_FOR_PROCESSES:
        workers.start_helpers()


@contextmanager
def _connect(address: str, folders: Sequence[Path], settings: NightlySettings) -> Iterator[Cluster]:
    """The cluster at `address`, once the workers that it has are known to run this code and to see `folders`."""
    source = f"scheduler {address}"
    try:
        from distributed import Client
    except ImportError:
        raise WorkersError(
            source, "dask.distributed is not installed", "Install railcoast with its extra `cluster`"
        ) from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client: Any = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        remedy = "Start it, correct the address (tcp://HOST:PORT), or run without a scheduler"
        raise WorkersError(source, f"cannot connect ({error})", remedy) from None
    with client:
        for worker, fault in client.run(_fault, package_digest(), folders, on_error="return").items():
            if fault:
                raise WorkersError(source, str(fault), SAME_EVERYWHERE, f"worker {worker}")
        yield Cluster(client, source, folders, settings)


def _work_if_fit(source: str, code: str, folders: Sequence[Path], work: Callable[[Unit], Result], unit: Unit) -> Result:
    """A worker may have joined since the others were checked."""
    if fault := _fault(code, folders):
        raise WorkersError(source, fault, SAME_EVERYWHERE, "a worker")
    return work(unit)


def _wait_for_a_worker(client: Any, source: str, wait_s: float) -> None:
    try:
        client.wait_for_workers(1, timeout=wait_s)
    except TimeoutError:
        remedy = "Start some with `dask worker`, or raise `nightly.worker_wait_s`"
        raise WorkersError(source, "it has no workers", remedy) from None


def _fault(expected_code: str, folders: Sequence[Path]) -> str | None:
    if package_digest() != expected_code:
        return "it runs another version of railcoast or polars"
    return next((f"it does not see {folder}" for folder in folders if not folder.exists()), None)
