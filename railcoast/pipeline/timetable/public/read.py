"""The trains to publish: from a table of their events, or from the periodic timetable."""

from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.readers.table import Field, refuse_rows
from railcoast.pipeline.tables.timetable import TRAIN_EVENTS
from railcoast.pipeline.timetable.files import check_size, check_spelling, entries, find, has_column, read_checked
from railcoast.pipeline.timetable.periodic import PeriodicTimetable
from railcoast.pipeline.timetable.periodic.checks import check_times
from railcoast.pipeline.timetable.periodic.events import event_rows
from railcoast.pipeline.timetable.periodic.lines import FIELDS as LINE_FIELDS
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE
from railcoast.pipeline.timetable.periodic.measured import measure_trains
from railcoast.pipeline.timetable.periodic.measurements import Measurements
from railcoast.pipeline.timetable.periodic.read import is_netzgrafik, read_periodic
from railcoast.pipeline.timetable.periodic.words import clock, numbered_if_repeated
from railcoast.pipeline.timetable.public.settings import PublicSettings

WORKING_FILE = "working.csv"
MAX_EVENTS = 20_000
MAX_EVENTS_OF_TRAIN = 300

SHORT_EVENTS = {"arr": "arrival", "dep": "departure"}
FIELDS = (
    Field("point", "text", aliases=("station",)),
    Field("event", "text"),
    Field("train", "text", required=False),
    *(
        Field(name, "number", required=False)
        for name in ("working_s", "base_s", "minimum_s", "not_before_s", "fixed_s")
    ),
    *(Field(name, "flag", required=False) for name in ("public", "bottleneck")),
)


def main_file(folder: Path) -> Path | None:
    exports = list(filter(is_netzgrafik, entries(folder)))
    files = (find(folder, WORKING_FILE), find(folder, LINES_FILE), *(exports if len(exports) == 1 else ()))
    return next(filter(Path.exists, files), None)


def read_events(path: Path, settings: PublicSettings) -> pl.DataFrame:
    """Each train's events in running order. `working_s` is empty where the flow timetable is still to be built."""
    periodic = is_netzgrafik(path) or (not has_column(path, "event", LINE_FIELDS) and has_column(path, "line", FIELDS))
    return periodic_events(read_periodic(path, settings.period_min), settings) if periodic else _from_table(path)


def with_minimums(path: Path, rows: pl.DataFrame, settings: PublicSettings, measurements: Measurements) -> pl.DataFrame:
    """The events with the bottleneck marked, and with a minimum time for the process that ends at each."""
    check_size(path, rows, MAX_EVENTS)
    if rows["train"].unique_counts().to_numpy().max() > MAX_EVENTS_OF_TRAIN:
        raise InputError(path, f"a train has over {MAX_EVENTS_OF_TRAIN} events", "Tell the trains apart, or shorten it")
    for point in set(settings.bottleneck) - set(rows["point"]):
        raise InputError(
            path, f"the bottleneck's {point!r} is not in it", f"The nearest is {nearest(point, rows['point'])!r}"
        )
    stops, first = pl.col("event") != "pass", pl.col("train").is_first_distinct()
    rows = rows.with_columns(
        station="point",
        stops=stops,
        time_s=pl.coalesce("base_s", "working_s"),
        public=stops & pl.col("public").fill_null(True),
        bottleneck=pl.col("bottleneck").fill_null(False) | pl.col("point").is_in(settings.bottleneck),
        minimum_s=pl.when(~first).then("minimum_s"),
        basis=pl.when(~first).then("basis"),
    )
    if rows["working_s"].has_nulls() and not rows["bottleneck"].any():
        raise InputError(path, "base times need a bottleneck", "Mark its rows, or call the times `working_s`")
    rows = measure_trains(rows, measurements)
    cause = "the process up to the {event} at {point!r} has no minimum"
    refuse_rows(
        rows, ~first & pl.col("minimum_s").is_null(), path, cause, "Give `minimum_s`, or measured process times"
    )
    return rows


def _from_table(path: Path) -> pl.DataFrame:
    rows = read_checked(path, FIELDS, MAX_EVENTS)
    rows = rows.with_columns(pl.col("event").str.to_lowercase().replace(SHORT_EVENTS), basis=pl.lit("given"))
    for column in ("point", "train"):
        check_spelling(path, rows, column)
    check_times(path, rows)
    refuse_rows(
        rows, ~pl.col("event").is_in(TRAIN_EVENTS), path, "{event!r} is no event", "Write arrival, departure or pass"
    )
    unnamed = pl.col("train").is_null() & pl.col("train").is_not_null().any()
    refuse_rows(rows, unnamed, path, "`train` is empty", "Name the train in every row, or in none")
    refuse_rows(rows, pl.len().over("train") == 1, path, "the train has only this event", "Add its others")
    rows = rows.sort(pl.col("row").min().over("train"), "row")
    given = [column for column in ("working_s", "base_s") if rows[column].count()]
    if not given:
        raise InputError(path, "there are no times", "Give `working_s`, or `base_s` to have a flow timetable built")
    for column in given:
        refuse_rows(rows, pl.col(column).is_null(), path, f"`{column}` is empty", "Give it in every row, or in none")
        falls = pl.col(column).diff().over("train") < 0
        remedy = "Keep the rows in running order, and count on past the hour: 3660 for one minute past"
        refuse_rows(rows, falls, path, f"`{column}` goes back to {{{column}:g}}", remedy)
    before = pl.col("event", "point").shift().over("train").name.suffix("_before")
    dwells = (pl.col("event") == "departure") & (pl.col("point") == pl.col("point_before"))
    misfit = (
        pl.when(pl.col("event_before") == "arrival").then(~dwells).otherwise(pl.col("point") == pl.col("point_before"))
    )
    cause = "the {event} at {point!r} cannot follow the {event_before} at {point_before!r}"
    remedy = "After an arrival comes the departure from that point; another train needs its own `train`"
    refuse_rows(rows.with_columns(before), misfit, path, cause, remedy)
    return rows.with_columns(line="train", line_id=pl.lit(None, pl.String))


def periodic_events(timetable: PeriodicTimetable, settings: PublicSettings) -> pl.DataFrame:
    """With a bottleneck the periodic timetable is the base; without one it is the working timetable."""
    trains = timetable.trains()
    names = pl.Series(
        [train.name or f"{train.line} from {train.origin} {clock(train.departure_s)}" for train in trains]
    )
    labels = names.to_frame("name").select(numbered_if_repeated("name")).to_series()
    once_in_passing = pl.col("stops") | (pl.col("event") == "arrival") | pl.col("train").is_first_distinct()
    events = event_rows(timetable, settings).filter(once_in_passing)
    absent = {name: pl.lit(None, pl.Float64) for name in ("working_s", "base_s", "not_before_s", "fixed_s")}
    return events.select(
        "minimum_s",
        "basis",
        "line",
        "line_id",
        point_name=pl.col("station").replace_strict(dict(timetable.names), default=None, return_dtype=pl.String),
        train=pl.lit(labels).gather(pl.col("train")),
        point="station",
        event=pl.when("stops").then("event").otherwise(pl.lit("pass")),
        public=True,
        bottleneck=False,
        **absent | {"base_s" if settings.bottleneck else "working_s": pl.col("time_s")},
    )
