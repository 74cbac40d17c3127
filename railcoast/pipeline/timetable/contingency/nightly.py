"""Contingency as a step of the night, for a raw folder with a corridor in `contingency/`."""

from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.timetable.contingency.tool import plan_contingency
from railcoast.pipeline.timetable.nightly_input import CONTINGENCY_FOLDER
from railcoast.pipeline.timetable.result import add_to_report


def compute(inputs: Inputs) -> Tables:
    result = plan_contingency(inputs.raw / CONTINGENCY_FOLDER, process_times=inputs.out)
    return add_to_report(result, inputs, "contingency")
