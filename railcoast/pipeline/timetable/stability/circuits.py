"""Which circuits to list. A circuit is the numbers of its activities, in running order."""

from dataclasses import replace
from itertools import islice, pairwise, product

import numpy as np

from railcoast.pipeline.compiled import Flags, Ints
from railcoast.pipeline.timetable.stability.graph import Graph
from railcoast.pipeline.timetable.stability.howard import Solution, solve

SMALL_NETWORK = 5_000
"""Up to this many circuits, and activities on them, every circuit is listed."""
WORST_LISTED = 50
SEARCH_BUDGET = 2_000_000
"""Activities summed over the repeated solutions that find the next worst circuits."""


def deadlocks(graph: Graph) -> tuple[list[Ints], Flags]:
    """One circuit of no periods from each component that has any, and the activities that lie on such circuits."""
    timeless = graph.periods == 0
    within_period = graph.only(timeless)
    in_deadlock = np.zeros(len(graph), dtype=np.bool_)
    in_deadlock[timeless] = within_period.on_circuit
    if not in_deadlock.any():
        return [], in_deadlock
    return _critical(solve(replace(within_period, periods=within_period.periods + 1))), in_deadlock


def all_circuits(cyclic: Graph) -> list[Ints] | None:
    """Every circuit, one for each choice among parallel activities. None where the network is not small."""
    if len(cyclic) > SMALL_NETWORK:
        return None
    import networkx

    between: dict[tuple[int, int], list[int]] = {}
    for source, target, activity in np.column_stack((cyclic.source, cyclic.target, cyclic.activity)).tolist():
        between.setdefault((source, target), []).append(activity)
    rings = list(islice(networkx.simple_cycles(networkx.DiGraph(list(between))), SMALL_NETWORK + 1))
    if len(rings) > SMALL_NETWORK:
        return None
    circuits = (
        np.array(activities)
        for events in rings
        for activities in product(*(between[step] for step in pairwise([*events, events[0]])))
    )
    found = list(islice(circuits, SMALL_NETWORK + 1))
    return found if len(found) <= SMALL_NETWORK else None


def worst_circuits(solution: Solution) -> list[Ints]:
    """The critical circuit, then again and again the worst that avoids the longest activity of each one before it.

    The strict ranking of a large network would be countless variants of one circuit.
    """
    found: list[tuple[float, Ints]] = []
    spent = len(solution.cyclic)
    while len(solution.roots):
        graph = solution.cyclic
        kept = np.ones(len(graph), dtype=np.bool_)
        for root in solution.roots[:WORST_LISTED]:
            steps = solution.circuit(root)
            found.append((solution.cycle_time_s[root], graph.activity[steps]))
            kept[steps[np.argmax(graph.minimum_s[steps])]] = False
        found = sorted(found, key=lambda entry: -entry[0])[:WORST_LISTED]
        if len(found) == WORST_LISTED:
            kept &= solution.cycle_time_s[graph.source] > found[-1][0]
        spent += int(kept.sum())
        if spent > SEARCH_BUDGET:
            break
        solution = solve(graph.only(kept))
    return [activities for _, activities in found]


def _critical(solution: Solution) -> list[Ints]:
    return [solution.cyclic.activity[solution.circuit(root)] for root in solution.roots]
