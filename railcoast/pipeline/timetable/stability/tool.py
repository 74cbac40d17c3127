"""Stability from files: what the command, the night and the API call."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.timetable import Activities, Circuits, DelaySpread, Events, TimetableVerdict
from railcoast.pipeline.timetable.feed.pattern import NoPatternError
from railcoast.pipeline.timetable.feed.read import choose_trains
from railcoast.pipeline.timetable.periodic.measurements import read_measurements
from railcoast.pipeline.timetable.result import ToolResult
from railcoast.pipeline.timetable.stability.analysis import DEFAULT_DELAY_MIN, Stability, analyse
from railcoast.pipeline.timetable.stability.findings import assumptions
from railcoast.pipeline.timetable.stability.page import TITLE, stability_page
from railcoast.pipeline.timetable.stability.read import read_network
from railcoast.pipeline.timetable.stability.verdict import unanswered_row, verdict_row


def find_critical_circuits(
    network: Path | str,
    *,
    period_min: float | None = None,
    process_times: Path | str | None = None,
    delay_min: float = DEFAULT_DELAY_MIN,
    delay_at: str | None = None,
    hold_connections: bool = False,
    day: date | str | None = None,
    hours: str | None = None,
    only: str | Collection[str] = (),
) -> ToolResult:
    """The stability of a timetable, as `timetable_verdict`, `circuits`, `events`, `activities` and `delay_spread`.

    `network` is a folder or its main file: a GTFS feed, `lines.csv` with `network.toml`, a ready graph, LinTim or
    TimPassLib files, or a Netzgrafik-Editor export. `process_times` is an out folder, to take minimum times from.
    A delay of `delay_min` is followed from the event `delay_at`, by default the first of the critical circuit.
    `hold_connections` makes trains wait for LinTim's changes and the Netzgrafik's connections.
    `day`, `hours` (such as "7-9") and `only` (names of lines) choose the trains of a feed.
    """
    choice = choose_trains(day, hours, only)
    measurements = read_measurements(process_times)
    try:
        graph, settings = read_network(Path(network), period_min, measurements, hold_connections, choice)
    except NoPatternError as answer:
        return unanswered("no_pattern", str(answer))
    return answered(analyse(graph, settings.target_slack, delay_min, delay_at))


def answered(analysis: Stability) -> ToolResult:
    tables: Tables = {**analysis.tables(), TimetableVerdict: verdict_row(analysis)}
    return ToolResult(tables, stability_page(analysis), tuple(assumptions(analysis)))


def unanswered(verdict: str, reason: str) -> ToolResult:
    tables = (Circuits, Events, Activities, DelaySpread)
    return ToolResult.without_rows(TITLE, reason, tables, {TimetableVerdict: unanswered_row(verdict, reason)})
