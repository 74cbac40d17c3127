"""From a network to the answers: circuits, recovery times, savings and the spread of a delay."""

from dataclasses import dataclass
from math import ceil

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.fits import DELAY_PERCENTILES
from railcoast.pipeline.tables.timetable import Activities, Circuits, DelaySpread, Events
from railcoast.pipeline.timetable.periodic.model import HOUR_S, MINUTE_S
from railcoast.pipeline.timetable.stability import delays, savings
from railcoast.pipeline.timetable.stability.circuits import WORST_LISTED, all_circuits, deadlocks, worst_circuits
from railcoast.pipeline.timetable.stability.describe import describe_activities, describe_circuits
from railcoast.pipeline.timetable.stability.graph import Graph
from railcoast.pipeline.timetable.stability.howard import Solution, solve
from railcoast.pipeline.timetable.stability.network import Network

DEFAULT_DELAY_MIN = 5.0
HORIZON_S = 24 * HOUR_S
GOOD_DELAY_S = {50: 60, 90: 180}
"""By percentile, the delay under which operation counts as good (Goverde and Weeda, CVS 2008)."""


@dataclass(frozen=True)
class Stability:
    """The four tables, as published, and what they rest on."""

    circuits: pl.DataFrame
    events: pl.DataFrame
    activities: pl.DataFrame
    delay_spread: pl.DataFrame
    delay_settles: bool
    """Whether the given delay dies out within a day."""
    lists_every_circuit: bool
    target_slack: float
    network: Network
    notes: tuple[str, ...]

    def tables(self) -> Tables:
        return {
            Circuits: self.circuits,
            Events: self.events,
            Activities: self.activities,
            DelaySpread: self.delay_spread,
        }


def analyse(
    network: Network, target_slack: float, delay_min: float = DEFAULT_DELAY_MIN, delay_at: str | None = None
) -> Stability:
    start = _delayed_event(network, delay_min, delay_at)
    graph, period_s = network.graph(), network.period_s
    deadlock_circuits, in_deadlock = deadlocks(graph)
    solution = solve(graph.only(~in_deadlock) if deadlock_circuits else graph)

    every = all_circuits(graph.only(graph.on_circuit))
    listed = deadlock_circuits[:WORST_LISTED] + worst_circuits(solution) if every is None else every
    activities = describe_activities(network)
    circuits = describe_circuits(listed, activities, period_s, target_slack)
    if network.missing:
        circuits = circuits.with_columns(pl.col("verdict").replace("stable", "incomplete"))
    worst_activities = circuits["activities"].head(WORST_LISTED).explode().drop_nulls()
    critical = activities["source"].gather(worst_activities).to_numpy()

    deadlocked = np.isin(np.arange(graph.events), graph.source[in_deadlock])
    growing = deadlocked | (solution.cycle_time_s > period_s)
    slack_s = activities["slack_s"].to_numpy()[graph.activity]
    standing_s = delays.standing_delays(graph, slack_s, growing) if network.has_plan else np.full(graph.events, np.nan)
    events = _events(network, solution, activities, critical, deadlocked)

    if start is None and network.has_plan and len(graph):
        start = int(critical[0] if len(critical) else graph.source[0])
    spread, settles = _spread(network, graph, slack_s, standing_s, start, delay_min * MINUTE_S)
    saving_s = _savings(solution, activities.height, period_s * (1 - target_slack))

    return Stability(
        Circuits.conform(circuits),
        Events.conform(events.with_columns(standing_delay_s=np.where(np.isinf(standing_s), np.nan, standing_s))),
        Activities.conform(activities.with_columns(saving_s=saving_s)),
        DelaySpread.conform(spread),
        settles,
        every is not None,
        target_slack,
        network,
        (*network.notes, *_limits_met(network, events, saving_s)),
    )


