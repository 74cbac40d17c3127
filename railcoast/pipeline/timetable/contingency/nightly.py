"""Contingency as a step of the night, for a raw folder with a corridor in `contingency/`."""

from pathlib import Path

from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.timetable.result import add_to_report

FOLDER = "contingency"


def has_input(raw: Path) -> bool:
    return (raw / FOLDER).is_dir()


def compute(inputs: Inputs) -> Tables:
    # This is slow to import, which a raw folder without a corridor is spared.
    from railcoast.pipeline.timetable.contingency.tool import plan_contingency

    result = plan_contingency(inputs.raw / FOLDER, process_times=inputs.out)
    return add_to_report(result, inputs, "contingency")
