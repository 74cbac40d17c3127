"""Settings for runs and their phases."""

from typing import Literal

from pydantic import Field

from railcoast.pipeline.settings.section import SettingsSection


class RunSettings(SettingsSection):
    """How traces are cut into runs."""

    station_radius_m: float = Field(default=400, gt=0, le=5000)
    """A stop counts for the nearest station within this distance. Allow for a train's length."""
    standstill_kmh: float = Field(default=1.5, gt=0)
    """A reported speed under this is a standstill."""
    longest_silence_s: float = Field(default=1200, gt=0)
    """No run continues across a longer silence."""
    longest_run_s: float = Field(default=14_400, gt=0, le=86_400)
    """Longer journeys without a station stop are left out."""
    clock_min_trains: int = Field(default=3, ge=1)
    """How many trains of a day must be the same whole hours off the timetable for their clocks to be set right."""
    path_min_runs: int = Field(default=5, ge=1)
    """How many runs must take another path between two stations for that path to be a route of its own."""
    station_min_stops: int = Field(default=3, ge=1)
    """Without a station list: the stops that make a place a station."""
    station_min_share: float = Field(default=0.3, ge=0, le=1)
    """Without a station list: the share of passing trains that must stop there. It tells stations from signals."""


class FilterSettings(SettingsSection):
    """Which runs are rejected."""

    late_departure_s: float = 180
    """Reject a run that leaves more seconds late than this."""
    late_arrival_s: float = 180
    """Reject a run that arrives more seconds late than this."""
    distance_tail_share: float = Field(default=0.025, ge=0, lt=0.5)
    """Reject this share of the shortest runs, and of the longest."""
    distance_min_runs: int = Field(default=40, ge=1)
    """The distance rule needs this many runs on the route."""
    floor_share: float = Field(default=0.85, gt=0, le=1)
    """The learnt speed floor, as a share of the speed of the faster trains."""
    approach_floor_share: float = Field(default=0.6, gt=0, le=1)
    """The floor on the approach, where drivers differ more, as a share of the speed of the slower trains."""
    floor_min_runs: int = Field(default=5, ge=2)
    """A route with fewer runs gets no floor, and only a halt counts as hindrance. A line needs as many for its own."""
    longest_gap_s: float = Field(default=240, gt=0)
    """Reject a run with a longer time between fixes."""
    off_line_m: float = Field(default=200, gt=0)
    """A fix further than this from the route's track is off it."""
    min_coverage: float = Field(default=0.6, ge=0, le=1)
    """Reject a run with less of its time covered by fixes, or less of its fixes on the track."""
    restriction_share: float = Field(default=0.6, gt=0, le=1)
    """A day's share of trains that must slow at one place for a temporary restriction."""
    restriction_min_days: int = Field(default=2, ge=1)
    """The days that a temporary restriction must last to be reported."""


class PhaseSettings(SettingsSection):
    """How phases are told apart."""

    method: Literal["physics", "thresholds"] = "physics"
    """The physics method corrects for slope and resistance, and decides over the whole run. Thresholds do neither."""
    green_coast_s: float = Field(default=30, gt=0)
    """A run is green if it coasts this long before the first braking of the approach."""
    cruise_band_kmh: float = Field(default=6, gt=0)
    """Powering, drifting and braking within this band of speed is cruising."""
    approach_pause_s: float = Field(default=240, ge=0)
    """The longest pause between two brakings of one approach, at low speed. Near line speed a third of it."""
    longest_sampling_s: float = Field(default=35, gt=0)
    """A run with more seconds between its fixes gets no style, braking point or energy."""
    learn_gradient_min_runs: int = Field(default=5, ge=1)
    """Without heights, no gradient is learnt for a track with fewer runs: it counts as unknown."""
    accelerate_ms2: float = Field(default=0.05, gt=0)
    """Thresholds method: accelerating above this."""
    coast_ms2: float = Field(default=-0.015, lt=0)
    """Thresholds method: coasting below this."""
    brake_ms2: float = Field(default=-0.12, lt=0)
    """Thresholds method: braking below this."""
