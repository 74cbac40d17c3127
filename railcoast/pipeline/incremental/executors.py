"""Where units of work are done: in threads of this process, or on a cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

Unit = TypeVar("Unit")
Progress = Callable[[str, int, int], None]
"""Told a task's name, how much of it is done, and how much there is."""


class Workers(Protocol):
    @property
    def count(self) -> int:
        """How many units are done side by side."""

    def run(self, work: Callable[[Unit], None], units: Sequence[Unit]) -> Iterator[Unit]:
        """Do the work for each unit, and yield the units as they finish. Results travel through the cache."""


@dataclass(frozen=True)
class Threads:
    """polars and the compiled code release the GIL, so threads run side by side at no cost in start-up."""

    count: int

    def run(self, work: Callable[[Unit], None], units: Sequence[Unit]) -> Iterator[Unit]:
        pool = ThreadPoolExecutor(self.count)
        try:
            futures = {pool.submit(work, unit): unit for unit in units}
            for future in as_completed(futures):
                future.result()
                yield futures[future]
        finally:
            pool.shutdown(cancel_futures=True)


@dataclass
class Executor:
    """Workers, with a count of what they have done for whoever is watching."""

    workers: Workers
    progress: Progress
    done: dict[str, int] = field(default_factory=dict)

    def map(
        self, task: str, work: Callable[[Unit], None], units: Sequence[Unit], size: Callable[[Unit], int] = lambda _: 1
    ) -> None:
        """Do the work for each unit. `size` is how much a unit counts in the progress."""
        total = sum(map(size, units))
        self.done[task] = 0
        if units:
            self.progress(task, 0, total)
            for unit in self.workers.run(work, units):
                self.done[task] += size(unit)
                self.progress(task, self.done[task], total)


def in_groups(units: Sequence[Unit], weight: Callable[[Unit], float], limit: float) -> list[list[Unit]]:
    """Consecutive units together, up to a total weight. A heavier unit is a group of its own."""
    groups: list[list[Unit]] = []
    room = 0.0
    for unit in units:
        if not groups or weight(unit) > room:
            groups.append([])
            room = limit
        groups[-1].append(unit)
        room -= weight(unit)
    return groups
