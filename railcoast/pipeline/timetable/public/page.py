"""The page of a public timetable."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.style import BLUE, GREY, ORANGE, plain, translucent
from railcoast.pipeline.report.wording import minutes
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.periodic.words import Columns, percent, shown
from railcoast.pipeline.timetable.public.analysis import PublicTimetable
from railcoast.pipeline.timetable.public.findings import (
    findings,
    points,
    signed_minutes,
    times_table,
    whole_minutes,
    with_names,
)

TITLE = "Public timetable"
MAX_TRAINS = 12
MAX_ROWS = 50


def public_page(result: PublicTimetable, notes: Sequence[str]) -> Page:
    result = _under_full_names(result)
    trains = result.timetable.partition_by("train")
    trains.sort(key=lambda rows: not rows["bottleneck"].any())
    subtitle = "Times are minutes after the start of the period."
    if len(trains) > MAX_TRAINS:
        subtitle += f" {MAX_TRAINS} of the {len(trains):,} trains are shown; timetable.parquet has them all."
    sections = [*map(_train, trains[:MAX_TRAINS]), _rules(result), _journeys(result), _connections(result)]
    return Page(TITLE, [*findings(result), *notes], sections, subtitle)


def _under_full_names(result: PublicTimetable) -> PublicTimetable:
    names = dict(result.timetable.select("point", "point_name").drop_nulls().rows())
    return replace(
        result,
        timetable=with_names(result.timetable),
        journeys=result.journeys.with_columns(pl.col("origin", "destination").replace(names)),
        connections=result.connections.with_columns(pl.col("point").replace(names)),
    )


def _train(rows: pl.DataFrame) -> Section:
    title = rows["train"][0] or f"{rows['point'][0]}–{rows['point'][-1]}"
    return Section(title, figures=[_slack_chart(rows.slice(1))], tables=[times_table(rows)])


def _slack_chart(processes: pl.DataFrame) -> dict[str, Any]:
    labels = [
        plain(f"{'at' if event == 'departure' else 'to'} {point}")
        for point, event in processes["point", "event"].rows()
    ]
    places = list(range(processes.height))
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": (processes[column] / MINUTE_S).to_list(),
            "y": places,
            "marker": {"color": colour},
            "hovertemplate": "%{x:.1f} min",
        }
        for name, column, colour in (("base", "base_slack_s", GREY), ("working", "slack_s", BLUE))
        if processes[column].count()
    ]
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
    shaded = [
        {**band, "y0": place - 0.5, "y1": place + 0.5, "fillcolor": translucent(ORANGE, 0.15)}
        for place in processes["bottleneck"].arg_true()
    ]
    layout = {
        "title": {"text": "Slack of each run and dwell" + ("; the bottleneck is shaded" if shaded else "")},
        "height": 110 + 30 * processes.height,
        "xaxis": {"title": {"text": "Slack (min)"}, "zeroline": True},
        "yaxis": {"tickvals": places, "ticktext": labels, "range": [len(places) - 0.5, -0.5], "showgrid": False},
        "shapes": shaded,
    }
    return {"data": bars, "layout": layout}


def _rules(result: PublicTimetable) -> Section:
    rows = result.timetable.filter(pl.col("pragmatic_s") != pl.col("window_s"))
    text = (
        f"The window rule publishes the arrival that {100 * result.settings.share:g}% of the trains make punctually, "
        "and the earliest departure. The pragmatic rule publishes the working departure as the arrival too, in the "
        "bottleneck and at the first station after it.\n\n"
    )
    columns: Columns = {
        "Working": ("working_s", minutes),
        "Pragmatic": ("pragmatic_s", whole_minutes),
        "Window": ("window_s", whole_minutes),
        "Points given up": ("punctuality_given_up", points),
    }
    table: Columns = {"Point": "point", "Event": "event", **columns, "Spread": "spread", "Train": "train"}
    text += "They differ here." if rows.height else "Here they give the same times."
    return _section("The two rules", text, rows, table)


def _journeys(result: PublicTimetable) -> Section:
    rows = result.journeys.filter(pl.col("change_s") != 0)
    text = (
        "A longer published journey has more margin. Passengers: those won by the better punctuality, less those lost "
        f"by the longer time. Felt gain: the delay avoided, weighing {result.settings.delay_weight:g} times, less the "
        "longer time. Both are rules of thumb."
    )
    table: Columns = {
        "From": "origin",
        "To": "destination",
        "Change": ("change_s", signed_minutes),
        "Journey": ("journey_s", whole_minutes),
        "Margin": ("margin_s", minutes),
        "Passengers": ("demand_change", percent),
        "Felt gain": ("felt_gain_s", minutes),
        "Train": "train",
    }
    return _section("Journeys that change", text if rows.height else "None.", rows, table)


def _connections(result: PublicTimetable) -> Section:
    rows = result.connections
    text = (
        f"A connection is promised where {result.settings.transfer_s / MINUTE_S:g} min lie between the feeder's latest "
        "arrival and the other train's earliest departure."
    )
    table: Columns = {
        "At": "point",
        "From": "from_train",
        "To": "to_train",
        "Promised": ("promised", lambda promised: "yes" if promised else "no"),
        "Latest arrival": ("arrival_s", whole_minutes),
        "Earliest departure": ("departure_s", whole_minutes),
        "To spare": ("spare_s", minutes),
    }
    return _section("Connections", text if rows.height else "No two trains of this timetable connect.", rows, table)


def _section(title: str, text: str, rows: pl.DataFrame, columns: Columns) -> Section:
    if rows.height > MAX_ROWS:
        text += f" The first {MAX_ROWS} of {rows.height:,} are shown."
    return Section(title, text, tables=[shown(rows.head(MAX_ROWS), columns)] if rows.height else [])
