"""What delays do: those built into the plan, how much an event can recover, and how one delay spreads."""

from heapq import heapify, heappop, heappush

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled
from railcoast.pipeline.timetable.stability.graph import Graph
from railcoast.pipeline.timetable.stability.howard import Solution

NEGLIGIBLE_S = 1e-3
RECOVERY_BUDGET = 100_000_000
"""Activities visited over all the searches for recovery times. They end early once they are well behind that pace."""
HEAD_START = 0.05
MAX_DELAYED_EVENTS = 1_000_000


def standing_delays(graph: Graph, slack_s: Floats, growing: Flags) -> Floats:
    """The delays that return in every period. Infinite at the `growing` events, and wherever those lead."""
    return _settle(graph.first, graph.target, slack_s, np.where(growing, np.inf, 0))


def recovery_times(solution: Solution, period_s: float, events: Ints) -> Floats:
    """The least slack of any circuit through each event: the largest delay that does not come back to it.

    It is 0 in an unstable component, and NaN on no circuit. `events` are searched in order while the budget lasts.
    """
    graph, earliest_s = solution.cyclic, solution.earliest_s
    # Against the earliest times no activity has negative slack, and a circuit's sum stays the same.
    slack_s = earliest_s[graph.target] - earliest_s[graph.source] + period_s * graph.periods - graph.minimum_s
    stable = events[solution.cycle_time_s[events] < period_s]
    recovery_s = _least_returns(graph.first, graph.target, slack_s.clip(0), stable, RECOVERY_BUDGET)
    return np.where(solution.cycle_time_s >= period_s, 0, recovery_s)


def spread(graph: Graph, slack_s: Floats, event: int, delay_s: float, horizon: int) -> tuple[Floats, bool]:
    """Rows of event, period, delay and the activity that brought it; and whether it ends within `horizon` periods."""
    arrays = (graph.first, graph.target, graph.periods, slack_s.clip(0))
    rows, settles = _spread(*arrays, event, float(delay_s), horizon, MAX_DELAYED_EVENTS)
    return np.array(rows), settles


@compiled
def _settle(first: Ints, target: Ints, slack_s: Floats, delay_s: Floats) -> Floats:
    waiting = [(-delay_s[event], event) for event in range(len(delay_s))]
    heapify(waiting)
    while waiting:
        passed_s, event = heappop(waiting)
        if -passed_s == delay_s[event]:
            for activity in range(first[event], first[event + 1]):
                if delay_s[event] - slack_s[activity] > delay_s[target[activity]] + NEGLIGIBLE_S:
                    delay_s[target[activity]] = delay_s[event] - slack_s[activity]
                    heappush(waiting, (-delay_s[target[activity]], target[activity]))
    return delay_s


@compiled
def _least_returns(first: Ints, target: Ints, slack_s: Floats, events: Ints, budget: int) -> Floats:
    """Dijkstra's search from each event, which ends when it is back."""
    count = len(first) - 1
    recovery_s, least_s, searched_from = np.full(count, np.nan), np.zeros(count), np.full(count, -1)
    left = HEAD_START * budget
    for start in events:
        left += budget / len(events)
        back_s, waiting = np.inf, [(0.0, start)]
        while waiting and waiting[0][0] < back_s:
            sum_s, event = heappop(waiting)
            if event != start and sum_s > least_s[event]:
                continue
            left -= first[event + 1] - first[event]
            for activity in range(first[event], first[event + 1]):
                reached, reached_s = target[activity], sum_s + slack_s[activity]
                if reached == start:
                    back_s = min(back_s, reached_s)
                elif reached_s < back_s and (searched_from[reached] != start or reached_s < least_s[reached]):
                    least_s[reached], searched_from[reached] = reached_s, start
                    heappush(waiting, (reached_s, reached))
        recovery_s[start] = back_s
        if left < 0:
            break
    return recovery_s


@compiled
def _spread(
    first: Ints, target: Ints, periods: Ints, slack_s: Floats, start: int, delay_s: float, horizon: int, limit: int
) -> tuple[list[tuple[float, float, float, float]], bool]:
    """Period by period, and the largest delay first, so that each event is final when it is first taken."""
    rows = [(0.0, 0.0, 0.0, 0.0)][:0]
    taken_in = np.full(len(first) - 1, -1)
    waiting = [(0, -delay_s, start, -1)]
    while waiting and waiting[0][0] <= horizon and len(rows) < limit:
        period, early_s, event, cause = heappop(waiting)
        if taken_in[event] < period:
            taken_in[event] = period
            rows.append((float(event), float(period), -early_s, float(cause)))
            for activity in range(first[event], first[event + 1]):
                if early_s + slack_s[activity] < -NEGLIGIBLE_S:
                    passed = (period + periods[activity], early_s + slack_s[activity], target[activity], activity)
                    heappush(waiting, passed)
    return rows, len(waiting) == 0
