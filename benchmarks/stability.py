"""Time the minimum cycle time of generated networks of 100,000 events and 1 million activities. Target: 2 s.

python benchmarks/stability.py
"""

import sys
from time import perf_counter

import numpy as np

from railcoast.pipeline.timetable.stability.circuits import deadlocks
from railcoast.pipeline.timetable.stability.graph import Graph
from railcoast.pipeline.timetable.stability.howard import solve

EVENTS, ACTIVITIES, PERIOD_S, TARGET_S = 100_000, 1_000_000, 3600, 2.0
SHAPES = {
    "any event to any other": lambda source, rng: rng.integers(0, EVENTS, len(source)),
    "one long ring": lambda source, rng: (source + rng.integers(-20, 21, len(source))) % EVENTS,
    "a one-way ring": lambda source, rng: (source + rng.integers(1, 21, len(source))) % EVENTS,
    "a square grid": lambda source, rng: (source + rng.integers(-2, 3, (len(source), 2)) @ (1, 316)) % EVENTS,
    "1,000 separate parts": lambda source, rng: source // 100 * 100 + rng.integers(0, 100, len(source)),
}


def generate(shape, rng):
    """Activities between events with random planned times, each with a minimum of up to its planned duration."""
    planned_s = rng.uniform(0, PERIOD_S, EVENTS)
    source = rng.integers(0, EVENTS, ACTIVITIES)
    target = shape(source, rng)
    periods = (planned_s[target] <= planned_s[source]).astype(np.int64)
    minimum_s = (planned_s[target] - planned_s[source] + PERIOD_S * periods) * rng.uniform(0.3, 1, ACTIVITIES)
    return source, target, minimum_s, periods


def timed(activities):
    """From unsorted arrays to the cycle time, with the search for deadlocks."""
    start = perf_counter()
    graph = Graph.of(EVENTS, *activities)
    deadlocks(graph)
    solution = solve(graph)
    return perf_counter() - start, solution


def is_proven(solution):
    """A circuit reaches the cycle time, and the events have times that show that none exceeds it."""
    graph, times_s = solution.cyclic, solution.earliest_s
    steps = solution.circuit(solution.roots[0])
    reached = np.isclose(graph.minimum_s[steps].sum() / graph.periods[steps].sum(), np.nanmax(solution.cycle_time_s))
    ready_s = times_s[graph.source] + graph.minimum_s - solution.cycle_time_s[graph.source] * graph.periods
    return reached and (ready_s <= times_s[graph.target] + 0.01).all()


def main():
    passed = True
    for name, shape in SHAPES.items():
        activities = generate(shape, np.random.default_rng(1))
        timed(activities)  # Compiles, or loads what was compiled.
        seconds, solution = timed(activities)
        proven = is_proven(solution)
        passed &= proven and seconds < TARGET_S
        print(f"{name:24} {seconds:5.2f} s   cycle time {np.nanmax(solution.cycle_time_s):7.1f} s   proven: {proven}")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
