"""The algorithms against plain enumeration, on seeded graphs with parallel activities, loops and separate parts."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from railcoast.pipeline.timetable.stability import circuits, delays
from railcoast.pipeline.timetable.stability.graph import Graph
from railcoast.pipeline.timetable.stability.howard import solve
from railcoast.pipeline.timetable.stability.savings import smallest_savings

PERIOD_S = 100


def graphs(count, deadlocks=False):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        events, size = int(rng.integers(1, 9)), rng.integers(1, 18)
        source, target = rng.integers(0, events, (2, size))
        periods = rng.integers(0, 3, size)
        if not deadlocks:
            periods = np.maximum(periods, target <= source)
        minimum_s = rng.integers(0, 4, size) * 30.0 if seed % 2 else rng.integers(0, 1200, size) / 10
        yield Graph.of(events, source, target, minimum_s, periods)


def enumerated(graph):
    """Every circuit, as positions in the graph, by extending paths from their lowest event."""

    def extend(start, event, path, seen):
        for step in np.flatnonzero(graph.source == event):
            if (reached := graph.target[step]) == start:
                yield [*path, step]
            elif reached > start and reached not in seen:
                yield from extend(start, reached, [*path, step], {*seen, reached})

    return [path for start in range(graph.events) for path in extend(start, start, [], set())]


def cycle_time_s(graph, steps):
    return float(Fraction(graph.minimum_s[steps].sum()) / int(graph.periods[steps].sum()))


def as_sets(found):
    return sorted(sorted(map(int, circuit)) for circuit in found)


def test_each_part_gets_the_cycle_time_of_its_worst_circuit():
    for graph in graphs(600):
        expected_s = np.full(graph.events, np.nan)
        for steps in enumerated(graph):
            part = graph.component == graph.component[graph.source[steps[0]]]
            expected_s[part] = np.fmax(expected_s[part], cycle_time_s(graph, steps))
        solution = solve(graph)
        np.testing.assert_allclose(solution.cycle_time_s, expected_s)
        for root in solution.roots:
            steps, cyclic = solution.circuit(root), solution.cyclic
            assert list(cyclic.target[steps]) == list(np.roll(cyclic.source[steps], -1))
            assert cycle_time_s(cyclic, steps) == pytest.approx(expected_s[root])


@pytest.mark.parametrize("reach", [(-5, 6), (1, 6), (0, 3000)])
def test_a_large_solution_proves_itself(reach):
    rng = np.random.default_rng(1)
    source = rng.integers(0, 3000, 20_000)
    target = (source + rng.integers(*reach, len(source))) % 3000
    solution = solve(Graph.of(3000, source, target, rng.uniform(0, 900, len(source)), 1 * (target <= source)))
    graph, times_s, root = solution.cyclic, solution.earliest_s, solution.roots[0]
    assert cycle_time_s(graph, solution.circuit(root)) == pytest.approx(solution.cycle_time_s[root])
    ready_s = times_s[graph.source] + graph.minimum_s - solution.cycle_time_s[graph.source] * graph.periods
    assert (ready_s <= times_s[graph.target] + 1e-3).all()


def test_every_circuit_is_listed_once():
    for graph in graphs(200, deadlocks=True):
        expected = (graph.activity[steps] for steps in enumerated(graph))
        assert as_sets(circuits.all_circuits(graph.only(graph.on_circuit))) == as_sets(expected)


def test_the_short_list_holds_distinct_circuits_and_starts_with_the_worst():
    for graph in graphs(100):
        every = {frozenset(graph.activity[steps]): cycle_time_s(graph, steps) for steps in enumerated(graph)}
        found = [frozenset(circuit) for circuit in circuits.worst_circuits(solve(graph))]
        assert len(set(found)) == len(found)
        assert [every[circuit] for circuit in found[:1]] == pytest.approx(sorted(every.values())[-1:])


def test_deadlocks_are_the_circuits_of_no_periods():
    for graph in graphs(200, deadlocks=True):
        timeless = [steps for steps in enumerated(graph) if not graph.periods[steps].any()]
        named, knotted = circuits.deadlocks(graph)
        assert set(np.flatnonzero(knotted)) == {step for steps in timeless for step in steps}
        assert bool(named) == bool(timeless)
        assert all(circuit in as_sets(graph.activity[steps] for steps in timeless) for circuit in as_sets(named))


def test_recovery_time_is_the_least_slack_of_a_circuit_through_the_event():
    for graph in graphs(200):
        expected_s = np.full(graph.events, np.nan)
        for steps in enumerated(graph):
            slack_s = 150 * graph.periods[steps].sum() - graph.minimum_s[steps].sum()
            expected_s[graph.source[steps]] = np.fmin(expected_s[graph.source[steps]], slack_s)
        expected_s[np.isin(graph.component, graph.component[expected_s <= 0])] = 0
        found_s = delays.recovery_times(solve(graph), 150, np.arange(graph.events))
        np.testing.assert_allclose(found_s, expected_s, atol=1e-6)


def test_savings_are_enough_and_the_smallest():
    for graph in graphs(60):
        if not (every := enumerated(graph)):
            continue
        uses = np.array([np.isin(np.arange(len(graph)), steps) for steps in every], dtype=float)
        needed_s = uses @ (graph.minimum_s - 60 * graph.periods)
        least_s = linprog(np.ones(len(graph)), -uses, -needed_s, bounds=[(0, m) for m in graph.minimum_s]).fun
        saving_s = smallest_savings(graph, 60)
        assert (uses @ saving_s >= needed_s - 1e-6).all()
        assert saving_s.sum() == pytest.approx(least_s, abs=0.1 * np.count_nonzero(saving_s) + 1e-6)


def test_a_delay_spreads_as_in_the_timetable_unrolled():
    for graph in graphs(100):
        slack_s = 10 + graph.minimum_s
        late_s = np.zeros((60, graph.events))
        late_s[0, 0] = 200
        for period in range(50):
            for step in range(len(graph)):  # Within a period, activities lead to later events only.
                reached = (period + graph.periods[step], graph.target[step])
                late_s[reached] = max(late_s[reached], late_s[period, graph.source[step]] - slack_s[step])
        rows, settles = delays.spread(graph, slack_s, 0, 200, horizon=50)
        found_s = np.zeros_like(late_s)
        found_s[rows[:, 1].astype(int), rows[:, 0].astype(int)] = rows[:, 2]
        assert settles
        np.testing.assert_allclose(found_s, late_s, atol=1e-3)
