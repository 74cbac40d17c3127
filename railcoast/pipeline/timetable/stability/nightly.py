"""Stability as a step of the night, for a raw folder with a network in `timetable/`."""

from dataclasses import replace
from pathlib import Path

from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.timetable.periodic.lines import NIGHTLY_FOLDER
from railcoast.pipeline.timetable.periodic.measured import read_process_times
from railcoast.pipeline.timetable.result import ToolResult, add_to_report
from railcoast.pipeline.timetable.stability.analysis import analyse
from railcoast.pipeline.timetable.stability.page import stability_page
from railcoast.pipeline.timetable.stability.read import main_files, read_network


def has_input(raw: Path) -> bool:
    return bool(main_files(raw / NIGHTLY_FOLDER))


def compute(inputs: Inputs) -> Tables:
    network, rules = read_network(inputs.raw / NIGHTLY_FOLDER, None, read_process_times(inputs.out), False)
    names = dict(inputs.scan(Stations).select("station", "name").drop_nulls().collect().iter_rows())
    result = analyse(replace(network, names={**names, **network.names}), rules.target_slack)
    return add_to_report(ToolResult(result.tables(), stability_page(result)), inputs.out, "stability")
