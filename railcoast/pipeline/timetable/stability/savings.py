"""The smallest savings that bring every circuit within a cycle time, as one linear programme."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, eye_array, hstack

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.timetable.stability.graph import Graph

MAX_ACTIVITIES = 30_000
"""The limit that keeps the linear programme short enough for a night."""
MODEST_SHARE = 0.1
DRASTIC_COST = 1.001
"""Among equal totals, prefer those that take no more than `MODEST_SHARE` of any one activity."""


def smallest_savings(graph: Graph, cycle_time_s: float) -> Floats:
    """Seconds to take from each activity, in tenths.

    No circuit exceeds `cycle_time_s` exactly when the events have times that leave each activity its shortened
    minimum. So the unknowns are those times and the savings, and no circuit has to be listed:

        minimise Σ saving, with time[source] + minimum − saving − cycle_time · periods ≤ time[target].
    """
    size = len(graph)
    if not size:
        return np.zeros(0)
    events, ends = np.unique(np.concatenate((graph.source, graph.target)), return_inverse=True)
    # One row an activity: +1 for the time of its source, and −1 for that of its target.
    signs = np.repeat([1.0, -1.0], size)
    source_less_target = coo_array((signs, (np.tile(np.arange(size), 2), ends)))
    # The unknowns are each activity's modest saving, each activity's further saving, and each event's time.
    modest_s = np.floor(MODEST_SHARE * graph.minimum_s)
    further_s = graph.minimum_s - modest_s
    saving_bounds = [(0, limit_s) for limit_s in (*modest_s, *further_s)]
    time_bounds = [(None, None)] * len(events)
    solution = linprog(
        c=np.repeat([1, DRASTIC_COST, 0], [size, size, len(events)]),
        A_ub=hstack((-eye_array(size), -eye_array(size), source_less_target)),
        b_ub=cycle_time_s * graph.periods - graph.minimum_s,
        bounds=saving_bounds + time_bounds,
    )
    saving_s = solution.x[:size] + solution.x[size : 2 * size]
    rounded_up_s = np.ceil(np.round(10 * saving_s, 4)) / 10
    return np.asarray(np.minimum(rounded_up_s, graph.minimum_s))
