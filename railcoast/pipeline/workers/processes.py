"""This process and some helper processes, which run Python side by side.

`multiprocessing` would run the user's script again in each helper, and leave the helpers behind when a night is killed.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from queue import SimpleQueue
from typing import Any

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.workers import Result, Threads, Unit


class Helper:
    """A process that runs `helper.py`."""

    def __init__(self, threads: int) -> None:
        environment = {"POLARS_MAX_THREADS": str(threads), **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-P", "-m", "railcoast.pipeline.workers.helper"]
        self._process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._work: object = None

    def call(self, work: Callable[[Unit], Result], unit: Unit) -> Result:
        """The work may hold much reference data, so it is sent only with its first unit."""
        request = pickle.dumps((None if work is self._work else work, unit))
        self._work = work
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            cause = f"it ended with status {self._process.wait()}, perhaps for lack of memory"
            raise InputError("a helper process", cause, "Free some memory, or lower `nightly.threads`") from None
        result: Result
        result, error = pickle.loads(answer)
        if error:
            raise error
        return result

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.communicate()


@dataclass(frozen=True)
class Processes:
    """Threads do the units until the helpers are started, since a helper takes a second or two to start."""

    count: int
    """How many processes work, this one included."""
    helpers: list[Helper] = field(default_factory=list)

    def start_helpers(self) -> None:
        threads = max(1, (os.cpu_count() or 1) // self.count)
        while len(self.helpers) < self.count - 1:
            self.helpers.append(Helper(threads))

    def map(self, work: Callable[[Unit], Result], units: Sequence[Unit]) -> Iterator[Result]:
        if not self.helpers:
            return Threads(self.count).map(work, units)
        idle: SimpleQueue[Callable[[Unit], Result]] = SimpleQueue()
        idle.put(work)
        for helper in self.helpers:
            idle.put(partial(helper.call, work))

        def by_whoever_is_idle(unit: Unit) -> Result:
            worker = idle.get()
            try:
                return worker(unit)
            finally:
                idle.put(worker)

        return Threads(self.count).map(by_whoever_is_idle, units)

    def close(self) -> None:
        for helper in self.helpers:
            helper.close()
