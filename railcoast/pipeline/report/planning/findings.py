"""What a planner should change, in sentences."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl
from polars import col

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.wording import minutes, percent, whole
from railcoast.pipeline.split import Row
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.line_times import UNKNOWN_LINE, Allowances
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.tables.traffic import Conflicts

REGULAR_SHARE = 0.05
"""A conflict is regular if it surely befalls more than this share of a line's runs. Rarer ones come from delays."""

MOST_FINDINGS = 3


@dataclass(frozen=True)
class PlanningTables:
    allowances: pl.DataFrame
    conflicts: pl.DataFrame
    names: Mapping[str, str]

    def name(self, station: str) -> str:
        return self.names.get(station, station)

    def legs(self, verdict: str) -> list[Row]:
        return self.allowances.filter(verdict=verdict).sort("rank").to_dicts()

    def regular_conflicts(self) -> list[Row]:
        return self.conflicts.filter(col("share_low") > REGULAR_SHARE).sort("rank").to_dicts()

    def leg(self, row: Row) -> str:
        return f"{trains_of(row['line'])} from {self.name(row['origin'])} to {self.name(row['destination'])}"

    def place(self, row: Row) -> str:
        return f"from {self.name(row['from_station'])} to {self.name(row['to_station'])}"


def read_planning(inputs: Inputs) -> PlanningTables:
    names = inputs.scan(Stations).select("station", "name").drop_nulls().collect()
    return PlanningTables(inputs.scan(Allowances).collect(), inputs.scan(Conflicts).collect(), dict(names.iter_rows()))


def trains_of(line: str) -> str:
    return "the service" if line == UNKNOWN_LINE else f"line {line}"


def headline(inputs: Inputs) -> str | None:
    """The most pressing changes in one sentence. None where there is neither an allowance nor a regular conflict."""
    tables = read_planning(inputs)
    tight, slack, conflicts = tables.legs("tight"), tables.legs("slack"), tables.regular_conflicts()
    changes = []
    if tight:
        others = f" (the worst of {len(tight)} tight legs)" if len(tight) > 1 else ""
        changes.append(f"give {tables.leg(tight[0])} at least {whole(tight[0]['change_s'])} s more{others}")
    if conflicts:
        worst = conflicts[0]
        daily_min = minutes(worst["daily_lost_s"])
        pair = f"{trains_of(worst['line'])} further behind {_leader(worst)}"
        changes.append(f"plan {pair} {tables.place(worst)}, where it loses {daily_min} min a day")
    if slack and len(changes) < 2:
        changes.append(f"take {whole(-slack[0]['change_s'])} s off {tables.leg(slack[0])}")
    if changes:
        return f"To improve the timetable, {', and '.join(changes)}."
    if tables.allowances["verdict"].count():
        return "The runs show no leg to be too tight or too slack, and no line to hinder another regularly."
    return None


def findings(tables: PlanningTables) -> list[str]:
    """The changes that matter most, each with its evidence."""
    sentences = [_tight_leg(tables, row) for row in tables.legs("tight")[:MOST_FINDINGS]]
    sentences += [_conflict(tables, row) for row in tables.regular_conflicts()[:MOST_FINDINGS]]
    sentences += [_slack_leg(tables, row) for row in tables.legs("slack")[:MOST_FINDINGS]]
    judged = tables.allowances["verdict"].count()
    if not tables.allowances["planned_s"].count():
        sentences.append("No run has planned times, so no allowance is known. Add a timetable or a static GTFS feed.")
    elif not judged:
        sentences.append("No line has enough runs on a planned leg to judge its allowance.")
    elif not tables.allowances["rank"].count():
        sentences.append(f"The runs show none of the {counted(judged, 'judged leg')} to be too tight or too slack.")
    return sentences


def _tight_leg(tables: PlanningTables, row: Row) -> str:
    return f"Give {tables.leg(row)} at least {whole(row['change_s'])} s more. {_times(row)}"


def _slack_leg(tables: PlanningTables, row: Row) -> str:
    return f"Take {whole(-row['change_s'])} s off {tables.leg(row)}, or keep it for coasting. {_times(row)}"


def _times(row: Row) -> str:
    planned, minimum, median = (whole(row[name]) for name in ("planned_s", "minimum_s", "median_s"))
    net = " without the dwell" if row["dwell_s"] else ""
    return f"The plan has {planned} s{net}; a fast run takes {minimum} s and the median run {median} s."


def _conflict(tables: PlanningTables, row: Row) -> str:
    return (
        f"Plan {trains_of(row['line'])} further behind {_leader(row)} {tables.place(row)}. "
        f"{percent(row['share'])} of its runs are hindered there, typically by {whole(row['median_lost_s'])} s, "
        f"which is {minutes(row['daily_lost_s'])} min a day."
    )


def _leader(row: Row) -> str:
    return "the train before" if row["leading_line"] in (row["line"], UNKNOWN_LINE) else f"line {row['leading_line']}"
