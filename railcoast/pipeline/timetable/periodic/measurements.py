"""The published tables of measured times, as the timetable tools read them."""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.tables.line_times import LineProcessTimes
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.tables.traffic import Headways, TurnTimes
from railcoast.pipeline.timetable.periodic.model import HOUR_S

ROUTE = ["origin", "destination"]
TIMES = ["p10_s", "p50_s", "start_delay_s", "end_delay_s"]
_USED: dict[type[Table], list[str]] = {
    ProcessTimes: [*ROUTE, "process", "enough", *TIMES],
    LineProcessTimes: ["line", *ROUTE, "process", "enough", "from_hour", "to_hour", "planned_s", *TIMES],
    TurnTimes: ["station", "arriving_line", "departing_line", "count", "enough", "planned_s", "p10_s", "p50_s"],
    Headways: ["station", "event", "direction", "leading_line", "following_line", "enough", "p10_s"],
    Stations: ["station", "name", "lat", "lon"],
}


@dataclass(frozen=True)
class Measurements:
    """Each frame has no rows where its table is absent."""

    pooled: pl.DataFrame
    """Of `process_times`, the rows with enough measurements."""
    by_line: pl.DataFrame
    turns: pl.DataFrame
    headways: pl.DataFrame
    stations: pl.DataFrame
    hours_s: tuple[float, float] | None = None
    """The part of the day that the timetable stands for. None is the whole day."""

    def during(self, hours_s: tuple[float, float]) -> "Measurements":
        return replace(self, hours_s=hours_s)

    def line_times(self) -> pl.DataFrame:
        """One row for each line, route and process: that of the time of day.

        Where the hours span several rows, the slowest is taken, since the timetable must work in each.
        """
        first_hour, last_hour = (time_s / HOUR_S for time_s in self.hours_s or (0, 24 * HOUR_S))
        if first_hour >= 24:
            first_hour, last_hour = first_hour - 24, last_hour - 24
        whole_day = col("from_hour").is_null()
        overlaps = (col("from_hour") < last_hour) & (col("to_hour") > first_hour)
        covers = ~whole_day & (col("from_hour") <= first_hour) & (col("to_hour") >= last_hour)
        return (
            self.by_line.filter("enough", whole_day | overlaps)
            .sort(covers, "p10_s", descending=True, maintain_order=True)
            .unique(["line", *ROUTE, "process"], keep="first", maintain_order=True)
        )


def read_measurements(source: Path | str | None) -> Measurements:
    """From an out folder, or its `process_times.parquet`. A file of another name is read by itself."""
    frames = {table: table.create_empty().select(columns) for table, columns in _USED.items()}
    if source is not None:
        path = Path(source)
        is_published = path.name in (table.path(path).name for table in (ProcessTimes, LineProcessTimes))
        folder = path if path.is_dir() else path.parent if is_published else None
        frames[ProcessTimes] = _read(ProcessTimes, ProcessTimes.path(folder) if folder else path)
        for table in (LineProcessTimes, TurnTimes, Headways, Stations):
            if folder and table.path(folder).exists():
                frames[table] = _read(table, table.path(folder))
    pooled = frames[ProcessTimes].filter("enough").unique([*ROUTE, "process"], keep="first", maintain_order=True)
    return Measurements(pooled, frames[LineProcessTimes], frames[TurnTimes], frames[Headways], frames[Stations])


def _read(table: type[Table], path: Path) -> pl.DataFrame:
    try:
        frame = pl.read_parquet(path, columns=_USED[table], glob=False)
        return frame.cast({name: table.columns()[name].dtype for name in _USED[table]})
    except (OSError, pl.exceptions.PolarsError):
        subject = table.table_name().replace("_", " ")
        cause = f"this is not a table of {subject}" if path.exists() else "there is no such file"
        raise InputError(
            path, cause, f"Give the `{table.table_name()}.parquet` that `railcoast run` publishes"
        ) from None
