"""The day units tried on the latest days in a temporary folder, for `railcoast check`."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from railcoast.pipeline.incremental.days import Counted, cut_all, days_to_analyse, stops_of
from railcoast.pipeline.incremental.executors import Executor
from railcoast.pipeline.incremental.files import read_all
from railcoast.pipeline.incremental.journeys import journeys_by_day
from railcoast.pipeline.ingest.inspection import Finding
from railcoast.pipeline.ingest.raw_folder import list_files
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.runs.day import day_window
from railcoast.pipeline.runs.stations import find_stations
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.workers import Threads

MOST_ROWS = 3_000_000  # chosen so that the trial takes seconds, however long the archive


class Trial(NamedTuple):
    first_day: date
    last_day: date
    journeys: pl.DataFrame
    problems: list[Counted]


def try_latest_days(raw: Path, positions: Sequence[Finding], reference: Reference, settings: Settings) -> Trial:
    """At least one of the `positions` must have a fix."""
    ends = {finding: finding.span[1] for finding in positions if finding.span}
    first_day = _first_day(ends, settings)
    start, _ = day_window(first_day, settings)
    wanted = {finding.path for finding, end in ends.items() if end >= start}
    files = [file for file in list_files(raw).positions if raw / file.name in wanted]
    executor = Executor(Threads(settings.nightly.threads), progress=lambda *_: None)
    with TemporaryDirectory(prefix="railcoast-") as temporary:
        folder = Path(temporary)
        archive = read_all(raw, files, settings, folder / "files", executor)
        days = [day for day in days_to_analyse(archive, settings) if day.date >= first_day]
        stations = reference.stations
        if stations.is_empty():
            stops = stops_of(days, settings, folder / "stops", executor)
            stations = find_stations(stops, Stations.create_empty(), settings)
        cut = cut_all(days, stations, reference, settings, folder / "days", executor)
        journeys = pl.concat(journeys_by_day(cut, reference, settings, folder / "journeys").parts())
        return Trial(days[0].date, days[-1].date, journeys, cut.problems)


def _first_day(ends: dict[Finding, datetime], settings: Settings) -> date:
    """The day on which the latest files have `MOST_ROWS` together."""
    rows = 0
    for finding in sorted(ends, key=ends.__getitem__, reverse=True):
        if (rows := rows + finding.rows) > MOST_ROWS:
            return ends[finding].astimezone(ZoneInfo(settings.zone)).date()
    return settings.input.earliest_date
