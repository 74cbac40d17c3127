"""A periodic timetable from either of its formats."""

from pathlib import Path

from railcoast.pipeline.timetable.periodic.lines import read_lines
from railcoast.pipeline.timetable.periodic.model import HOUR_S, MINUTE_S, PeriodicTimetable
from railcoast.pipeline.timetable.periodic.netzgrafik import read_netzgrafik


def is_netzgrafik(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def read_periodic(path: Path, period_min: float | None) -> PeriodicTimetable:
    """Without a period, an export has its own and `lines.csv` is hourly."""
    period_s = period_min and period_min * MINUTE_S
    return read_netzgrafik(path, period_s).timetable if is_netzgrafik(path) else read_lines(path, period_s or HOUR_S)
