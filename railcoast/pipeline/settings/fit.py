"""Settings for the fits."""

from itertools import pairwise

from pydantic import Field, NonNegativeFloat, field_validator

from railcoast.pipeline.settings.section import Section


class FitSettings(Section):
    """How distributions and groups are fitted."""

    min_runs: int = Field(default=10, ge=8)
    """Fewest runs for a distribution, a driver type, a tested group, a trend or a percentile."""

    delay_bounds_s: tuple[int, ...] = Field(default=(60, 120, 180), min_length=1, max_length=20)
    """Departure delays at which the next delay class begins, in rising order."""

    advised_coast_m: dict[str, NonNegativeFloat] = Field(default={})
    """The advised coasting point per route, in metres from the origin, such as `{ Ddr-Rsd = 25000 }`."""

    advised_within_m: float = Field(default=500, gt=0)
    """A driver who starts coasting this near to the advised point follows the advice."""

    @field_validator("delay_bounds_s")
    @classmethod
    def _rising(cls, bounds_s: tuple[int, ...]) -> tuple[int, ...]:
        if any(later <= earlier for earlier, later in pairwise(bounds_s)):
            raise ValueError("each delay must be larger than the one before")
        return bounds_s
