"""The event graph as flat arrays: what the algorithms work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled


@dataclass(frozen=True)
class Graph:
    """Activities sorted by the event that they leave. `activity` is each one's number in the network."""

    events: int
    source: Ints
    target: Ints
    minimum_s: Floats
    periods: Ints
    activity: Ints

    @classmethod
    def of(cls, events: int, source: Ints, target: Ints, minimum_s: Floats, periods: Ints) -> "Graph":
        unsorted = cls(events, source, target, minimum_s, periods, np.arange(len(source)))
        return unsorted.only(group_order(source, events))

    def __len__(self) -> int:
        return len(self.source)

    def only(self, chosen: Flags | Ints) -> "Graph":
        columns = (self.source, self.target, self.periods, self.activity)
        source, target, periods, activity = (column[chosen] for column in columns)
        return Graph(self.events, source, target, self.minimum_s[chosen], periods, activity)

    @cached_property
    def first(self) -> Ints:
        """The activities that leave event `e` are `first[e]` up to `first[e + 1]`."""
        return group_starts(self.source, self.events)

    @cached_property
    def component(self) -> Ints:
        """Events that can delay each other, both ways, have the same number."""
        links = csr_array((np.ones(len(self)), self.target.copy(), self.first.copy()), (self.events, self.events))
        # Parallel activities must be merged: scipy's search assumes that no link is repeated.
        links.sum_duplicates()
        return np.asarray(connected_components(links, connection="strong")[1], dtype=np.int64)

    @cached_property
    def on_circuit(self) -> Flags:
        return np.asarray(self.component[self.source] == self.component[self.target])


def group_starts(group: Ints, groups: int) -> Ints:
    return np.concatenate(([0], np.cumsum(np.bincount(group, minlength=groups))))


def group_order(group: Ints, groups: int) -> Ints:
    """The stable order that sorts `group`, in linear time."""
    return _place(group, group_starts(group, groups))


@compiled
def _place(group: Ints, free: Ints) -> Ints:
    order = np.empty(len(group), np.int64)
    for item in range(len(group)):
        order[free[group[item]]] = item
        free[group[item]] += 1
    return order
