"""The page of a stability analysis."""

import polars as pl

from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.wording import day
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.periodic.words import Columns, clock, percent, shown, time_of_day
from railcoast.pipeline.timetable.stability import findings
from railcoast.pipeline.timetable.stability.analysis import Stability
from railcoast.pipeline.timetable.stability.charts import polar_charts, spread_chart
from railcoast.pipeline.timetable.stability.diagram import time_distance

TITLE = "Timetable stability"
MAX_ROWS = 50
LEAST_RECOVERY_ROWS = 12


def stability_page(result: Stability) -> Page:
    parts = (_diagram, _assumptions, _circuits, _worst_circuit, _savings, _under_minimum, _spread, _recovery, _measured)
    size = f"{result.events.height:,} events and {result.activities.height:,} activities"
    if pattern := result.network.pattern:
        size = f"{day(pattern.day)}, {'–'.join(map(time_of_day, pattern.hours_s))}: {size}"
    return Page(
        TITLE,
        findings.findings(result),
        [section for part in parts if (section := part(result))],
        subtitle=f"{size}, repeating every {result.network.period_s / MINUTE_S:g} min. Times are min:s.",
        headlines=_headlines(result),
    )


def _headlines(result: Stability) -> list[tuple[str, str]]:
    columns: Columns = {
        "Verdict": "verdict",
        "Minimum cycle time": ("cycle_time_s", clock),
        "Slack": ("slack_share", percent),
    }
    return [(column.name, column[0]) for column in shown(result.circuits.head(1), columns)]


def _diagram(result: Stability) -> Section:
    figures = time_distance(result)
    if not figures:
        return Section("Time and distance", "The diagram needs runs between events with a station and a planned time.")
    text = "The thick line is the worst circuit. Where it runs level, a train dwells, turns or waits for another."
    return Section("Time and distance", text if result.circuits.height else "", figures)


def _assumptions(result: Stability) -> Section:
    return Section("What was assumed", items=findings.assumptions(result))


def _circuits(result: Stability) -> Section | None:
    circuits = result.circuits.head(MAX_ROWS)
    if circuits.is_empty():
        return None
    if not result.lists_every_circuit:
        text = "There are too many to list. Each is the worst that avoids the longest activity of those above it."
    elif circuits.height < result.circuits.height:
        text = f"The worst {MAX_ROWS} of {result.circuits.height:,}; circuits.parquet has them all."
    else:
        text = "Every circuit of the network, the worst first."
    return Section("Circuits", text, tables=[findings.circuit_table(circuits)])


def _worst_circuit(result: Stability) -> Section | None:
    if result.circuits.is_empty():
        return None
    passing = (pl.col("kind") == "dwell") & (pl.col("minimum_s") == 0) & (pl.col("planned_s").fill_null(0) == 0)
    steps = result.activities[result.circuits["activities"][0]].filter(~passing)
    return _activities("The worst circuit, step by step", f"{findings.short(result.circuits['route'][0])}.", steps)


def _savings(result: Stability) -> Section | None:
    text = (
        f"The smallest total saving that brings every circuit to {100 * result.target_slack:g}%. "
        "The same saving on another activity of the same circuits has the same effect."
    )
    return _activities("Where to save time", text, findings.savings(result), saving=True)


def _under_minimum(result: Stability) -> Section | None:
    text = "These make trains late in every period. A negative planned time is a conflict."
    return _activities("Planned under the minimum", text, findings.under_minimum(result))


def _activities(title: str, text: str, activities: pl.DataFrame, saving: bool = False) -> Section | None:
    if activities.is_empty():
        return None
    if activities.height > MAX_ROWS:
        text += f" The first {MAX_ROWS} of {activities.height:,}; activities.parquet has them all."
    table = shown(
        activities.head(MAX_ROWS),
        {
            "Activity": "label",
            "Saving" if saving else "Slack": ("saving_s" if saving else "slack_s", clock),
            "Planned": ("planned_s", clock),
            "Minimum": ("minimum_s", clock),
            "Median": ("median_s", clock),
            "Minimum is": "basis",
            "From": "from_event",
        },
    )
    return Section(title, text, tables=[table])


def _spread(result: Stability) -> Section | None:
    spread = result.delay_spread
    if spread.is_empty():
        return None
    text = f"Each dot is an event made late by the delay at {spread['event'][0]!r}, with all trains at minimum times."
    return Section("How a delay spreads", text, [spread_chart(spread)])


def _recovery(result: Stability) -> Section | None:
    events = result.events.drop_nulls("recovery_s").sort("recovery_s", maintain_order=True).head(LEAST_RECOVERY_ROWS)
    if events.is_empty():
        return None
    text = (
        "The events with the shortest recovery times. A delay above the recovery time comes back to the same event "
        "in a later period. A delay above the buffer makes another event late."
    )
    columns = {"Recovery time": "recovery_s", "Buffer": "buffer_s", "Standing delay": "standing_delay_s"}
    table = shown(events, {"Event": "event", **{heading: (name, clock) for heading, name in columns.items()}})
    return Section("Recovery times", text, tables=[table])


def _measured(result: Stability) -> Section:
    figures = polar_charts(result)
    text = (
        "The 10th to the 90th percentile of the delay at each event round the line. Good is a median under 1 min and "
        "90% inside the outer dotted circle."
    )
    absent = "No delays are measured. They need measured runs with planned times or reported delays."
    return Section("Measured delays", text if figures else absent, figures)
