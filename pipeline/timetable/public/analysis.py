"""From a base or working timetable to the public one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl

from pipeline.errors import InputError
from pipeline.settings.load import load_toml
from pipeline.step import Tables
from pipeline.tables.timetable import PublicConnections, PublicJourneys, Timetable
from pipeline.timetable.periodic.lines import LINES_FILE
from pipeline.timetable.periodic.measured import read_process_times
from pipeline.timetable.periodic.model import HOUR_S, MINUTE_S
from pipeline.timetable.public.flow import flow_times
from pipeline.timetable.public.publish import connections, journeys, public_times
from pipeline.timetable.public.read import WORKING_FILE, main_file, read_trains
from pipeline.timetable.public.settings import PublicSettings
from pipeline.timetable.stability.read import RULES_FILE
from pipeline.timetable.stability.rules import Rules

SETTINGS_FILE = "public.toml"


@dataclass(frozen=True)
class PublicTimetable:
    """The three tables, as published, and what they rest on."""

    timetable: pl.DataFrame
    journeys: pl.DataFrame
    connections: pl.DataFrame
    settings: PublicSettings
    is_flow: bool
    """Whether the working times were built from the base timetable."""

    def tables(self) -> Tables:
        return {Timetable: self.timetable, PublicJourneys: self.journeys, PublicConnections: self.connections}


def public_timetable(
    timetable: Path | str,
    *,
    process_times: Path | str | None = None,
    rule: Literal["pragmatic", "window"] | None = None,
) -> PublicTimetable:
    """Derive the public times, after building the flow timetable where only base times are given.

    `timetable` is a table of events, a periodic `lines.csv`, or a folder with `working.csv` or `lines.csv`; the
    `public.toml` beside it holds the settings. `process_times` is the published table, or its folder, to take minimum
    times and delays from. `rule` overrides the setting of that name.
    """
    path = Path(timetable)
    file = main_file(path) if path.is_dir() else path
    if file is None:
        raise InputError(path, "the folder holds no timetable", f"Add {WORKING_FILE} or {LINES_FILE}")
    settings = _settings(file.parent, rule)
    period_s = settings.period_min * MINUTE_S if settings.period_min else HOUR_S
    rows = read_trains(file, settings, period_s, read_process_times(process_times))
    is_flow = rows["working_s"].has_nulls()
    if is_flow:
        if not rows["bottleneck"].any():
            raise InputError(file, "base times need a bottleneck", "Mark its rows, or call the times `working_s`")
        rows = rows.with_columns(working_s=flow_times(rows, settings.whole_minutes))
    rows = public_times(rows, settings)
    return PublicTimetable(
        Timetable.conform(rows),
        PublicJourneys.conform(journeys(rows, settings)),
        PublicConnections.conform(connections(rows, settings, period_s)),
        settings,
        is_flow,
    )


def _settings(folder: Path, rule: str | None) -> PublicSettings:
    """`public.toml`, over what it shares with `network.toml`, so that the period is stated once."""
    values: dict[str, object] = {}
    for name, model in ((RULES_FILE, Rules), (SETTINGS_FILE, PublicSettings)):
        if (folder / name).exists():
            values |= load_toml(folder / name, model).model_dump(
                include=set(PublicSettings.model_fields), exclude_unset=True
            )
    return PublicSettings.model_validate(values | ({"rule": rule} if rule else {}))
