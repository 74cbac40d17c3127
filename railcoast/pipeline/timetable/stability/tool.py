"""Stability from files: what the command and the API call."""

from pathlib import Path

from railcoast.pipeline.timetable.periodic.measured import read_process_times
from railcoast.pipeline.timetable.result import ToolResult
from railcoast.pipeline.timetable.stability.analysis import DEFAULT_DELAY_MIN, analyse
from railcoast.pipeline.timetable.stability.page import stability_page
from railcoast.pipeline.timetable.stability.read import read_network


def find_critical_circuits(
    network: Path | str,
    *,
    period_min: float | None = None,
    process_times: Path | str | None = None,
    delay_min: float = DEFAULT_DELAY_MIN,
    delay_at: str | None = None,
    hold_connections: bool = False,
) -> ToolResult:
    """The stability of a periodic timetable, as the tables `circuits`, `events`, `activities` and `delay_spread`.

    `network` is a folder or its main file: `lines.csv` with `network.toml`, a ready graph, LinTim files or a
    Netzgrafik-Editor export. `process_times` is the published table, or its folder, to take minimum times from.
    A delay of `delay_min` is followed from the event `delay_at`, by default the first of the critical circuit.
    `hold_connections` makes trains wait for LinTim's changes and the Netzgrafik's connections.
    """
    graph, rules = read_network(Path(network), period_min, read_process_times(process_times), hold_connections)
    result = analyse(graph, rules.target_slack, delay_min, delay_at)
    return ToolResult(result.tables(), stability_page(result))
