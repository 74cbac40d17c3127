"""Who does the units of work: threads, helper processes, or the cluster of `incremental/cluster.py`."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol, TypeVar

Unit = TypeVar("Unit")
Result = TypeVar("Result")


class Workers(Protocol):
    @property
    def count(self) -> int:
        """How many units are done side by side."""

    @property
    def local(self) -> "Workers":
        """For work that reads reference files, which a cluster need not see."""

    def map(self, work: Callable[[Unit], Result], units: Sequence[Unit]) -> Iterator[Result]:
        """The result of each unit, in order. The work, the units and the results must be fit for `pickle`."""


@dataclass(frozen=True)
class Threads:
    """They cost nothing to start, but only one of them runs Python at a time."""

    count: int

    @property
    def local(self) -> "Threads":
        return self

    def map(self, work: Callable[[Unit], Result], units: Sequence[Unit]) -> Iterator[Result]:
        pool = ThreadPoolExecutor(self.count)
        try:
            yield from pool.map(work, units)
        finally:
            pool.shutdown(cancel_futures=True)
