"""Contingency from files: what the command, the night and the API call."""

from pathlib import Path

from railcoast.pipeline.timetable.contingency.page import contingency_page
from railcoast.pipeline.timetable.contingency.study import study_corridor
from railcoast.pipeline.timetable.contingency.tables import tabulate
from railcoast.pipeline.timetable.periodic.measurements import read_measurements
from railcoast.pipeline.timetable.result import ToolResult


def plan_contingency(
    folder: Path | str,
    *,
    disruptions: Path | str | None = None,
    process_times: Path | str | None = None,
) -> ToolResult:
    """A plan for every blockage of the corridor in `folder`, as `scenarios`, `turns`, `cost_benefit` and more tables.

    `disruptions` is a log that gives the frequency and duration of blockages, in place of the folder's own.
    `process_times` is the published table, or its folder, whose median running times replace the planned ones.
    """
    log = None if disruptions is None else Path(disruptions)
    study = study_corridor(Path(folder), log, read_measurements(process_times))
    tables = tabulate(study)
    return ToolResult(tables, contingency_page(study, tables))
