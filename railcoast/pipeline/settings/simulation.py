"""Settings for the nightly simulation."""

from typing import Annotated

from pydantic import Field, field_validator

from railcoast.pipeline.settings.section import Section


class SimulationSettings(Section):
    """How fitted drivers are simulated."""

    runs: int = Field(default=300, ge=20, le=100_000)
    """Runs simulated on each route."""

    advice_delays_s: tuple[Annotated[float, Field(ge=-600, le=3600)], ...] = Field(
        default=(0, 30, 60, 90, 120, 180), min_length=1, max_length=50
    )
    """The delays at departure that get a line on the advice card."""

    @field_validator("advice_delays_s")
    @classmethod
    def _in_order(cls, delays_s: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(delays_s)))
