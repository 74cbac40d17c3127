"""A periodic timetable as events and the activities between them, whichever files it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.feed.pattern import FeedPattern
from railcoast.pipeline.timetable.periodic.measured import leg_times, with_delays, with_minimums
from railcoast.pipeline.timetable.periodic.measurements import Measurements
from railcoast.pipeline.timetable.periodic.model import HOUR_S, MINUTE_S
from railcoast.pipeline.timetable.stability.graph import Graph

MAX_ACTIVITIES = 5_000_000
MAX_RETIMING_ROUNDS = 1_000
WITHIN_TRAIN = ["run", "dwell"]
IDLE_S = 25 * MINUTE_S


@dataclass(frozen=True)
class Network:
    period_s: float
    events: pl.DataFrame
    """`event`; where known `line, station, kind, planned_s, position_m, delay_s`, its run's `origin, destination`."""
    activities: pl.DataFrame
    """`source, target` (row numbers of the events), `kind, periods, minimum_s, median_s, basis, pairing`."""
    names: Mapping[str, str] = field(default_factory=dict)
    """Full names of the stations."""
    notes: tuple[str, ...] = ()
    """What the reader assumed or left out."""
    missing: tuple[str, ...] = ()
    """`turns`, `headways` or both, where the network needs them and has none. It is then never called stable."""
    pattern: FeedPattern | None = None

    @property
    def has_plan(self) -> bool:
        return not self.events["planned_s"].has_nulls()

    @property
    def guesses_turns(self) -> bool:
        """Whether some turns of a feed are known from neither its blocks nor the measured vehicles."""
        return self.pattern is not None and "assumed" in self.activities["pairing"]

    def graph(self) -> Graph:
        source, target, periods = (self.activities[name].cast(pl.Int64) for name in ("source", "target", "periods"))
        columns = (source, target, self.activities["minimum_s"].cast(pl.Float64), periods)
        return Graph.of(self.events.height, *(column.to_numpy() for column in columns))


def train_ends(events: pl.DataFrame, activities: pl.DataFrame) -> pl.DataFrame:
    """The events from which neither the train nor its stock goes on."""
    goes_on = activities.filter(pl.col("kind").is_in([*WITHIN_TRAIN, "turn"]))["source"]
    return events.filter(~pl.int_range(pl.len()).is_in(goes_on.implode()))


def missing_kinds(events: pl.DataFrame, activities: pl.DataFrame, has_headways: bool = False) -> tuple[str, ...]:
    """Turns are needed where a train ends, and headways where two trains make the same run.

    `has_headways` says that they were derived from rules, which may give none. A graph with kinds of the user's own
    is taken to be complete, since those may be its turns and headways.
    """
    kinds = set(activities["kind"].unique())
    if not kinds <= {*WITHIN_TRAIN, "turn", "headway", "crossing", "connection"}:
        return ()
    runs = activities.filter(kind="run").select(**{end: at(events, "station", end) for end in ("source", "target")})
    is_missing = {
        "turns": "turn" not in kinds and not train_ends(events, activities).is_empty(),
        "headways": not (has_headways or kinds & {"headway", "crossing"}) and runs.drop_nulls().is_duplicated().any(),
    }
    return tuple(kind for kind, missing in is_missing.items() if missing)


def assumed_period(events: pl.DataFrame) -> str:
    """The note for a network that states no period. Twice the true one would make any timetable look stable."""
    halved = _within_half_an_hour(events)
    hint = "but every time lies in the first half hour: is it --period 30?" if halved else "as --period gives no other."
    return f"The period is taken as 60 min, {hint}"


def is_half_hourly(hourly: Network) -> bool:
    """Whether a network, read as hourly, has a train idle through an otherwise empty second half hour."""
    events = hourly.events
    planned_s = at(events, "planned_s", "target") - at(events, "planned_s", "source") + HOUR_S * pl.col("periods")
    idles = pl.col("kind").is_in(WITHIN_TRAIN) & (planned_s - pl.col("minimum_s") > IDLE_S)
    return _within_half_an_hour(events) and hourly.activities.select(idles.any()).item()


def _within_half_an_hour(events: pl.DataFrame) -> bool:
    return bool(events.select(pl.col("planned_s").max() < HOUR_S / 2).item())


def at(events: pl.DataFrame, column: str, end: str) -> pl.Expr:
    """A column of the events, looked up for the `source` or `target` of each activity."""
    return pl.lit(events[column]).gather(pl.col(end))


def planned_duration_s(events: pl.DataFrame, period_s: float) -> pl.Expr:
    """The time to the target's next occurrence, also where that is tighter than the minimum.

    Only an activity that would fall short by more than half a period is taken to last into a later one.
    """
    next_s = (at(events, "planned_s", "target") - at(events, "planned_s", "source")).round(3) % period_s
    later = ((pl.col("minimum_s") - next_s) / period_s - 0.5).ceil()
    return next_s + period_s * later.clip(lower_bound=(pl.col("source") == pl.col("target")).cast(pl.Float64))


def with_periods(
    path: Path, events: pl.DataFrame, activities: pl.DataFrame, period_s: float
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Brings the events into the period, and turns each activity's `duration_s` into the `periods` that it spans."""
    source, target = activities["source"].to_numpy(), activities["target"].to_numpy()
    planned_s = events["planned_s"].to_numpy() % period_s
    duration_s = activities["duration_s"].to_numpy()
    # A conflict in the plan has a negative duration. Across the start of the period it would span -1 periods, so its
    # target is counted to the next period instead, at a time before 0.
    for _ in range(MAX_RETIMING_ROUNDS):
        periods = np.rint((planned_s[source] + duration_s - planned_s[target]) / period_s).astype(np.int64)
        if (periods >= 0).all():
            return events.with_columns(planned_s=planned_s), activities.with_columns(periods=periods)
        planned_s[target[periods < 0]] -= period_s
    event = events["event"][int(target[periods.argmin()])]
    raise InputError(path, f"the planned order of the trains contradicts itself at {event!r}", "Check their times")


def graph_network(
    period_s: float, events: pl.DataFrame, activities: pl.DataFrame, measurements: Measurements
) -> Network:
    """A ready graph with measured minimums and delays. Its runs are known by the stations at their ends."""
    stops = events.select(station=pl.when(pl.col("kind").ne_missing("pass")).then("station"))
    route = {"origin": at(stops, "station", "source"), "destination": at(stops, "station", "target")}
    runs = activities.filter(kind="run").select(
        "source",
        "target",
        **route,
        line=at(events, "line", "target"),
        line_id=pl.lit(None, pl.String),
        planned_s=at(events, "planned_s", "target") - at(events, "planned_s", "source") + period_s * pl.col("periods"),
    )
    times = leg_times(runs, measurements)
    ends = [runs.select(*route, number=end, departs=end == "source") for end in ("source", "target")]
    run_at = pl.concat(ends).unique("number", keep="first")
    events = events.with_columns(number=pl.int_range(pl.len()), position_m=pl.lit(None, pl.Float64))
    events = events.join(run_at, on="number", how="left", maintain_order="left")
    # A run and the dwell before it both end at an event of that run.
    leg = (at(events, name, "target").alias(name) for name in ("line", *route))
    processes = activities.with_columns(
        *leg, process="kind", share=1.0, basis=pl.lit("given"), pairing=pl.lit(None, pl.String)
    )
    return Network(
        period_s,
        with_delays(events, times, pl.col("departs"), ~pl.col("departs")),
        with_minimums(processes, times),
        missing=missing_kinds(events, activities),
    )
