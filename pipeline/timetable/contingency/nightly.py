"""Contingency as a step of the night, for a raw folder with a corridor in `contingency/`."""

from dataclasses import replace

from pipeline.report.links import OVERVIEW
from pipeline.report.page import write_page
from pipeline.step import Inputs, Step, Tables
from pipeline.tables.fits import ProcessTimes
from pipeline.timetable.contingency.analysis import plan_contingency
from pipeline.timetable.contingency.tables import TABLES

FOLDER = "contingency"


def _contingency(inputs: Inputs) -> Tables:
    outcome = plan_contingency(inputs.raw / FOLDER, process_times=inputs.out)
    write_page(replace(outcome.page, links=[OVERVIEW]), inputs.out / "report/contingency.html")
    return outcome.tables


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
