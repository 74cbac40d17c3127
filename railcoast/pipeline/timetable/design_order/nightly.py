"""Design order in the night, for a raw folder with `design_order/` or a GTFS feed."""

from pathlib import Path

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.settings.timetable import TimetableSettings
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.planning import CorridorMeetings, Corridors, CorridorWeightings, Nodes
from railcoast.pipeline.timetable.design_order.page import TITLE
from railcoast.pipeline.timetable.design_order.patterns import read_trains, trains_of_day
from railcoast.pipeline.timetable.design_order.tool import order_corridors
from railcoast.pipeline.timetable.feed.read import day_of_night
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.nightly_input import DESIGN_ORDER_FOLDER, TIMETABLE_FOLDER, has_feed
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE
from railcoast.pipeline.timetable.result import ToolResult, add_to_report

TABLES = (Nodes, Corridors, CorridorMeetings, CorridorWeightings)


def compute(inputs: Inputs) -> Tables:
    folder = inputs.raw / DESIGN_ORDER_FOLDER
    try:
        result = _of_best_source(inputs, folder)
    except InputError as error:
        if folder.is_dir():
            raise
        # A feed is in the raw folder for its stations and planned times too, so it must not fail the night here.
        result = ToolResult.without_rows(TITLE, f"No design order was derived. {error}", TABLES)
    return add_to_report(result, inputs, "design-order")


def _of_best_source(inputs: Inputs, folder: Path) -> ToolResult:
    """The corridors come from `corridors.csv`, else from `timetable/lines.csv`, else from the feed."""
    nodes, corridors = find(folder, "nodes.csv"), find(folder, "corridors.csv")
    lines = find(inputs.raw / TIMETABLE_FOLDER, LINES_FILE)
    if corridors.exists():
        return order_corridors(nodes, corridors, None)
    if lines.exists():
        trains = read_trains(lines, TimetableSettings())
    elif has_feed(inputs.raw):
        trains = trains_of_day(day_of_night(inputs), inputs.raw, inputs.settings.timetable)
    else:
        raise InputError(folder, "there is no corridors.csv", f"Add it, {TIMETABLE_FOLDER}/{LINES_FILE} or a GTFS feed")
    return order_corridors(nodes if nodes.exists() else None, None, trains)
