"""The public timetable in the night: of the timetable in `timetable/`, or else of the raw folder's GTFS feed."""

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.timetable.feed.read import day_of_night
from railcoast.pipeline.timetable.nightly_input import TIMETABLE_FOLDER
from railcoast.pipeline.timetable.periodic.measurements import read_measurements
from railcoast.pipeline.timetable.public.read import main_file
from railcoast.pipeline.timetable.public.tool import derive_public_timetable, from_feed, unanswered
from railcoast.pipeline.timetable.result import ToolResult, add_to_report


def compute(inputs: Inputs) -> Tables:
    folder = inputs.raw / TIMETABLE_FOLDER
    result = derive_public_timetable(folder, process_times=inputs.out) if main_file(folder) else _of_feed(inputs)
    return add_to_report(result, inputs, "public-timetable")


def _of_feed(inputs: Inputs) -> ToolResult:
    """A feed is in the raw folder for its stations and planned times too, so it must not fail the night here."""
    folder, measurements = inputs.raw / TIMETABLE_FOLDER, read_measurements(inputs.out)
    try:
        return from_feed(day_of_night(inputs), folder, measurements, inputs.settings.timetable)
    except InputError as error:
        return unanswered(f"No public timetable was derived. {error}")
