"""Settings for how trains follow each other."""

from pydantic import Field

from railcoast.pipeline.settings.section import SettingsSection


class TrafficSettings(SettingsSection):
    """How far apart trains can be and still affect each other."""

    reach_m: float = Field(default=5000, gt=0, le=50_000)
    """Furthest distance at which a train ahead can be the cause of a hindrance. Allow for about three signal blocks."""

    platform_clear_s: float = Field(default=300, ge=0, le=7200)
    """How long a train that is not seen to leave a station is taken to stand there after its arrival."""

    longest_headway_s: float = Field(default=3900, gt=0)
    """A longer time between two trains is a break in the service, and is not counted as a headway."""

    longest_turn_s: float = Field(default=7200, gt=0, le=86_400)
    """A vehicle that stands for longer is stabled, and is not counted as turning."""
