"""Design order as a step of the night, for a raw folder with `design_order/`."""

from pathlib import Path

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.timetable.design_order.tool import find_design_order
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE, NIGHTLY_FOLDER
from railcoast.pipeline.timetable.result import add_to_report

FOLDER = "design_order"
FEEDS = ("gtfs.zip", "gtfs")
TIMETABLES = (f"{NIGHTLY_FOLDER}/{LINES_FILE}", *FEEDS)
"""Without corridors.csv, the first of these that the raw folder has gives the corridors."""


def has_input(raw: Path) -> bool:
    return (raw / FOLDER).is_dir()


def compute(inputs: Inputs) -> Tables:
    folder = inputs.raw / FOLDER
    corridors = _first(folder, "corridors.csv")
    timetable = None if corridors else _first(inputs.raw, *TIMETABLES)
    if not corridors and not timetable:
        raise InputError(folder, "there is no corridors.csv", f"Add it, or one of {', '.join(TIMETABLES)}")
    nodes = _first(folder, "nodes.csv") if timetable else find(folder, "nodes.csv")
    result = find_design_order(nodes, corridors, timetable=timetable)
    return add_to_report(result, inputs.out, "design-order")


def _first(folder: Path, *names: str) -> Path | None:
    paths = (find((folder / name).parent, Path(name).name) for name in names)
    return next(filter(Path.exists, paths), None)
