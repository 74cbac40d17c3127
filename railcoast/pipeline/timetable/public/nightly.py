"""The public timetable as a step of the night, for a raw folder with a timetable in `timetable/`."""

from railcoast.pipeline.step import Inputs, Step, Tables
from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.tables.timetable import PublicConnections, PublicJourneys, Timetable
from railcoast.pipeline.timetable.periodic.lines import NIGHTLY_FOLDER
from railcoast.pipeline.timetable.public.read import main_file
from railcoast.pipeline.timetable.public.tool import derive_public_timetable
from railcoast.pipeline.timetable.result import add_to_report


def _public_timetable(inputs: Inputs) -> Tables:
    result = derive_public_timetable(inputs.raw / NIGHTLY_FOLDER, process_times=inputs.out)
    return add_to_report(result, inputs.out, "public-timetable")


STEPS = (
    Step(
        "public_timetable",
        "timetable",
        _public_timetable,
        writes=(Timetable, PublicJourneys, PublicConnections),
        reads=(ProcessTimes,),
        raw_paths=(NIGHTLY_FOLDER,),
        applies=lambda raw: main_file(raw / NIGHTLY_FOLDER) is not None,
    ),
)
