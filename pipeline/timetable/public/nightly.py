"""The public timetable as a step of the night, for a raw folder with a timetable in `timetable/`."""

from pipeline.step import Inputs, Step, Tables
from pipeline.tables.fits import ProcessTimes
from pipeline.tables.timetable import PublicConnections, PublicJourneys, Timetable
from pipeline.timetable.outcome import add_to_report
from pipeline.timetable.periodic.lines import NIGHTLY_FOLDER
from pipeline.timetable.public.read import main_file
from pipeline.timetable.public.tool import derive_public_timetable


def _public_timetable(inputs: Inputs) -> Tables:
    outcome = derive_public_timetable(inputs.raw / NIGHTLY_FOLDER, process_times=inputs.out)
    return add_to_report(outcome, inputs.out, "public-timetable")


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
