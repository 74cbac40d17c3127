"""The largest cycle time of every component, by Howard's policy iteration.

A policy gives each event the one activity that it waits for. Following it backwards ends in a circuit; the worst
such circuit sets a cycle time and the events' earliest times at that pace. Any activity that would make an event
later still replaces its policy, until none does. Improvements are made in place, and every event
is tied to the worst circuit, so that long thin networks need few rounds.
"""

from typing import NamedTuple

import numpy as np

from pipeline.compiled import Floats, Ints, compiled
from pipeline.timetable.stability.graph import Graph, group_order, group_starts

ROUNDING = 1e-12
"""Share of the largest time in play below which a difference is taken for rounding error."""


class Solution(NamedTuple):
    cyclic: Graph
    """The activities that lie on a circuit. The positions below refer to this graph."""
    cycle_time_s: Floats
    """Of each event's component; NaN for an event on no circuit."""
    earliest_s: Floats
    """Times at which the events of a component can repeat at its cycle time: the max-plus eigenvector."""
    policy: Ints
    roots: Ints
    """One event of each component's critical circuit, the worst first."""

    def circuit(self, root: int) -> Ints:
        """The positions of the critical circuit's activities, in running order."""
        return _circuit(root, self.policy, self.cyclic.source)


def solve(graph: Graph) -> Solution:
    """The graph need not be connected, and activities may be parallel. Every circuit must span a period or more."""
    cyclic = graph if graph.on_circuit.all() else graph.only(graph.on_circuit)
    members = group_order(graph.component, graph.events)
    bounds = group_starts(graph.component, 0)
    arrays = (cyclic.first, cyclic.source, cyclic.target, cyclic.minimum_s, cyclic.periods)
    cycle_time_s, earliest_s, policy, roots = _solve_components(members, bounds, *arrays)
    roots = roots[roots >= 0]
    return Solution(cyclic, cycle_time_s, earliest_s, policy, roots[np.argsort(-cycle_time_s[roots], kind="stable")])


@compiled
def _solve_components(
    members: Ints, bounds: Ints, first: Ints, source: Ints, target: Ints, minimum_s: Floats, periods: Ints
) -> tuple[Floats, Floats, Ints, Ints]:
    count = len(members)
    cycle_time_s, earliest_s = np.full(count, np.nan), np.zeros(count)
    policy, mark, roots = np.full(count, -1), np.zeros(count, np.int64), np.full(len(bounds) - 1, -1)
    for activity in range(len(source)):
        held = policy[target[activity]]
        if held < 0 or (-periods[activity], minimum_s[activity]) > (-periods[held], minimum_s[held]):
            policy[target[activity]] = activity
    for component in range(len(roots)):
        events = members[bounds[component] : bounds[component + 1]]
        improved = policy[events[0]] >= 0
        while improved:
            root, pace_s = _worst_circuit(events, policy, source, minimum_s, periods, mark)
            order = _tie_to(root, events, policy, first, source, target, mark)
            earliest_s[root], largest_s = 0.0, pace_s
            for event in order[1:]:
                held = policy[event]
                earliest_s[event] = earliest_s[source[held]] + minimum_s[held] - pace_s * periods[held]
                largest_s = max(largest_s, abs(earliest_s[event]), minimum_s[held])
            tolerance_s = ROUNDING * largest_s * np.sqrt(len(events))
            improved = False
            for event in order:
                for activity in range(first[event], first[event + 1]):
                    ready_s = earliest_s[event] + minimum_s[activity] - pace_s * periods[activity]
                    if ready_s > earliest_s[target[activity]] + tolerance_s:
                        earliest_s[target[activity]], policy[target[activity]] = ready_s, activity
                        improved = True
            roots[component] = root
            for event in events:
                cycle_time_s[event] = pace_s
    return cycle_time_s, earliest_s, policy, roots


@compiled
def _worst_circuit(
    events: Ints, policy: Ints, source: Ints, minimum_s: Floats, periods: Ints, walk: Ints
) -> tuple[int, float]:
    """An event on the policy's worst circuit, and that circuit's cycle time."""
    for event in events:
        walk[event] = -1
    root, worst_s = -1, -np.inf
    for start in events:
        event = start
        while walk[event] < 0:
            walk[event] = start
            event = source[policy[event]]
        if walk[event] == start:
            total_s, spanned = 0.0, 0
            for activity in _circuit(event, policy, source):
                total_s, spanned = total_s + minimum_s[activity], spanned + periods[activity]
            if total_s / spanned > worst_s:
                root, worst_s = event, total_s / spanned
    return root, worst_s


@compiled
def _tie_to(root: int, events: Ints, policy: Ints, first: Ints, source: Ints, target: Ints, tied: Ints) -> Ints:
    """Change the policy of the events that do not lead back to `root`. Gives each event after the one it waits for."""
    order = np.empty(len(events), np.int64)
    for event in events:
        tied[event] = 0
    order[0], tied[root], count = root, 1, 1
    for any_activity in (False, True):
        done = 0
        while done < count < len(events):
            for activity in range(first[order[done]], first[order[done] + 1]):
                event = target[activity]
                if (any_activity or policy[event] == activity) and not tied[event]:
                    policy[event], tied[event], order[count] = activity, 1, event
                    count += 1
            done += 1
    return order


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
