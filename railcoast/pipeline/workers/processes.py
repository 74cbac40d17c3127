"""This process and some helper processes, which run Python side by side.

`multiprocessing` would run the user's script again in each helper, and leave the helpers behind when a night is killed.
"""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import product
from queue import PriorityQueue
from typing import Any

from railcoast.pipeline.errors import WorkersError
from railcoast.pipeline.workers import Result, Threads, Unit


class Helper:
    """A process that runs `helper.py`."""

    def __init__(self, threads: int) -> None:
        environment = {"POLARS_MAX_THREADS": str(threads), **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-P", "-m", "railcoast.pipeline.workers.helper"]
        self._process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._work: object = None

    def preload(self, module: str) -> None:
        """Have it import a module while it has no work. Does not wait for that."""
        with suppress(OSError):  # the next call tells that it has ended
            self._send(module)

    def call(self, work: Callable[[Unit], Result], unit: Unit) -> Result:
        """The work may hold much reference data, so it is sent only with its first unit."""
        request = pickle.dumps((None if work is self._work else work, unit))
        self._work = work
        try:
            self._send(request)
            while isinstance(answer := pickle.load(self._process.stdout), logging.LogRecord):
                _log_here(answer)
        except (EOFError, OSError, pickle.UnpicklingError):
            cause = f"it ended with status {self._process.wait()}, perhaps for lack of memory"
            raise WorkersError("a helper process", cause, "Free some memory, or lower `nightly.threads`") from None
        result: Result
        result, error = pickle.loads(answer)
        if error:
            raise error
        return result

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.communicate()

    def _send(self, request: bytes | str) -> None:
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()


def _log_here(record: logging.LogRecord) -> None:
    logging.getLogger(record.name).log(record.levelno, record.getMessage())


class Processes:
    """Threads do the units in place of any helper that is not started, since a helper takes a second or two."""

    def __init__(self, count: int) -> None:
        self.count = count
        """How many units are done side by side, by this process and its helpers together."""
        self.helpers: list[Helper] = []
        self._idle: PriorityQueue[int] = PriorityQueue()
        """The free slots, each of which does one unit at a time. The lowest is taken first.

        Helpers have the lowest, since this process runs Dagster too.
        """
        self._free(range(count))

    @property
    def local(self) -> "Processes":
        return self

    def start_helpers(self, most: int | None = None) -> None:
        threads = max(1, (os.cpu_count() or 1) // self.count)
        while len(self.helpers) < min(self.count - 1, most or self.count):
            self.helpers.append(Helper(threads))

    def preload(self, *modules: str) -> None:
        """Have the helpers import modules that later work needs. Not for while a `map` is under way."""
        for helper, module in product(self.helpers, modules):
            helper.preload(module)

    @contextmanager
    def leaving_work_to_helpers(self) -> Iterator[None]:
        """For a time in which this process is busy. It joins in afterwards, also in a `map` that is under way."""
        slots, helpers = sorted(self._idle.get() for _ in range(self.count)), len(self.helpers)
        self._free(slots[:helpers])
        try:
            yield
        finally:
            self._free(slots[helpers:])

    def map(self, work: Callable[[Unit], Result], units: Sequence[Unit]) -> Iterator[Result]:
        return Threads(self.count).map(partial(self._by_whoever_is_idle, work), units)

    def close(self) -> None:
        for helper in self.helpers:
            helper.close()

    def _by_whoever_is_idle(self, work: Callable[[Unit], Result], unit: Unit) -> Result:
        slot = self._idle.get()
        try:
            return self.helpers[slot].call(work, unit) if slot < len(self.helpers) else work(unit)
        finally:
            self._free([slot])

    def _free(self, slots: Iterable[int]) -> None:
        for slot in slots:
            self._idle.put(slot)
