"""From a periodic timetable and its rules to the event graph."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.timetable.periodic import PeriodicTimetable
from railcoast.pipeline.timetable.periodic.events import event_rows
from railcoast.pipeline.timetable.periodic.measured import measure_trains
from railcoast.pipeline.timetable.periodic.measurements import Measurements
from railcoast.pipeline.timetable.periodic.words import numbered_if_repeated
from railcoast.pipeline.timetable.stability import links
from railcoast.pipeline.timetable.stability.assumptions import headway_notes, turn_notes
from railcoast.pipeline.timetable.stability.network import Network, missing_kinds, with_periods
from railcoast.pipeline.timetable.stability.settings import NetworkSettings, check_settings
from railcoast.pipeline.timetable.stability.single_track import crossings
from railcoast.pipeline.timetable.stability.turns import turns

LINK_TYPES = (pl.Int64, pl.Int64, pl.String, pl.Float64, pl.String, pl.Float64, pl.String)
HIDDEN_DWELLS = (
    "At {} the timetable gives one time for arrival and departure. The arrival is taken to lie the measured minimum "
    "dwell before it."
)


def build_network(
    timetable: PeriodicTimetable, settings: NetworkSettings, measurements: Measurements, path: Path
) -> Network:
    """`path` is the file to name in an error about a rule that does not fit the timetable."""
    check_settings(path, timetable, settings)
    period_s = timetable.period_s
    rows = measure_trains(event_rows(timetable, settings), measurements)
    link_schema = dict(zip(links.Link._fields, LINK_TYPES, strict=True))
    between_trains = pl.DataFrame(list(_links(path, timetable, settings, measurements)), link_schema, orient="row")
    events = _events(rows, timetable)
    activities = pl.concat((_runs_and_dwells(rows), between_trains), how="diagonal")
    notes = [*turn_notes(timetable, events, activities), *headway_notes(timetable, activities, settings)]
    missing = missing_kinds(events, activities, has_headways=True)

    hidden_s = _hidden_dwells_s(rows)
    if hidden_dwells := int((hidden_s > 0).sum()):
        events, activities = _with_earlier_events(events, activities, hidden_s)
        notes.append(HIDDEN_DWELLS.format(counted(hidden_dwells, "stop")))
    events, activities = with_periods(path, events, activities, period_s)
    # Of two activities between the same two events only the longer binds, as a turn does over a crossing.
    binding = pl.int_range(pl.len()) == pl.col("minimum_s").arg_max()
    activities = activities.filter(binding.over("source", "target", "periods"))
    return Network(period_s, events, activities, timetable.names, tuple(notes), missing)


def _links(
    path: Path, timetable: PeriodicTimetable, settings: NetworkSettings, measurements: Measurements
) -> Iterator[links.Link]:
    trains, period_s = links.numbered(timetable.trains()), timetable.period_s
    yield from turns(timetable, trains, settings, measurements.turns)
    yield from crossings(path, trains, settings, period_s)
    yield from links.headways(timetable, trains, settings, measurements.headways)
    for rule in settings.connections:
        found = list(links.held(rule, trains, settings, period_s))
        if not found:
            cause = f"nobody can change from {rule.from_line!r} to {rule.to_line!r} at {rule.station!r}"
            raise InputError(path, cause, "Check that both stop there, in the directions given", "connections")
        yield from found


def _events(rows: pl.DataFrame, timetable: PeriodicTimetable) -> pl.DataFrame:
    """Named as a planner would find them: `30500 to Rd: Wsm dep 16:00`. A feed's stations go by their full names."""
    second = (pl.col("time_s") % timetable.period_s).round().cast(pl.Int64)
    clock = pl.format("{}:{}", second // 60, (second % 60).cast(pl.String).str.zfill(2))
    names = dict(timetable.names) if timetable.is_from_feed else {}
    towards, station = (pl.col(column).replace(names) for column in ("towards", "station"))
    name = pl.format("{} to {}: {} {} {}", "line", towards, station, pl.col("event").str.head(3), clock)
    return rows.select(
        "line",
        "station",
        "position_m",
        "delay_s",
        "origin",
        "destination",
        event=name,
        kind=pl.when("stops").then("event").otherwise(pl.lit("pass")),
        planned_s="time_s",
    ).with_columns(numbered_if_repeated("event"))


def _hidden_dwells_s(rows: pl.DataFrame) -> pl.Series:
    """For each arrival that is planned at the time of its departure, the measured minimum dwell. Otherwise 0."""
    is_measured_dwell = (pl.col("event") == "departure") & (pl.col("basis") == "measured")
    is_hidden = is_measured_dwell & (pl.col("time_s").diff() == 0)
    dwell_s = pl.when(is_hidden).then("minimum_s").shift(-1).fill_null(0)
    run_s = pl.col("time_s").diff().clip(lower_bound=0).fill_null(0)
    return rows.select(pl.min_horizontal(dwell_s, run_s)).to_series()


def _with_earlier_events(
    events: pl.DataFrame, activities: pl.DataFrame, earlier_s: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    longer_s = earlier_s.gather(activities["source"]) - earlier_s.gather(activities["target"])
    return events.with_columns(pl.col("planned_s") - earlier_s), activities.with_columns(
        pl.col("duration_s") + longer_s
    )


def _runs_and_dwells(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(
        "minimum_s",
        "median_s",
        "basis",
        source=pl.int_range(pl.len()) - 1,
        target=pl.int_range(pl.len()),
        kind=pl.col("event").replace({"arrival": "run", "departure": "dwell"}),
        duration_s=pl.col("time_s").diff().over("train"),
    ).drop_nulls("duration_s")
