"""LinTim's periodic event-activity network with its timetable."""

import re
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.table import refuse_rows
from railcoast.pipeline.readers.text import read_text
from railcoast.pipeline.timetable.files import check_size, find
from railcoast.pipeline.timetable.periodic.checks import check_times
from railcoast.pipeline.timetable.periodic.model import HOUR_S, LONGEST_S, MINUTE_S
from railcoast.pipeline.timetable.stability.network import (
    MAX_ACTIVITIES,
    Network,
    assumed_period,
    at,
    measure_graph,
    planned_duration_s,
    with_periods,
)
from railcoast.pipeline.timetable.stability.ready import with_ends

ACTIVITIES, EVENTS, TIMETABLE = "Activities-periodic.giv", "Events-periodic.giv", "Timetable-periodic.tim"
KINDS = {"drive": "run", "wait": "dwell", "turnaround": "turn", "change": "connection"}


def read_lintim(path: Path, period_s: float | None, times: pl.DataFrame, hold_connections: bool) -> Network:
    """The network of the activities at `path`, with the events and the timetable beside it."""
    config = _config(path.parent)
    unit_s = MINUTE_S / config.get("time_units_per_minute", 1)
    stated_s = period_s or unit_s * config.get("period_length", 0)
    period_s = stated_s or HOUR_S
    events = _events(find(path.parent, EVENTS), find(path.parent, TIMETABLE), unit_s)
    rows = _rows(path, ("index", "kind", "from_event", "to_event", "minimum_s", "maximum_s"), unit_s)
    check_times(path, rows.drop("maximum_s"))
    rows = with_ends(path, find(path.parent, EVENTS), events, rows)
    unused = ["sync"] if hold_connections else ["sync", "change"]
    activities = _with_durations(events, rows.filter(~pl.col("kind").is_in(unused)), period_s)
    events, activities = with_periods(path, events, activities.with_columns(pl.col("kind").replace(KINDS)), period_s)
    unheld = 0 if hold_connections else rows.filter(kind="change").height
    notes = [f"No train waits for any of the {unheld:,} changes; --hold-connections holds them."] if unheld else []
    notes += [] if stated_s else [assumed_period(events)]
    return Network(period_s, *measure_graph(events, activities, times), _stop_names(path.parent), tuple(notes))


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
    timetable = _rows(timetable_path, ("event", "planned_s"), unit_s)
    check_times(timetable_path, timetable)
    repeated = ~pl.col("event").is_first_distinct()
    refuse_rows(timetable, repeated, timetable_path, "event {event} has a second time", "Keep one")
    events = _rows(path, ("event", "kind", "station", "line"), unit_s)
    events = events.join(timetable.drop("row"), on="event", how="left", maintain_order="left")
    refuse_rows(events, pl.col("planned_s").is_null(), path, "event {event} has no time", f"Add it to {TIMETABLE}")
    return events


def _rows(path: Path, columns: tuple[str, ...], unit_s: float) -> pl.DataFrame:
    """The first columns of a LinTim file, which go by position. Those named `_s` are times in its unit."""
    cells = pl.col("text").str.replace("#.*", "").str.strip_chars()
    lines = pl.DataFrame({"text": read_text(path).splitlines()}, {"text": pl.String}).with_row_index("row", offset=1)
    table = lines.filter(cells != "").select(
        "row",
        *(
            cells.str.split(";").list.get(index, null_on_oob=True).str.strip_chars(' \t"').alias(name)
            for index, name in enumerate(columns)
        ),
    )
    check_size(path, table, MAX_ACTIVITIES)
    remedy = f"Give {len(columns)} or more values, separated by semicolons"
    refuse_rows(table, pl.col(columns[-1]).is_null(), path, "the row is too short", remedy)
    for name in (name for name in columns if name.endswith("_s")):
        number = pl.col(name).cast(pl.Float64, strict=False)
        refuse_rows(
            table, number.is_null(), path, f"{{{name}!r}} is not a time", "Give a number, or start the row with #"
        )
        table = table.with_columns(number * unit_s)
    return table


def _basis_file(folder: Path, name: str) -> Path | None:
    """The file beside the network, or in the data set's `basis` folder."""
    return next(filter(Path.is_file, (folder / name, folder.resolve().parent / "basis" / name)), None)


def _stop_names(folder: Path) -> dict[str, str]:
    path = _basis_file(folder, "Stop.giv")
    return dict(_rows(path, ("stop", "code", "name"), 1).select("stop", "name").iter_rows()) if path else {}


def _config(folder: Path) -> dict[str, int]:
    """The period and the time unit from `Config.cnf`."""
    path = _basis_file(folder, "Config.cnf")
    if path is None:
        return {}
    found = re.findall(r'^\s*(period_length|time_units_per_minute)\s*;\s*"?([^\s"#]*)', read_text(path), re.MULTILINE)
    for key, value in found:
        if not re.fullmatch("[0-9]{1,6}", value) or not 0 < int(value) <= LONGEST_S:
            raise InputError(path, f"the value is {value!r}", f"Give a whole number from 1 to {LONGEST_S:g}", key)
    return {key: int(value) for key, value in found}
