"""Settings for the timetable tools."""

import re
from datetime import date

from pydantic import ConfigDict, field_validator

from railcoast.pipeline.settings.section import SettingsSection

_HOURS = re.compile(r"(\d{1,2})(?::([0-5]\d))? *[-–] *(\d{1,2})(?::([0-5]\d))?")
LAST_HOUR = 48
"""GTFS counts on past 24:00 for the trains that run after midnight."""


class TimetableSettings(SettingsSection):
    """Which trains of a GTFS feed are used for stability, the public timetable and the design order."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    day: date | None = None
    """The service day, such as 2024-09-03. Unset, a typical weekday among the last four weeks with runs."""
    hours: str | None = None
    """The hours in which the trains depart, such as "7-9" or "16:30-18:30". Unset, the busiest hours that repeat."""
    only: tuple[str, ...] = ()
    """The lines to use, by `route_short_name` or `route_id`. Empty, every line that runs on rails."""

    @field_validator("hours")
    @classmethod
    def _readable(cls, hours: str | None) -> str | None:
        if hours is not None:
            _seconds(hours)
        return hours

    @property
    def hours_s(self) -> tuple[float, float] | None:
        """Start and end of `hours`, in seconds into the service day."""
        return None if self.hours is None else _seconds(self.hours)


def _seconds(hours: str) -> tuple[float, float]:
    if match := _HOURS.fullmatch(hours.strip()):
        start_hour, start_minute, end_hour, end_minute = (int(part or 0) for part in match.groups())
        start_s = 3600.0 * start_hour + 60 * start_minute
        end_s = 3600.0 * end_hour + 60 * end_minute
        if start_s < end_s <= 3600 * LAST_HOUR:
            return start_s, end_s
    raise ValueError('write a start and a later end, as in "7-9" or "16:30-18:30"; 1:00 at night is 25')
