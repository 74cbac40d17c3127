"""Settings for reading files."""

from datetime import date
from typing import Literal
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from railcoast.pipeline.errors import nearest
from railcoast.pipeline.settings.section import SettingsSection

CleaningRule = Literal[
    "poll_time",
    "interpolated",
    "frozen",
    "speed_unit",
    "speed_stuck",
    "speed_wrong",
    "train_number",
    "coupled_train",
    "clock",
]


class ColumnSettings(SettingsSection):
    """Names of columns in position files, for those that are not recognised. They go before the usual names."""

    train_id: str | None = None
    """The train number."""
    unit_id: str | None = None
    """The vehicle, which tells coupled units apart."""
    time: str | None = None
    """Date and time, or the clock time if `date` is a column of its own."""
    date: str | None = None
    """The date, where `time` lacks it."""
    lat: str | None = None
    """Latitude in degrees, WGS 84."""
    lon: str | None = None
    """Longitude in degrees, WGS 84."""
    speed: str | None = None
    """Speed, in `input.speed_unit` if that is set, whatever the name or format says."""
    accel_ms2: str | None = None
    """Acceleration."""
    consist: str | None = None
    """The train type."""
    line: str | None = None
    """Column with the line: the service as passengers know it."""
    stop_id: str | None = None
    """Column with the stop that the vehicle is at or is heading for."""
    delay_s: str | None = None
    """Delay against the timetable."""
    altitude_m: str | None = None
    """Height of the fix."""


class InputSettings(SettingsSection):
    """How files are read, and which fixes are believed."""

    speed_unit: Literal["km/h", "m/s", "mph", "knots"] | None = None
    """Unit of a speed column whose name and format state none. Without it, the unit is measured from the positions."""
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    """How to read 03/04/2024 or 24-03-04. Without it, the dates must settle this themselves."""
    timezone: str | None = None
    """Zone of position times that state none, if that is not the railway's zone: "UTC" for many loggers."""
    encoding: str | None = None
    """Code page of text that is not Unicode, such as "cp1250". Without it, such text must be Windows-1252."""
    routes: tuple[str, ...] = ()
    """The `route_id`s to keep from a feed that also has buses. Empty keeps all."""
    labels: tuple[str, ...] = ()
    """Further columns of the position files to carry to the runs, such as a depot or a driver."""
    earliest_date: date = date(2010, 1, 1)
    """Fixes before this date are taken to be 1,024 weeks off, or else dropped. Lower it for an old archive."""
    max_speed_kmh: float = Field(default=400, gt=0)
    """No train is faster: a higher reported speed is emptied, and a faster move is a jump."""
    max_accel_ms2: float = Field(default=1.5, gt=0)
    """No train speeds up, brakes or turns harder: a fix that needs more is a jump."""
    jump_m: float = Field(default=40, gt=0)
    """How far a fix may lie from where its neighbours allow."""
    coupled_within_m: float = Field(default=500, gt=0)
    """Units under one train number that are this close are one train."""
    rules_off: tuple[CleaningRule, ...] = ()
    """Cleaning rules to leave out, such as "interpolated". docs/cleaning.md says what each does."""
    columns: ColumnSettings = ColumnSettings()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in (zones := available_timezones()):
            raise ValueError(f"no such zone; the nearest is {nearest(name, zones)!r}")
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "utf-8", errors="replace")
        except LookupError:
            raise ValueError('no such encoding; write it as in "cp1250"') from None
        return name
