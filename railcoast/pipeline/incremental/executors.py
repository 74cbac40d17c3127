"""Doing a task's units of work, and telling how far it has come."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from railcoast.pipeline.workers import Unit, Workers
from railcoast.pipeline.workers.processes import Processes

Progress = Callable[[str, int, int], None]
"""Told a task's name, how much of it is done, and how much there is."""
UNITS_FOR_PROCESSES = 100
"""A day or a batch takes some 50 ms of Python however few its fixes, so this many repay the start of a helper."""


@dataclass
class Executor:
    """Workers, with a count of what they have done for whoever is watching."""

    workers: Workers
    progress: Progress
    done: dict[str, int] = field(default_factory=dict)

    def map(
        self, task: str, work: Callable[[Unit], None], units: Sequence[Unit], size: Callable[[Unit], int] = lambda _: 1
    ) -> None:
        """The results travel through the cache. `size` is how much a unit counts in the progress."""
        total = sum(map(size, units))
        if total >= UNITS_FOR_PROCESSES and isinstance(self.workers, Processes):
            self.workers.start_helpers()
        self.done[task] = 0
        if units:
            self.progress(task, 0, total)
            for unit, _ in zip(units, self.workers.map(work, units), strict=True):
                self.done[task] += size(unit)
                self.progress(task, self.done[task], total)


def in_groups(
    units: Sequence[Unit], weight: Callable[[Unit], float], limit: float, worker_count: int = 1
) -> list[list[Unit]]:
    """Consecutive units together, up to a total weight. A heavier unit is a group of its own.

    For several workers, a group also holds at most one worker's share of the remaining weight, so they end together.
    """
    groups: list[list[Unit]] = []
    room, remaining = 0.0, sum(map(weight, units))
    for unit in units:
        if not groups or weight(unit) > room:
            groups.append([])
            room = min(limit, remaining / worker_count) if worker_count > 1 else limit
        groups[-1].append(unit)
        room -= weight(unit)
        remaining -= weight(unit)
    return groups
