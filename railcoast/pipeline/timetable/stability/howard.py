"""The largest cycle time of every strongly connected component, by Howard's policy iteration.

The cycle time of a circuit is Σ minimum_s / Σ periods over its activities. The largest, λ, is the max-plus eigenvalue
of the network (Goverde and Weeda, CVS 2008). At that period the events have times that satisfy, for every activity,

    time[target] ≥ time[source] + minimum_s − λ · periods.

A *policy* gives each event the one activity that it waits for. Each round

1. finds the circuits of the policy, of which the worst so far gives λ;
2. computes the events' times from the policy at that λ;
3. moves each event to any activity that would make it later still, and ends if there is none.

No event starts before time 0. A chain with slack is then forgotten after a few steps, so the number of rounds does not
grow with the distance across the network. scipy and networkx have no solver for the largest cycle ratio.
"""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.timetable.stability.graph import Graph, group_order, group_starts

ROUNDING = 1e-12
"""Share of the largest time in play below which a difference is taken for rounding error.

Chosen a few thousand times the precision of a float, so that rounding alone never changes the policy.
"""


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
    activities = (cyclic.first, cyclic.source, cyclic.target, cyclic.minimum_s, cyclic.periods)
    cycle_time_s = np.full(graph.events, np.nan)
    time_s = np.zeros(graph.events)
    policy, critical, visited_from, order, closing = np.full((5, graph.events), -1)
    roots = np.full(len(bounds) - 1, -1)
    scratch = (policy, visited_from, order, closing)
    _solve_components(members, bounds, *activities, *scratch, cycle_time_s, time_s, critical, roots)
    roots = roots[roots >= 0]
    worst_first = np.argsort(-cycle_time_s[roots], kind="stable")
    return Solution(cyclic, cycle_time_s, np.maximum(time_s, 0), critical, roots[worst_first])


@compiled
def _solve_components(
    members: Ints,
    bounds: Ints,
    first: Ints,
    source: Ints,
    target: Ints,
    minimum_s: Floats,
    periods: Ints,
    policy: Ints,
    visited_from: Ints,
    order: Ints,
    closing: Ints,
    cycle_time_s: Floats,
    time_s: Floats,
    critical: Ints,
    roots: Ints,
) -> None:
    """Fills the last four arrays. The events of component `c` are `members[bounds[c] : bounds[c + 1]]`."""
    _first_policy(target, minimum_s, periods, policy)
    for component in range(len(roots)):
        events = members[bounds[component] : bounds[component + 1]]
        worst_s = -np.inf
        improved = policy[events[0]] >= 0  # An event on no circuit is a component without activities.
        while improved:
            circuits = _order_by_policy(events, policy, source, visited_from, order, closing)
            for root in closing[:circuits]:
                steps = _circuit(root, policy, source)
                circuit_s = _cycle_time_s(steps, minimum_s, periods)
                if circuit_s > worst_s:
                    worst_s = circuit_s
                    roots[component] = root
                    for step in steps:
                        critical[target[step]] = step
            # Once round each circuit settles the time of its root, and every other event follows from the roots.
            for root in closing[:circuits]:
                time_s[root] = 0.0
                for step in _circuit(root, policy, source):
                    time_s[target[step]] = _ready_s(time_s[source[step]], minimum_s[step], periods[step], worst_s)
            largest_s = worst_s
            for event in order[: len(events)]:
                step = policy[event]
                time_s[event] = _ready_s(time_s[source[step]], minimum_s[step], periods[step], worst_s)
                cycle_time_s[event] = worst_s
                largest_s = max(largest_s, abs(time_s[event]), minimum_s[step])
            tolerance_s = ROUNDING * largest_s * np.sqrt(len(events))
            improved = _improve(events, first, target, minimum_s, periods, worst_s, tolerance_s, policy, time_s)


@compiled
def _ready_s(source_s: float, minimum_s: float, periods: int, cycle_time_s: float) -> float:
    """The earliest time that an activity allows its target."""
    return max(0.0, source_s) + minimum_s - cycle_time_s * periods


@compiled
def _cycle_time_s(steps: Ints, minimum_s: Floats, periods: Ints) -> float:
    total_s, total_periods = 0.0, 0
    for step in steps:
        total_s += minimum_s[step]
        total_periods += periods[step]
    return total_s / total_periods


@compiled
def _first_policy(target: Ints, minimum_s: Floats, periods: Ints, policy: Ints) -> None:
    """Each event waits for the activity that spans the fewest periods, and of those the longest."""
    for activity in range(len(target)):
        chosen = policy[target[activity]]
        if chosen < 0 or (-periods[activity], minimum_s[activity]) > (-periods[chosen], minimum_s[chosen]):
            policy[target[activity]] = activity


@compiled
def _improve(
    events: Ints,
    first: Ints,
    target: Ints,
    minimum_s: Floats,
    periods: Ints,
    cycle_time_s: float,
    tolerance_s: float,
    policy: Ints,
    time_s: Floats,
) -> bool:
    """Moves events to the activities that make them later. Returns whether any moved."""
    improved = False
    for event in events:
        for activity in range(first[event], first[event + 1]):
            later_s = _ready_s(time_s[event], minimum_s[activity], periods[activity], cycle_time_s)
            if later_s > time_s[target[activity]] + tolerance_s:
                time_s[target[activity]] = later_s
                policy[target[activity]] = activity
                improved = True
    return improved


@compiled
def _order_by_policy(events: Ints, policy: Ints, source: Ints, visited_from: Ints, order: Ints, closing: Ints) -> int:
    """Fills `order` with the events, each after the one that it waits for unless that closes a circuit.

    Fills `closing` with one event of each circuit, and returns the number of circuits.
    """
    for event in events:
        visited_from[event] = -1
    ordered, circuits = 0, 0
    for start in events:
        walk_start = ordered
        event = start
        while visited_from[event] < 0:
            visited_from[event] = start
            order[ordered] = event
            ordered += 1
            event = source[policy[event]]
        if ordered > walk_start and visited_from[event] == start:
            closing[circuits] = event
            circuits += 1
        # The walk went from each event to the one that it waits for, so it is reversed.
        for step in range((ordered - walk_start) // 2):
            early, late = walk_start + step, ordered - 1 - step
            order[early], order[late] = order[late], order[early]
    return circuits


@compiled
def _circuit(root: int, policy: Ints, source: Ints) -> Ints:
    """The activities of the policy's circuit through `root`, in running order."""
    length = 1
    event = source[policy[root]]
    while event != root:
        length += 1
        event = source[policy[event]]
    activities = np.empty(length, np.int64)
    for step in range(length - 1, -1, -1):
        activities[step] = policy[event]
        event = source[policy[event]]
    return activities
