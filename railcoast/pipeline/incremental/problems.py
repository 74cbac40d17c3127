"""Accounting for every input row: used, or counted under a reason."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.days import CutDays
from railcoast.pipeline.incremental.files import UNREADABLE, Archive
from railcoast.pipeline.ingest.problems import DETAILS, PROBLEM_COLUMNS
from railcoast.pipeline.publish.ledger import Failure

FILES_NAMED = 5


def all_problems(archive: Archive, days: CutDays, failures: Iterable[Failure]) -> pl.DataFrame:
    """What reading, cleaning and the steps met with, by file and kind."""
    rows = [
        *((read.file.path, *problem) for read in archive.files for problem in read.problems),
        *((one.file, one.kind, one.rows, one.first_row, one.action, DETAILS[one.kind]) for one in days.problems),
        *{(failure.source, UNREADABLE, 1, None, "skipped", failure.message) for failure in failures},
    ]
    return (
        pl.DataFrame(rows, {"file": pl.String, **PROBLEM_COLUMNS}, orient="row")
        .group_by("file", "kind", "action", "detail")
        .agg(col("count").sum(), col("first_row").min())
        .sort("file", "kind", "detail")
    )


def account_for_rows(archive: Archive, days: CutDays, zone: str) -> dict[str, int]:
    """`read` is the sum of the other three."""
    problems = (problem for read in archive.files for problem in read.problems)
    return {
        "read": sum(read.rows for read in archive.files),
        "dropped": sum(problem.rows for problem in problems if problem.action == "dropped")
        + sum(problem.rows for problem in days.problems if problem.action == "dropped"),
        "before_days_analysed": sum(rows for day, rows in archive.fixes_by_day(zone).items() if day not in days.keys),
        "used": sum(entry.clean_fixes for entry in days.entries.values()),
    }


def nothing_readable(gps: Path, archive: Archive) -> InputError:
    causes = [
        problem.detail if problem.kind == UNREADABLE else f"{read.file.path}: {problem.detail}"
        for read in archive.files
        for problem in read.problems
    ]
    listed = "".join(f"\n  {cause}" for cause in causes[:FILES_NAMED])
    return InputError(gps, "no file has a usable fix, so the published tables stay as they were", listed)
