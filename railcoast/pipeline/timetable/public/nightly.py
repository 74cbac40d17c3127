"""The public timetable as a step of the night, for a raw folder with a timetable in `timetable/`."""

from pathlib import Path

from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.timetable.periodic.lines import NIGHTLY_FOLDER
from railcoast.pipeline.timetable.public.read import main_file
from railcoast.pipeline.timetable.public.tool import derive_public_timetable
from railcoast.pipeline.timetable.result import add_to_report


def has_input(raw: Path) -> bool:
    return main_file(raw / NIGHTLY_FOLDER) is not None


def compute(inputs: Inputs) -> Tables:
    result = derive_public_timetable(inputs.raw / NIGHTLY_FOLDER, process_times=inputs.out)
    return add_to_report(result, inputs.out, "public-timetable")
