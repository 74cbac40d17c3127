"""Computing steps before their turn, while Dagster records the steps before them."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from railcoast.pipeline.step import Inputs, Step, Tables


class WorkAhead:
    """Holds the tables in memory. Each step still publishes its own, in its turn, and reports its own error."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._threads = ThreadPoolExecutor(1)
        self._begun: dict[str, Future[Tables]] = {}

    def begin(self, steps: Sequence[Step]) -> None:
        """One after another. All that they read must be published."""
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
        """Waits only for the step under way."""
        self._threads.shutdown(cancel_futures=True)
