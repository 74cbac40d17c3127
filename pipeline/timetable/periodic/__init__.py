"""The periodic timetable: lines with their times at stations, repeating every period."""

from pipeline.timetable.periodic.lines import read_lines
from pipeline.timetable.periodic.model import Call, PeriodicTimetable, Trip

__all__ = ["Call", "PeriodicTimetable", "Trip", "read_lines"]
