"""Activities and circuits as table rows, in the planner's own names."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Ints
from railcoast.pipeline.timetable.stability.network import WITHIN_TRAIN, Network, at


def describe_activities(network: Network) -> pl.DataFrame:
    events = network.events.with_columns(place=pl.coalesce(pl.col("station").replace(dict(network.names)), "event"))
    start, end = at(events, "place", "source"), at(events, "place", "target")
    feeder, line = at(events, "line", "source"), at(events, "line", "target")
    where = pl.when(start == end).then(pl.format("at {}", start)).otherwise(pl.format("{}–{}", start, end))
    who = pl.when(feeder != line).then(pl.format("({} to {})", feeder, line)).otherwise(pl.format("({})", line))
    apart_s = at(events, "planned_s", "target") - at(events, "planned_s", "source")
    planned_s = (apart_s + network.period_s * pl.col("periods")).round(3)
    return network.activities.select(
        *("source", "target", "kind", "periods", "minimum_s", "median_s", "basis", "pairing"),
        activity=pl.int_range(pl.len()),
        from_event=at(events, "event", "source"),
        to_event=at(events, "event", "target"),
        place=start,
        line=line,
        link=pl.concat_str("kind", where, separator=" "),
        label=pl.concat_str("kind", where, who, separator=" ", ignore_nulls=True),
        planned_s=planned_s,
        slack_s=(planned_s - pl.col("minimum_s")).round(3),
    )


def describe_circuits(
    circuits: Sequence[Ints], activities: pl.DataFrame, period_s: float, target_slack: float
) -> pl.DataFrame:
    """One row for each circuit, the worst first."""
    leaves = activities["source"].to_numpy()
    from_first_event = [np.roll(circuit, -int(leaves[circuit].argmin())) for circuit in circuits]
    steps = activities[np.concatenate([np.zeros(0, np.int64), *from_first_event])].with_columns(
        circuit=np.repeat(np.arange(len(circuits)), [len(circuit) for circuit in circuits])
    )
    links, measured = ~pl.col("kind").is_in(WITHIN_TRAIN), pl.col("median_s").is_not_null()
    summed = steps.group_by("circuit", maintain_order=True).agg(
        events="from_event",
        activities="activity",
        periods=pl.col("periods").sum(),
        total_s=pl.col("minimum_s").sum().round(3),
        median_s=pl.when(measured.any()).then(pl.coalesce("median_s", "minimum_s").sum()),
        measured_s=pl.col("minimum_s").filter(measured).sum(),
        lines=pl.col("line").drop_nulls().unique(maintain_order=True).str.join(", "),
        links=pl.col("link").filter(links).unique(maintain_order=True).str.join(", "),
        places="place",
        corners=pl.col("place").filter(links),
    )
    periods = pl.when(pl.col("periods") > 0).then("periods")
    cycle_time_s = pl.col("total_s") / periods
    needed_s = (pl.col("total_s") - periods * period_s * (1 - target_slack)).round(3)
    routes = [_route(*names) for names in summed.select("places", "corners").iter_rows()]
    return (
        summed.with_columns(
            pl.col("lines", "links").replace("", None),
            route=pl.Series(routes, dtype=pl.String),
            cycle_time_s=cycle_time_s,
            median_cycle_time_s=pl.col("median_s") / periods,
            measured_share=(pl.col("measured_s") / pl.col("total_s")).round(4),
            slack_s=period_s - cycle_time_s,
            slack_share=1 - cycle_time_s / period_s,
            needed_saving_s=needed_s.clip(lower_bound=0),
            verdict=pl.when(periods.is_null())
            .then(pl.lit("deadlock"))
            .when(cycle_time_s >= period_s)
            .then(pl.lit("unstable"))
            .when(needed_s > 0)
            .then(pl.lit("critical"))
            .otherwise(pl.lit("stable")),
        )
        .sort("slack_s", "periods", "route", pl.col("activities").list.first())
        .with_columns(rank=pl.int_range(1, pl.len() + 1))
    )


def _route(places: list[str], corners: list[str]) -> str:
    """`Gn–Wsm–Gn`: where the circuit turns or changes train, or every place if there are not two such."""
    names = corners if len(set(corners)) > 1 else places
    if places[0] in names:
        first = names.index(places[0])
        names = names[first:] + names[:first]
    names = [*names, names[0]]
    return "–".join(name for name, before in zip(names, [None, *names], strict=False) if name != before)
