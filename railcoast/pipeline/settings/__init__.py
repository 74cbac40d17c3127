"""`settings.toml`: every threshold, with its default."""

from zoneinfo import ZoneInfo, available_timezones

from pydantic import field_validator

from railcoast.pipeline.errors import nearest
from railcoast.pipeline.settings.analysis import FilterSettings, PhaseSettings, RunSettings
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.settings.input import InputSettings
from railcoast.pipeline.settings.nightly import NightlySettings
from railcoast.pipeline.settings.report import ReportSettings
from railcoast.pipeline.settings.section import SettingsSection
from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.settings.timetable import TimetableSettings
from railcoast.pipeline.settings.traffic import TrafficSettings


class Settings(SettingsSection):
    """All settings of one raw folder."""

    timezone: str | None = None
    """The railway's zone, such as "Europe/Amsterdam": for times without one, service days and the schedule."""

    input: InputSettings = InputSettings()
    runs: RunSettings = RunSettings()
    filter: FilterSettings = FilterSettings()
    phases: PhaseSettings = PhaseSettings()
    fit: FitSettings = FitSettings()
    traffic: TrafficSettings = TrafficSettings()
    simulation: SimulationSettings = SimulationSettings()
    timetable: TimetableSettings = TimetableSettings()
    report: ReportSettings = ReportSettings()
    nightly: NightlySettings = NightlySettings()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"no such zone; the nearest is {nearest(str(name), available_timezones())!r}") from None

    @property
    def zone(self) -> str:
        return self.timezone or "UTC"
