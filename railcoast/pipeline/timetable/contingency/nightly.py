"""Contingency as a step of the night, for a raw folder with a corridor in `contingency/`."""

from railcoast.pipeline.step import Inputs, Step, Tables
from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.timetable.contingency.tables import TABLES
from railcoast.pipeline.timetable.contingency.tool import plan_contingency
from railcoast.pipeline.timetable.result import add_to_report

FOLDER = "contingency"


def _contingency(inputs: Inputs) -> Tables:
    result = plan_contingency(inputs.raw / FOLDER, process_times=inputs.out)
    return add_to_report(result, inputs.out, "contingency")


STEPS = (
    Step(
        "contingency",
        "timetable",
        _contingency,
        writes=TABLES,
        reads=(ProcessTimes,),
        raw_paths=(FOLDER,),
        applies=lambda raw: (raw / FOLDER).is_dir(),
    ),
)
