"""The periodic timetable: lines with their times at stations, repeating every period."""

from railcoast.pipeline.timetable.periodic.lines import read_lines
from railcoast.pipeline.timetable.periodic.model import Call, PeriodicTimetable, Trip

__all__ = ["Call", "PeriodicTimetable", "Trip", "read_lines"]
