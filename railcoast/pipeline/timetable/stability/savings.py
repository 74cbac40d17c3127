"""The smallest savings that bring every circuit within a cycle time, as one linear programme."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, eye_array, hstack

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.timetable.stability.graph import Graph

MAX_ACTIVITIES = 30_000
MODEST_SHARE = 0.1
DRASTIC_COST = 1.001
"""Among equal totals, prefer those that take no more than `MODEST_SHARE` of any one activity."""


def smallest_savings(graph: Graph, cycle_time_s: float) -> Floats:
    """Seconds to take from each activity, in tenths.

    No circuit exceeds `cycle_time_s` exactly when the events have times that leave each activity its shortened
    minimum. So the unknowns are those times and the savings, and no circuit has to be listed.
    """
    size = len(graph)
    if not size:
        return np.zeros(0)
    events, ends = np.unique(np.concatenate((graph.source, graph.target)), return_inverse=True)
    start_less_end = coo_array((np.repeat([1.0, -1.0], size), (np.tile(np.arange(size), 2), ends)))
    modest_s = np.floor(MODEST_SHARE * graph.minimum_s)
    savings = [(0, limit_s) for limit_s in (*modest_s, *(graph.minimum_s - modest_s))]
    result = linprog(
        c=np.repeat([1, DRASTIC_COST, 0], [size, size, len(events)]),
        A_ub=hstack((-eye_array(size), -eye_array(size), start_less_end)),
        b_ub=cycle_time_s * graph.periods - graph.minimum_s,
        bounds=savings + [(None, None)] * len(events),
    )
    saving_s = result.x[:size] + result.x[size : 2 * size]
    return np.asarray(np.minimum(np.ceil(np.round(10 * saving_s, 4)) / 10, graph.minimum_s))
