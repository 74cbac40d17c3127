"""The largest cycle time of every component, by Howard's policy iteration.

A policy gives each event the one activity that it waits for. Following it backwards ends in a circuit; the worst
circuit so far sets the pace, and the policy the events' earliest times at that pace. Any activity that would make an
event later still replaces its policy, until none does. No event starts before time 0, so a chain with slack is
forgotten after a few steps, and the rounds needed do not grow with the distance across the network.
"""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.timetable.stability.graph import Graph, group_order, group_starts

ROUNDING = 1e-12
"""Share of the largest time in play below which a difference is taken for rounding error."""


class Solution(NamedTuple):
    cyclic: Graph
    """The activities that lie on a circuit. The positions below refer to this graph."""
    cycle_time_s: Floats
    """Of each event's component; NaN for an event on no circuit."""
    earliest_s: Floats
    """Times at which the events of a component can repeat at its cycle time, none before 0."""
    critical: Ints
    """For each event of a critical circuit, the activity that leads to it."""
    roots: Ints
    """One event of each component's critical circuit, the worst first."""

    def circuit(self, root: int) -> Ints:
        """The positions of the critical circuit's activities, in running order."""
        return _circuit(root, self.critical, self.cyclic.source)


def solve(graph: Graph) -> Solution:
    """The graph need not be connected, and activities may be parallel. Every circuit must span a period or more."""
    cyclic = graph if graph.on_circuit.all() else graph.only(graph.on_circuit)
    members = group_order(graph.component, graph.events)
    bounds = group_starts(graph.component, 0)
    arrays = (cyclic.first, cyclic.source, cyclic.target, cyclic.minimum_s, cyclic.periods)
    cycle_time_s, earliest_s, critical, roots = _solve_components(members, bounds, *arrays)
    roots = roots[roots >= 0]
    worst_first = np.argsort(-cycle_time_s[roots], kind="stable")
    return Solution(cyclic, cycle_time_s, earliest_s, critical, roots[worst_first])


@compiled
def _solve_components(
    members: Ints, bounds: Ints, first: Ints, source: Ints, target: Ints, minimum_s: Floats, periods: Ints
) -> tuple[Floats, Floats, Ints, Ints]:
    count = len(members)
    cycle_time_s, ready_s = np.full(count, np.nan), np.zeros(count)
    policy, critical, roots = np.full(count, -1), np.full(count, -1), np.full(len(bounds) - 1, -1)
    walk = np.empty(count, np.int64)
    for activity in range(len(source)):
        held = policy[target[activity]]
        if held < 0 or (-periods[activity], minimum_s[activity]) > (-periods[held], minimum_s[held]):
            policy[target[activity]] = activity
    for component in range(len(roots)):
        events = members[bounds[component] : bounds[component + 1]]
        improved, pace_s = policy[events[0]] >= 0, -np.inf
        while improved:
            order, closing = _in_order(events, policy, source, walk)
            for root in closing:
                steps = _circuit(root, policy, source)
                total_s, spanned, ready_s[root] = 0.0, 0, 0.0
                for step in steps:
                    total_s, spanned = total_s + minimum_s[step], spanned + periods[step]
                if total_s / spanned > pace_s:
                    pace_s, roots[component] = total_s / spanned, root
                    for step in steps:
                        critical[target[step]] = step
            # Once round each circuit settles its root, and from the roots every other event follows.
            for root in closing:
                for step in _circuit(root, policy, source):
                    ready_s[target[step]] = max(0, ready_s[source[step]]) + minimum_s[step] - pace_s * periods[step]
            largest_s = pace_s
            for event in order:
                held = policy[event]
                ready_s[event] = max(0, ready_s[source[held]]) + minimum_s[held] - pace_s * periods[held]
                largest_s, cycle_time_s[event] = max(largest_s, abs(ready_s[event]), minimum_s[held]), pace_s
            tolerance_s, improved = ROUNDING * largest_s * np.sqrt(len(events)), False
            for event in events:
                for activity in range(first[event], first[event + 1]):
                    later_s = max(0, ready_s[event]) + minimum_s[activity] - pace_s * periods[activity]
                    if later_s > ready_s[target[activity]] + tolerance_s:
                        ready_s[target[activity]], policy[target[activity]], improved = later_s, activity, True
    return cycle_time_s, np.maximum(ready_s, 0), critical, roots


@compiled
def _in_order(events: Ints, policy: Ints, source: Ints, walk: Ints) -> tuple[Ints, list[int]]:
    """The events, each after the one that it waits for unless that closes a circuit; and one such for each circuit."""
    for event in events:
        walk[event] = -1
    order, count, closing = np.empty(len(events), np.int64), 0, [0][:0]
    for start in events:
        event, began = start, count
        while walk[event] < 0:
            walk[event], order[count], count = start, event, count + 1
            event = source[policy[event]]
        if count > began and walk[event] == start:
            closing.append(event)
        for step in range((count - began) // 2):
            order[began + step], order[count - 1 - step] = order[count - 1 - step], order[began + step]
    return order, closing


@compiled
def _circuit(root: int, policy: Ints, source: Ints) -> Ints:
    length, event = 1, source[policy[root]]
    while event != root:
        length, event = length + 1, source[policy[event]]
    activities = np.empty(length, np.int64)
    for step in range(length - 1, -1, -1):
        activities[step] = policy[event]
        event = source[policy[event]]
    return activities
