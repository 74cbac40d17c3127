"""From a corridor's folder to its tables and page."""

from pathlib import Path

from pipeline.timetable.contingency.page import contingency_page
from pipeline.timetable.contingency.study import study_corridor
from pipeline.timetable.contingency.tables import tabulate
from pipeline.timetable.outcome import Outcome
from pipeline.timetable.periodic.measured import read_process_times


def plan_contingency(
    folder: Path | str,
    *,
    disruptions: Path | str | None = None,
    process_times: Path | str | None = None,
) -> Outcome:
    """Plan for every blockage of the corridor that `folder` describes.

    `disruptions` is a log that gives the frequency and duration of blockages, in place of the folder's own.
    `process_times` is a published `process_times.parquet`, whose median running times replace the planned ones.
    The result has each table by name, as in `result["turns"]`, and `result.write(out)` saves them with the page.
    """
    log = None if disruptions is None else Path(disruptions)
    study = study_corridor(Path(folder), log, read_process_times(process_times))
    tables = tabulate(study)
    return Outcome(tables, contingency_page(study, tables))
