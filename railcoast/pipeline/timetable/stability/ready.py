"""A ready event graph: `activities.csv` and, unless every activity states its periods, `events.csv`."""

from pathlib import Path

import polars as pl

from railcoast.pipeline.readers.table import Field, refuse_rows
from railcoast.pipeline.timetable.files import check_spelling, find, has_column, read_checked
from railcoast.pipeline.timetable.periodic.checks import check_times
from railcoast.pipeline.timetable.periodic.lines import FIELDS as LINE_FIELDS
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE
from railcoast.pipeline.timetable.periodic.measurements import Measurements
from railcoast.pipeline.timetable.stability.network import (
    MAX_ACTIVITIES,
    Network,
    at,
    graph_network,
    planned_duration_s,
    with_periods,
)

ACTIVITIES_FILE = "activities.csv"
MAX_PERIODS = 10_000

ACTIVITY_FIELDS = (
    Field("from_event", "text"),
    Field("to_event", "text"),
    Field("minimum_s", "number"),
    Field("kind", "text", required=False),
    Field("periods", "integer", required=False),
)
EVENT_FIELDS = (
    Field("event", "text"),
    Field("line", "text", required=False),
    Field("station", "text", required=False),
    Field("kind", "text", required=False),
    Field("planned_s", "number", required=False),
)


def is_graph(path: Path) -> bool:
    """A table of activities is known by its name, or else by its columns."""
    if (name := path.name.lower()) in (ACTIVITIES_FILE, LINES_FILE):
        return name == ACTIVITIES_FILE
    return has_column(path, "from_event", LINE_FIELDS)


def read_graph(path: Path, period_s: float, measurements: Measurements) -> Network:
    """The graph of the activities at `path`, with the `events.csv` beside it."""
    activities = _read(path, ACTIVITY_FIELDS).with_columns(pl.col("kind").fill_null("other"))
    outside = ~pl.col("periods").is_between(0, MAX_PERIODS)
    refuse_rows(activities, outside, path, "`periods` is {periods}", f"Give a whole number from 0 to {MAX_PERIODS}")
    events_path = find(path.parent, "events.csv")
    events = _read(events_path, EVENT_FIELDS) if events_path.exists() else _mentioned(activities)
    check_spelling(events_path, events, "station")
    activities = with_ends(path, events_path, events, activities)
    if activities["periods"].has_nulls():
        apart_s = at(events, "planned_s", "target") % period_s - at(events, "planned_s", "source") % period_s
        untimed = pl.col("periods").is_null() & apart_s.is_null()
        cause = "{from_event!r} to {to_event!r} has no `periods`"
        refuse_rows(activities, untimed, path, cause, "State them, or give both events a `planned_s` in events.csv")
        events, activities = _derive_periods(path, events, activities, period_s)
    return graph_network(period_s, events, activities, measurements)


def with_ends(path: Path, events_path: Path, events: pl.DataFrame, activities: pl.DataFrame) -> pl.DataFrame:
    """Adds `source` and `target`: the row numbers of `from_event` and `to_event`."""
    repeated = ~pl.col("event").is_first_distinct()
    refuse_rows(events, repeated, events_path, "event {event!r} is listed twice", "Give each event its own name")
    for name, end in (("from_event", "source"), ("to_event", "target")):
        numbers = events.select(pl.col("event").alias(name), pl.int_range(pl.len()).alias(end))
        activities = activities.join(numbers, on=name, how="left", maintain_order="left")
        remedy = f"Correct it, or add it to {events_path.name}"
        refuse_rows(activities, pl.col(end).is_null(), path, f"there is no event {{{name}!r}}", remedy)
    return activities


def _read(path: Path, fields: tuple[Field, ...]) -> pl.DataFrame:
    table = read_checked(path, fields, MAX_ACTIVITIES)
    check_times(path, table)
    return table.with_columns(pl.col("kind").str.to_lowercase())


def _mentioned(activities: pl.DataFrame) -> pl.DataFrame:
    names = pl.concat((activities["from_event"], activities["to_event"])).unique(maintain_order=True)
    unknown = {name: pl.lit(None, pl.String) for name in ("line", "station", "kind")}
    return (
        pl.DataFrame({"event": names}).with_row_index("row").with_columns(**unknown, planned_s=pl.lit(None, pl.Float64))
    )


def _derive_periods(
    path: Path, events: pl.DataFrame, activities: pl.DataFrame, period_s: float
) -> tuple[pl.DataFrame, pl.DataFrame]:
    timed = events.with_columns(pl.col("planned_s").fill_null(0))
    stated_s = at(timed, "planned_s", "target") - at(timed, "planned_s", "source") + period_s * pl.col("periods")
    activities = activities.with_columns(duration_s=pl.coalesce(stated_s, planned_duration_s(timed, period_s)))
    timed, activities = with_periods(path, timed, activities, period_s)
    return timed.with_columns(pl.when(events["planned_s"].is_not_null()).then("planned_s")), activities
