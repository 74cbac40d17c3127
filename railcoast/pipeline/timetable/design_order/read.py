"""The planner's tables of nodes and corridors."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.gtfs import is_gtfs
from railcoast.pipeline.readers.table import Field
from railcoast.pipeline.timetable.design_order.order import Routes
from railcoast.pipeline.timetable.design_order.scores import SCORES, TOP_SCORE
from railcoast.pipeline.timetable.rows import read_rows

MAX_NODES = 5_000
MAX_MEMBERS = 10_000

Facts = dict[str, dict[str, Any]]
"""What is known of each node, by column."""

NODE_FIELDS = (
    Field("station", "text", aliases=("node",)),
    Field("directions", "integer", required=False),
    Field("interval_min", "number", required=False, aliases=("interval",)),
    Field("transfers", "number", required=False),
    Field("line_load_percent", "number", required=False, aliases=("line_load", "line_load_pct")),
    Field("yard_load_percent", "number", required=False, aliases=("yard_load", "yard_load_pct")),
    *(Field(name, "number", required=False) for name in (*SCORES, "value")),
)
CORRIDOR_FIELDS = (Field("corridor", "text"), Field("station", "text", aliases=("node",)))
RANGES = {
    "directions": (1, 100),
    "line_load_percent": (0, 100),
    "yard_load_percent": (0, 100),
    **dict.fromkeys(SCORES, (0, TOP_SCORE)),
}


def read_nodes(path: Path) -> Facts:
    if is_gtfs(path):
        raise InputError(path, "this is a GTFS feed, not a table of nodes", "Give it as --timetable")
    rows = read_rows(path, NODE_FIELDS, 1, MAX_NODES, RANGES)
    for column in ("line_load_percent", "yard_load_percent"):
        if 0 < max(row[column] or 0 for row in rows) <= 1:
            raise InputError(path, f"no `{column}` is above 1", "Give percentages: 60, not 0.6")
    return {row["station"]: row.given(field.name for field in NODE_FIELDS[1:]) for row in rows}


def read_corridors(path: Path, nodes: Collection[str]) -> Routes:
    routes: dict[str, list[str]] = {}
    for row in read_rows(path, CORRIDOR_FIELDS, 2, MAX_MEMBERS, {}):
        routes.setdefault(row["corridor"], []).append(row.one_of("station", nodes))
    return routes
