"""Stability in the night: of the network in `timetable/`, or else of the raw folder's GTFS feed."""

from dataclasses import replace

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.settings.timetable import TimetableSettings
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.timetable.feed.pattern import NoPatternError
from railcoast.pipeline.timetable.feed.read import day_of_night
from railcoast.pipeline.timetable.nightly_input import TIMETABLE_FOLDER
from railcoast.pipeline.timetable.periodic.measurements import read_measurements
from railcoast.pipeline.timetable.result import ToolResult, add_to_report
from railcoast.pipeline.timetable.stability.analysis import analyse
from railcoast.pipeline.timetable.stability.read import feed_network, main_files, read_network
from railcoast.pipeline.timetable.stability.tool import answered, unanswered


def compute(inputs: Inputs) -> Tables:
    result = _of_own_network(inputs) if main_files(inputs.raw / TIMETABLE_FOLDER) else _of_feed(inputs)
    return add_to_report(result, inputs, "stability")


def _of_own_network(inputs: Inputs) -> ToolResult:
    measurements = read_measurements(inputs.out)
    network, settings = read_network(inputs.raw / TIMETABLE_FOLDER, None, measurements, False, TimetableSettings())
    names = dict(measurements.stations.select("station", "name").drop_nulls().rows())
    return answered(analyse(replace(network, names={**names, **network.names}), settings.target_slack))


def _of_feed(inputs: Inputs) -> ToolResult:
    """A feed is in the raw folder for its stations and planned times too, so it must not fail the night here."""
    folder, measurements = inputs.raw / TIMETABLE_FOLDER, read_measurements(inputs.out)
    try:
        network, settings = feed_network(day_of_night(inputs), folder, None, measurements, inputs.settings.timetable)
    except NoPatternError as answer:
        return unanswered("no_pattern", str(answer))
    except InputError as error:
        return unanswered("not_analysed", f"The timetable's stability was not analysed. {error}")
    return answered(analyse(network, settings.target_slack))
