"""A periodic event-activity network with its timetable, as LinTim and TimPassLib write it."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from railcoast.pipeline.readers.table import refuse_rows
from railcoast.pipeline.timetable.periodic.checks import check_times
from railcoast.pipeline.timetable.periodic.measurements import Measurements
from railcoast.pipeline.timetable.periodic.model import HOUR_S
from railcoast.pipeline.timetable.stability.lintim_files import network_files, read_config, read_positional, stop_names
from railcoast.pipeline.timetable.stability.network import (
    Network,
    assumed_period,
    at,
    graph_network,
    planned_duration_s,
    with_periods,
)
from railcoast.pipeline.timetable.stability.ready import with_ends

ACTIVITY_COLUMNS = ("index", "kind", "from_event", "to_event", "minimum_s", "maximum_s")
KINDS = {"drive": "run", "wait": "dwell", "turnaround": "turn", "change": "connection"}


def read_lintim(path: Path, period_s: float | None, measurements: Measurements, hold_connections: bool) -> Network:
    """The network of the activities at `path`, with the events and the timetable beside it."""
    events_path, timetable_path, config_path = network_files(path)
    config = read_config(config_path)
    stated_s = period_s or config.period_s
    period_s = stated_s or HOUR_S
    events = _events(events_path, timetable_path, config.unit_s)
    rows = read_positional(path, ACTIVITY_COLUMNS, config.unit_s)
    check_times(path, rows.drop("maximum_s"))
    rows = with_ends(path, events_path, events, rows)
    unused = ["sync"] if hold_connections else ["sync", "change"]
    activities = _with_durations(events, rows.filter(~pl.col("kind").is_in(unused)), period_s)
    events, activities = with_periods(path, events, activities.with_columns(pl.col("kind").replace(KINDS)), period_s)
    unheld = 0 if hold_connections else rows.filter(kind="change").height
    notes = [f"No train waits for any of the {unheld:,} changes; --hold-connections holds them."] if unheld else []
    notes += [f"The configuration includes {name!r}, which is missing." for name in config.missing]
    notes += [] if stated_s else [assumed_period(events)]
    network = graph_network(period_s, events, activities, measurements)
    return replace(network, names=stop_names(path.parent), notes=tuple(notes))


def _with_durations(events: pl.DataFrame, activities: pl.DataFrame, period_s: float) -> pl.DataFrame:
    """Planned durations, and the second order of each headway."""
    minimum_s, maximum_s = pl.col("minimum_s"), pl.col("maximum_s")
    apart_s = at(events, "planned_s", "target") - at(events, "planned_s", "source")
    # LinTim's own reading, the first time from the lower bound, holds wherever the timetable keeps to the bounds.
    feasible_s = minimum_s + (apart_s - minimum_s).round(3) % period_s
    activities = activities.with_columns(
        duration_s=pl.when(pl.col("kind") == "headway")
        .then(apart_s % period_s)
        .when(feasible_s <= maximum_s)
        .then(feasible_s)
        .otherwise(planned_duration_s(events, period_s))
    )
    reversed_headways = activities.filter(kind="headway").with_columns(
        source="target",
        target="source",
        minimum_s=pl.when(maximum_s < period_s).then(period_s - maximum_s).otherwise(minimum_s),
        duration_s=period_s - pl.col("duration_s"),
    )
    return pl.concat((activities, reversed_headways))


def _events(path: Path, timetable_path: Path, unit_s: float) -> pl.DataFrame:
    timetable = read_positional(timetable_path, ("event", "planned_s"), unit_s)
    check_times(timetable_path, timetable)
    repeated = ~pl.col("event").is_first_distinct()
    refuse_rows(timetable, repeated, timetable_path, "event {event} has a second time", "Keep one")
    events = read_positional(path, ("event", "kind", "station", "line"), unit_s)
    events = events.join(timetable.drop("row"), on="event", how="left", maintain_order="left")
    untimed = pl.col("planned_s").is_null()
    refuse_rows(events, untimed, path, "event {event} has no time", f"Add it to {timetable_path.name}")
    return events
