"""Settings for the nightly simulation."""

from typing import Annotated

from pydantic import Field, field_validator

from railcoast.pipeline.settings.section import SettingsSection


class SimulationSettings(SettingsSection):
    """How routes are simulated, and what their advice is worth."""

    runs: int = Field(default=120, ge=20, le=100_000)
    """Measured runs of each route that are driven again in the simulator, at most."""

    advice_delays_s: tuple[Annotated[float, Field(ge=-600, le=3600)], ...] = Field(
        default=(0, 30, 60, 90, 120, 180), min_length=1, max_length=50
    )
    """The delays at departure that get a line on the advice card, in seconds."""

    make_up_delay: bool = True
    """Whether the advice tells a late train to run as fast as it can. If false, it asks only for the running time
    that keeps the mean arrival delay as it was measured, which saves more energy. The report offers both kinds of
    card; this chooses the kind for `savings` and `advice_cards`."""

    largest_error_share: float = Field(default=0.05, gt=0, le=1)
    """Advice and savings are withheld where simulated running times are off by more than this share."""

    price_per_kwh: float | None = Field(default=None, ge=0, le=100_000)
    """The price of a kWh of traction energy, in `currency`. Without it, savings are not given in money."""

    currency: str = Field(default="EUR", min_length=1, max_length=10)
    """The unit of `price_per_kwh`, as the report prints it."""

    co2_kg_per_kwh: float | None = Field(default=None, ge=0, le=5)
    """The CO₂ emitted for a kWh of traction energy, in kg. Without it, savings are not given in CO₂."""

    @field_validator("advice_delays_s")
    @classmethod
    def _in_order(cls, delays_s: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(delays_s)))
