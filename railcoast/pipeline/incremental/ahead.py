"""Computing steps before their turn, while Dagster records the steps before them."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Event

from railcoast.pipeline.step import Inputs, Step, Tables
from railcoast.pipeline.workers import Result, Unit, Workers

STEPS_AT_ONCE = 2
"""With one at a time, workers would idle whenever that step has fewer units left than there are workers."""


class WorkAhead:
    """Holds the tables in memory. Each step still publishes its own, in its turn, and reports its own error."""

    def __init__(self, inputs: Inputs) -> None:
        self._closed = Event()
        self._inputs = replace(inputs, workers=_UntilClosed(inputs.workers, self._closed))
        self._threads = ThreadPoolExecutor(STEPS_AT_ONCE)
        self._begun: dict[str, Future[Tables]] = {}

    def begin(self, steps: Sequence[Step]) -> None:
        """In this order. All that they read must be published."""
        for step in steps:
            self._begun[step.name] = self._threads.submit(step.compute, self._inputs)

    def __contains__(self, step: Step) -> bool:
        return step.name in self._begun

    def tables_of(self, step: Step) -> Tables:
        """Computed now, unless that has begun."""
        ahead = self._begun.pop(step.name, None)
        if ahead is None or ahead.cancel():
            return step.compute(self._inputs)
        return ahead.result()

    def close(self) -> None:
        """Does not wait. A step under way writes nothing, and ends after the units that it has begun."""
        self._closed.set()
        self._threads.shutdown(wait=False, cancel_futures=True)


@dataclass(frozen=True)
class _UntilClosed:
    """Workers that give up the rest of their units once `closed` is set."""

    workers: Workers
    closed: Event

    @property
    def count(self) -> int:
        return self.workers.count

    @property
    def local(self) -> "_UntilClosed":
        return replace(self, workers=self.workers.local)

    def map(self, work: Callable[[Unit], Result], units: Sequence[Unit]) -> Iterator[Result]:
        results = self.workers.map(work, units)
        try:
            for result in results:
                if self.closed.is_set():
                    raise CancelledError
                yield result
        finally:
            del results  # which drops the units that have not begun; a stored error would keep it alive
