"""Stability as a step of the night, for a raw folder with a network in `timetable/`."""

from dataclasses import replace

from pipeline.step import Inputs, Step, Tables
from pipeline.tables.fits import ProcessTimes
from pipeline.tables.lines import Stations
from pipeline.tables.timetable import Activities, Circuits, DelaySpread, Events
from pipeline.timetable.outcome import Outcome, add_to_report
from pipeline.timetable.periodic.lines import NIGHTLY_FOLDER
from pipeline.timetable.periodic.measured import read_process_times
from pipeline.timetable.stability.analysis import analyse
from pipeline.timetable.stability.page import stability_page
from pipeline.timetable.stability.read import main_files, read_network


def _stability(inputs: Inputs) -> Tables:
    network, rules = read_network(inputs.raw / NIGHTLY_FOLDER, None, read_process_times(inputs.out), False)
    names = dict(inputs.scan(Stations).select("station", "name").drop_nulls().collect().iter_rows())
    result = analyse(replace(network, names={**names, **network.names}), rules.target_slack)
    return add_to_report(Outcome(result.tables(), stability_page(result)), inputs.out, "stability")


STEPS = (
    Step(
        "stability",
        "timetable",
        _stability,
        writes=(Circuits, Events, Activities, DelaySpread),
        reads=(ProcessTimes, Stations),
        raw_paths=(NIGHTLY_FOLDER,),
        applies=lambda raw: bool(main_files(raw / NIGHTLY_FOLDER)),
    ),
)
