"""From a base or working timetable to the public one."""

from dataclasses import dataclass

import polars as pl

from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.timetable import PublicConnections, PublicJourneys, Timetable
from railcoast.pipeline.timetable.periodic.skipped import Skipped
from railcoast.pipeline.timetable.public.flow import flow_times
from railcoast.pipeline.timetable.public.publish import connections, journeys, public_times
from railcoast.pipeline.timetable.public.settings import PublicSettings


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


def analyse(rows: pl.DataFrame, settings: PublicSettings, skipped: Skipped) -> PublicTimetable:
    is_flow = rows["working_s"].has_nulls()
    if is_flow:
        rows = rows.with_columns(working_s=flow_times(rows, settings.whole_minutes))
    rows = public_times(rows, settings)
    return PublicTimetable(
        Timetable.conform(rows),
        PublicJourneys.conform(journeys(rows, settings)),
        PublicConnections.conform(connections(rows, settings, skipped)),
        settings,
        is_flow,
    )
