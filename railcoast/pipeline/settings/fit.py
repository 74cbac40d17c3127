"""Settings for the fits."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from railcoast.pipeline.settings.section import SettingsSection


class FitSettings(SettingsSection):
    """How distributions and groups are fitted."""

    min_runs: int = Field(default=10, ge=8)
    """Fewest runs for a distribution, a driver type, a tested group, a trend or a percentile."""

    delay_bounds_s: tuple[int, ...] = Field(default=(60, 120, 180), min_length=1, max_length=20)
    """Departure delays at which the next delay class begins, in rising order."""

    advised_coast_m: dict[str, NonNegativeFloat] = Field(default={})
    """The advised coasting point per route, in metres from the origin, such as `{ Ddr-Rsd = 25000 }`."""

    advised_within_m: float = Field(default=500, gt=0)
    """A driver who starts coasting this near to the advised point follows the advice."""

    hour_bounds: tuple[Annotated[int, Field(ge=1, le=23)], ...] = Field(default=(7, 9, 16, 19), min_length=1)
    """Local hours at which the next part of the day begins, in rising order. Process times are compared by part."""

    tight_allowance_share: float = Field(default=0.05, ge=0, le=1)
    """A leg is too tight if its allowance is under this share of its minimum running time."""

    slack_allowance_share: float = Field(default=0.15, gt=0, le=5)
    """A leg is too slack if its allowance is over this share of its minimum running time."""

    @field_validator("delay_bounds_s", "hour_bounds")
    @classmethod
    def _rising(cls, bounds: tuple[int, ...]) -> tuple[int, ...]:
        if any(later <= earlier for earlier, later in pairwise(bounds)):
            raise ValueError("each value must be larger than the one before")
        return bounds

    @model_validator(mode="after")
    def _tight_is_under_slack(self) -> Self:
        if self.tight_allowance_share >= self.slack_allowance_share:
            raise ValueError("tight_allowance_share must be smaller than slack_allowance_share")
        return self
