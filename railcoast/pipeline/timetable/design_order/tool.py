"""Design order from files: what the command, the night and the API call."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.ingest.gtfs import is_gtfs
from railcoast.pipeline.report.downloads import write_csv
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.planning import CorridorMeetings, Corridors, CorridorWeightings, Nodes
from railcoast.pipeline.timetable.design_order.derive import ServiceMap
from railcoast.pipeline.timetable.design_order.loops import join_in_order
from railcoast.pipeline.timetable.design_order.order import WEIGHTINGS, Routes, Totals, random_weights, ranks
from railcoast.pipeline.timetable.design_order.page import design_order_page
from railcoast.pipeline.timetable.design_order.patterns import Trains, read_trains
from railcoast.pipeline.timetable.design_order.read import NODE_FIELDS, Facts, read_corridors, read_nodes
from railcoast.pipeline.timetable.design_order.scores import score_nodes
from railcoast.pipeline.timetable.feed.read import choose_trains
from railcoast.pipeline.timetable.result import ToolResult
from railcoast.pipeline.timetable.rows import to_table

MAX_CORRIDORS = 500
FORM_FILE = "nodes_to_complete.csv"


def find_design_order(
    nodes: Path | str | None = None,
    corridors: Path | str | None = None,
    *,
    timetable: Path | str | None = None,
    only: str | Collection[str] = (),
    day: date | str | None = None,
    hours: str | None = None,
) -> ToolResult:
    """The order of design, as the tables `nodes`, `corridors`, `corridor_meetings` and `corridor_weightings`.

    `nodes` and `corridors` are the planner's tables. `timetable` is a GTFS feed, a `lines.csv` or a Netzgrafik export,
    which gives whatever they leave out; a feed may also stand in the place of `nodes`. `only` names the lines or kinds
    of train to take from it, and `day` and `hours` (such as "7-9") choose the trains of a feed.
    """
    choice = choose_trains(day, hours, only)
    if nodes and not timetable and is_gtfs(Path(nodes)):
        nodes, timetable = None, nodes
    if timetable:
        return order_corridors(nodes, corridors, read_trains(Path(timetable), choice))
    for name in choice.model_dump(exclude_defaults=True):
        raise InputError(f"--{name}", "there is no timetable to choose from", "Give a --timetable, or leave it out")
    return order_corridors(nodes, corridors, None)


def order_corridors(nodes: Path | str | None, corridors: Path | str | None, trains: Trains | None) -> ToolResult:
    facts = read_nodes(Path(nodes)) if nodes else {}
    routes: Routes = {}
    if trains:
        facts, routes = _derive(trains, facts, nodes)
    elif not nodes or not corridors:
        cause = f"{'NODES' if corridors else 'CORRIDORS'} is not given"
        raise InputError("design-order", cause, "Give both NODES and CORRIDORS, or a --timetable to derive them from")
    elif empty := [station for station, known in facts.items() if not known]:
        columns = ", ".join(field.name for field in NODE_FIELDS[1:])
        raise InputError(nodes, f"{empty[0]!r} has no figure", f"Give at least one of {columns}")
    if corridors:
        routes = read_corridors(Path(corridors), facts)
    if not 0 < len(routes) <= MAX_CORRIDORS:
        cause = f"there are {len(routes):,} corridors with two nodes or more; from 1 to {MAX_CORRIDORS} can be ordered"
        remedy = "Keep the main lines only" if routes else "List the stations to count as nodes in NODES"
        raise InputError(corridors or (trains.path if trains else "design-order"), cause, remedy)
    tables = _tabulate(facts, routes)
    return ToolResult(tables, design_order_page(tables, trains.description if trains else ""))


def write_form(result: ToolResult, out: Path) -> Path:
    """The derived nodes with empty columns for the planner. A form that is there may be filled in, so it is kept."""
    if not (out / FORM_FILE).exists():
        form = result["nodes"].select("station", "transfers", "line_load_percent", "yard_load_percent")
        write_csv(form.lazy(), out / FORM_FILE)
    return out / FORM_FILE


def _derive(trains: Trains, given: Facts, nodes: Path | str | None) -> tuple[Facts, Routes]:
    """The planner's stations are the nodes, if there are any, and the planner's figures stand."""
    network = ServiceMap(trains.patterns)
    names = given or dict.fromkeys(network.nodes())
    derived = network.facts(names)
    if unknown := [station for station in given if station not in derived]:
        remedy = f"Name it as the timetable does; the nearest is {nearest(unknown[0], network.tracks)!r}"
        raise InputError(str(nodes), f"no train stops at {unknown[0]!r}", remedy)
    return {name: derived[name] | given.get(name, {}) for name in names}, network.corridors(names)


def _tabulate(facts: Facts, routes: Routes) -> Tables:
    figures = {field.name: [known.get(field.name) for known in facts.values()] for field in NODE_FIELDS[1:]}
    nodes = score_nodes(
        pl.DataFrame(figures, dict.fromkeys(figures, pl.Float64)).with_columns(station=pl.Series(list(facts)))
    )
    totals, names = Totals.of(nodes, routes), list(routes)
    values, changed = totals.values.round(6), totals.weighted(np.array(list(WEIGHTINGS.values())))
    rank, changed_ranks = ranks(values), ranks(changed)
    same_rank = (ranks(totals.weighted(random_weights())) == rank).mean(axis=0)
    order = rank.argsort().tolist()
    corridors, meetings = [], []
    for index, joining in zip(
        order, join_in_order({names[index]: routes[names[index]] for index in order}), strict=True
    ):
        name = names[index]
        meetings += [
            {"corridor": name, "earlier": earlier, "station": station} for station, earlier in joining.meetings
        ]
        corridors.append(
            {
                **vars(joining),
                "rank": int(rank[index]),
                "corridor": name,
                "value": float(values[index]),
                "stations": routes[name],
                "meets": list(dict.fromkeys(station for station, _ in joining.meetings)),
                "best_rank": int(changed_ranks[:, index].min()),
                "worst_rank": int(changed_ranks[:, index].max()),
                "same_rank_share": float(same_rank[index]),
            }
        )
    weightings = {
        "weighting": np.repeat(list(WEIGHTINGS), len(names)),
        "corridor": names * len(WEIGHTINGS),
        "value": changed.ravel(),
        "rank": changed_ranks.ravel(),
    }
    return {
        Nodes: Nodes.conform(nodes),
        Corridors: to_table(Corridors, corridors),
        CorridorMeetings: to_table(CorridorMeetings, meetings),
        CorridorWeightings: CorridorWeightings.conform(pl.DataFrame(weightings)),
    }