def _delayed_event(network: Network, delay_min: float, name: str | None) -> int | None:
    if not 0 < delay_min * MINUTE_S <= HORIZON_S:
        raise InputError(
            "--delay", f"{delay_min:g} is no delay", f"Give minutes above 0, up to {HORIZON_S / MINUTE_S:g}"
        )
    if name is None:
        return None
    if not network.has_plan:
        raise InputError("--at", "a delay needs planned times", "Give every event a `planned_s` in events.csv")
    names = network.events["event"]
    matches = (names == name).arg_true() if name in names else names.str.contains(name, literal=True).arg_true()
    if len(matches) == 1:
        return int(matches[0])
    if matches.is_empty():
        raise InputError("--at", f"there is no event {name!r}", f"The nearest is {nearest(name, names.head(10_000))!r}")
    examples = " or ".join(map(repr, names.gather(matches.head(3))))
    raise InputError("--at", f"{len(matches)} events match {name!r}", f"Choose one, such as {examples}")


def _events(
    network: Network, solution: Solution, activities: pl.DataFrame, critical: Ints, deadlocked: Flags
) -> pl.DataFrame:
    critical_first = pl.Series(np.append(critical, np.arange(network.events.height))).unique(maintain_order=True)
    recovery_s = delays.recovery_times(solution, network.period_s, critical_first.to_numpy())
    buffers = activities.group_by(number=pl.col("source").cast(pl.Int64)).agg(buffer_s=pl.col("slack_s").min())
    good = [pl.col("delay_s").list.get(DELAY_PERCENTILES.index(at)) < limit_s for at, limit_s in GOOD_DELAY_S.items()]
    return network.events.with_columns(
        pl.Series("cycle_time_s", np.where(deadlocked, np.nan, solution.cycle_time_s)),
        pl.Series("recovery_s", np.where(deadlocked, 0, recovery_s).round(3)),
        number=pl.int_range(pl.len()),
        station_name=pl.col("station").replace_strict(dict(network.names), default=None, return_dtype=pl.String),
        punctual=pl.all_horizontal(good),
    ).join(buffers, on="number", how="left", maintain_order="left")


def _spread(
    network: Network, graph: Graph, slack_s: Floats, standing_s: Floats, start: int | None, delay_s: float
) -> tuple[pl.DataFrame, bool]:
    if start is None:
        return DelaySpread.create_empty(), True
    # The delay comes on top of the standing delays, which move the events and so change the slack between them.
    moved_s = np.where(np.isinf(standing_s), 0, standing_s)
    slack_s = slack_s + moved_s[graph.target] - moved_s[graph.source]
    rows, settles = delays.spread(graph, slack_s, start, delay_s, ceil(HORIZON_S / network.period_s))
    event, period, cause = rows[:, [0, 1, 3]].astype(np.int64).T
    planned_s = network.events["planned_s"].to_numpy()
    spread = network.events[event].select(
        "event",
        "line",
        "station",
        period=period,
        after_s=planned_s[event] + period * network.period_s - planned_s[start],
        delay_s=rows[:, 2].round(3),
        activity=pl.Series([None, *graph.activity[cause[1:]].tolist()], dtype=pl.Int64),
    )
    in_time = spread.sort(pl.col("activity").is_not_null(), "after_s", maintain_order=True)
    return in_time, settles and not np.isinf(standing_s[event]).any()


def _savings(solution: Solution, activities: int, cycle_time_s: float) -> Floats:
    tight = solution.cyclic.only(solution.cycle_time_s[solution.cyclic.source] > cycle_time_s)
    saving_s = np.zeros(activities)
    solvable = len(tight) <= savings.MAX_ACTIVITIES
    saving_s[tight.activity] = savings.smallest_savings(tight, cycle_time_s) if solvable else np.nan
    return saving_s


def _limits_met(network: Network, events: pl.DataFrame, saving_s: Floats) -> list[str]:
    unsearched = events.filter(pl.col("cycle_time_s").is_not_nan() & pl.col("recovery_s").is_nan()).height
    notes = {
        "Without planned times, activities have no slack and no delay is followed.": not network.has_plan,
        f"The network is too large to give the recovery time of {unsearched:,} of its events.": unsearched,
        f"No savings are given: over {savings.MAX_ACTIVITIES:,} activities are involved.": np.isnan(saving_s).any(),
    }
    return [note for note, applies in notes.items() if applies]
