"""The page of a design order."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.plots import Figure, figure
from railcoast.pipeline.report.style import BLUE, GREY, ORANGE, SERIES, plain
from railcoast.pipeline.report.wording import fixed, listed, percent, whole
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.planning import Corridors, CorridorWeightings, Nodes
from railcoast.pipeline.timetable.design_order.order import CHANGES, RANDOM_WEIGHTINGS
from railcoast.pipeline.timetable.design_order.scores import CRITERIA
from railcoast.pipeline.timetable.periodic.words import shown

Rows = Sequence[Mapping[str, Any]]

TITLE = "Design order"
MOST_BARS = 30
LONGEST_LABEL = 26
WORDS = {criterion: criterion.replace("_", " ") for criterion in CRITERIA}


def design_order_page(tables: Tables, source: str) -> Page:
    nodes, corridors, weightings = (tables[table].to_dicts() for table in (Nodes, Corridors, CorridorWeightings))
    closing = next((corridor for corridor in corridors if corridor["loop_corridors"]), None)
    return Page(
        TITLE,
        list(_findings(nodes, corridors, closing, weightings)),
        [_order(corridors, closing), _nodes(nodes), _sensitivity(corridors, weightings)],
        subtitle=source,
        headlines=[
            ("Nodes", whole(len(nodes)) or ""),
            ("Corridors", str(len(corridors))),
            ("First loop closes at", f"corridor {closing['rank']}" if closing else "none"),
        ],
    )


def order_table(corridors: pl.DataFrame) -> pl.DataFrame:
    return shown(corridors, {"Rank": "rank", "Corridor": "corridor", "Value": ("value", whole)})


def _findings(nodes: Rows, corridors: Rows, closing: Mapping[str, Any] | None, weightings: Rows) -> Iterator[str]:
    first, *later = (f"{corridor['corridor']} ({whole(corridor['value'])})" for corridor in corridors[:3])
    yield f"Design {first} first{f', then {listed(later)}' if later else ''}."
    if closing:
        yield (
            f"Corridor {closing['rank']} closes the first loop, which fixes the rest: "
            f"{listed(closing['loop_corridors'], 6)} meet at {listed(closing['loop_stations'], 6)}."
        )
    else:
        yield "The corridors close no loop, so each can be shifted to suit the ones before it."
    yield f"The hardest node is {nodes[0]['station']}, with {whole(nodes[0]['value'])} of 100."
    if any(len(node["missing"]) < len(CRITERIA) for node in nodes):
        leaders = [row["corridor"] for row in weightings if row["rank"] == 1]
        yield (
            f"{corridors[0]['corridor']} stays first in {leaders.count(corridors[0]['corridor'])} of {len(leaders)} "
            f"cases with one criterion left out or doubled, and in {percent(corridors[0]['same_rank_share'])} "
            "of random weightings."
        )
    lacking = {words: sum(criterion in node["missing"] for node in nodes) for criterion, words in WORDS.items()}
    if gaps := [f"{words} at {counted(number, 'node')}" for words, number in lacking.items() if number]:
        yield f"There are no data for {listed(gaps, 5)}. Unless a node's value is given, these count as 0."


def _order(corridors: Rows, closing: Mapping[str, Any] | None) -> Section:
    drawn = corridors[:MOST_BARS]
    in_loop = [bool(closing and corridor["corridor"] in closing["loop_corridors"]) for corridor in drawn]
    traces = [
        _bars(
            name, [c["value"] if inside is wanted else None for c, inside in zip(drawn, in_loop, strict=True)], colour
        )
        for name, wanted, colour in (("in the first loop", True, ORANGE), ("other corridors", False, BLUE))
    ]
    names = [f"{corridor['rank']}. {corridor['corridor']}" for corridor in drawn]
    rows = [
        {
            "Corridor": f"{corridor['rank']}. {corridor['corridor']}",
            "Value": whole(corridor["value"]),
            "Nodes": len(corridor["stations"]),
            "Meets earlier corridors at": ", ".join(corridor["meets"]) or None,
            "Closes a loop with": ", ".join(corridor["loop_corridors"][:-1]) or None,
        }
        for corridor in corridors
    ]
    text = "A corridor's value is the sum over its nodes. Where it meets an earlier corridor, its times are tied to it."
    chart = _chart("Value of the first corridors", traces, "value", names, showlegend=bool(closing))
    return Section("The order", text, figures=[chart], tables=[Listing("", rows)])


def _nodes(nodes: Rows) -> Section:
    drawn = nodes[:MOST_BARS]
    traces = [
        _bars(words, [node[f"{criterion}_score"] for node in drawn], colour)
        for (criterion, words), colour in zip(WORDS.items(), SERIES, strict=False)
        if any(node[f"{criterion}_score"] is not None for node in drawn)
    ] or [_bars("value", [node["value"] for node in drawn], GREY)]
    rows = [
        {
            "Node": node["station"],
            "Value": fixed(1)(node["value"]),
            **{words.capitalize(): fixed(1)(node[f"{criterion}_score"]) for criterion, words in WORDS.items()},
            "Times in a top five": node["top_five"],
        }
        for node in nodes
    ]
    text = "Each criterion scores 0 to 20. A node that is often in a top five scores high under any weights."
    chart = _chart("Scores of the hardest nodes", traces, "score", [node["station"] for node in drawn])
    return Section("The nodes", text, figures=[chart], tables=[Listing("", rows)])


def _sensitivity(corridors: Rows, weightings: Rows) -> Section:
    ranks = {(row["corridor"], row["weighting"]): row["rank"] for row in weightings}
    rows = [
        {
            "Corridor": c["corridor"],
            "Rank": c["rank"],
            "Same rank": percent(c["same_rank_share"]),
            **{
                words.capitalize(): " / ".join(str(ranks[c["corridor"], change.format(words)]) for change in CHANGES)
                for words in WORDS.values()
            },
        }
        for c in corridors
    ]
    text = (
        f"The share of {RANDOM_WEIGHTINGS:,} random weightings, each weight between 0 and 2, that give a corridor the "
        "same rank. Then its rank with each criterion left out / doubled."
    )
    return Section("Under other weights", text, tables=[Listing("", rows)])


def _bars(name: str, values: Sequence[float | None], colour: str) -> dict[str, Any]:
    style = {"type": "bar", "orientation": "h", "marker": {"color": colour}, "hoverinfo": "x+name"}
    return {"name": name, "x": list(values), "y": list(range(len(values))), **style}


def _chart(caption: str, traces: list[dict[str, Any]], x: str, names: Sequence[str], **layout: Any) -> Figure:
    labels = [plain(name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…") + " " for name in names]
    rows = {"tickvals": list(range(len(names))), "ticktext": labels, "autorange": "reversed", "showgrid": False}
    layout |= {"barmode": "stack", "yaxis": rows, "legend": {"traceorder": "normal"}}
    return figure(caption, traces, x, "", height=130 + 22 * len(names), **layout)
