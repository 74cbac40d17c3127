"""What delays do: those built into the plan, how much an event can recover, and how one delay spreads."""

from heapq import heapify, heappop, heappush

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled
from railcoast.pipeline.timetable.stability.graph import Graph
from railcoast.pipeline.timetable.stability.howard import Solution

NEGLIGIBLE_S = 1e-3
"""Times are rounded to milliseconds, so a smaller delay is rounding error."""
RECOVERY_BUDGET = 100_000_000
"""Activities visited over all the searches for recovery times. Chosen to keep them to a few seconds."""
HEAD_START = 0.05
"""Share of that budget by which the searches may run ahead of an even spread over the events, before they end."""
MAX_DELAYED_EVENTS = 1_000_000


def standing_delays(graph: Graph, slack_s: Floats, growing: Flags) -> Floats:
    """The delay of each event that returns in every period, in s. Infinite at the `growing` events and after them.

    These are the least delays with delay[target] ≥ delay[source] − slack for every activity.
    """
    delay_s = np.where(growing, np.inf, 0)
    can_pass_on = growing.copy()
    can_pass_on[graph.source[slack_s < 0]] = True
    largest_first = [(-float(delay_s[event]), event) for event in np.flatnonzero(can_pass_on).tolist()]
    heapify(largest_first)
    while largest_first:
        negated_s, event = heappop(largest_first)
        if -negated_s != delay_s[event]:
            continue  # The event has since been given a larger delay.
        for activity in range(graph.first[event], graph.first[event + 1]):
            reached = int(graph.target[activity])
            passed_on_s = float(delay_s[event] - slack_s[activity])
            if passed_on_s > delay_s[reached] + NEGLIGIBLE_S:
                delay_s[reached] = passed_on_s
                heappush(largest_first, (-passed_on_s, reached))
    return delay_s


def recovery_times(solution: Solution, period_s: float, events: Ints) -> Floats:
    """The least slack of any circuit through each event, in s: the largest delay that does not come back to it.

    It is 0 in an unstable component, and NaN on no circuit. `events` are searched in order while the budget lasts.
    """
    graph, earliest_s = solution.cyclic, solution.earliest_s
    # Against the earliest times no slack is negative, as Dijkstra's search needs. A circuit's sum is the same.
    slack_s = earliest_s[graph.target] - earliest_s[graph.source] + period_s * graph.periods - graph.minimum_s
    stable = events[solution.cycle_time_s[events] < period_s]
    recovery_s = np.full(graph.events, np.nan)
    scratch = (np.zeros(graph.events), np.full(graph.events, -1))
    _least_returns(graph.first, graph.target, slack_s.clip(0), stable, RECOVERY_BUDGET, *scratch, recovery_s)
    return np.where(solution.cycle_time_s >= period_s, 0, recovery_s)


def spread(graph: Graph, slack_s: Floats, start: int, delay_s: float, horizon: int) -> tuple[Floats, bool]:
    """Rows of event, period, delay and the activity that brought it; and whether it ends within `horizon` periods.

    Events are taken period by period, and the largest delay first, so that each is final when it is first taken.
    """
    first, target, periods = graph.first.tolist(), graph.target.tolist(), graph.periods.tolist()
    buffers_s = slack_s.clip(0).tolist()
    rows: list[tuple[int, int, float, int]] = []
    last_period = [-1] * graph.events
    waiting = [(0, -float(delay_s), start, -1)]
    while waiting and waiting[0][0] <= horizon and len(rows) < MAX_DELAYED_EVENTS:
        period, negated_s, event, cause = heappop(waiting)
        if last_period[event] >= period:
            continue
        last_period[event] = period
        late_s = -negated_s
        rows.append((event, period, late_s, cause))
        for activity in range(first[event], first[event + 1]):
            passed_on_s = late_s - buffers_s[activity]
            if passed_on_s > NEGLIGIBLE_S:
                heappush(waiting, (period + periods[activity], -passed_on_s, target[activity], activity))
    return np.array(rows, np.float64), not waiting


@compiled
def _least_returns(
    first: Ints,
    target: Ints,
    slack_s: Floats,
    events: Ints,
    budget: int,
    least_s: Floats,
    searched_from: Ints,
    recovery_s: Floats,
) -> None:
    """Dijkstra's search from each event, which ends when it is back. scipy's search would visit every event."""
    budget_left = HEAD_START * budget
    for start in events:
        budget_left += budget / len(events)
        back_s = np.inf
        waiting = [(0.0, start)]
        while waiting and waiting[0][0] < back_s:
            sum_s, event = heappop(waiting)
            if event != start and sum_s > least_s[event]:
                continue
            budget_left -= first[event + 1] - first[event]
            for activity in range(first[event], first[event + 1]):
                reached = target[activity]
                reached_s = sum_s + slack_s[activity]
                is_shorter = searched_from[reached] != start or reached_s < least_s[reached]
                if reached == start:
                    back_s = min(back_s, reached_s)
                elif reached_s < back_s and is_shorter:
                    least_s[reached] = reached_s
                    searched_from[reached] = start
                    heappush(waiting, (reached_s, reached))
        recovery_s[start] = back_s
        if budget_left < 0:
            break
