"""What a generated raw folder covers, and what troubles its trains and its receivers."""

from datetime import date
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from railcoast.pipeline.settings.section import SettingsSection


class Restriction(SettingsSection):
    """A temporary speed restriction in both directions. Positions are those of the track file."""

    from_km: float = Field(ge=0)
    to_km: float = Field(gt=0)
    limit_kmh: float = Field(ge=10)
    first_date: date
    last_date: date

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.to_km <= self.from_km or self.last_date < self.first_date:
            raise ValueError("the restriction ends before it starts")
        return self


class Training(SettingsSection):
    """From one date on, drivers follow the advice cards of an earlier night."""

    cards: Path
    make_up_delay: bool = True
    first_date: date = date.min
    share: float = Field(default=1.0, ge=0, le=1)


class Recording(SettingsSection):
    """The keys of a `--recording` file."""

    first_date: date = date(2024, 3, 4)
    interval_s: int = Field(default=10, ge=1, le=120)
    position_noise_m: float = Field(default=4.0, ge=0, le=1000)
    speed: bool = True
    speed_noise_kmh: float = Field(default=0.3, ge=0, le=50)
    speed_step_kmh: float = Field(default=1.0, ge=0.001, le=50)
    rest_s: float = Field(default=40.0, ge=0, le=1800)
    tail_antenna_share: float = Field(default=0.5, ge=0, le=1)
    jump_share: float = Field(default=0.002, ge=0, le=1)
    tunnels_km: list[tuple[float, float]] = Field(default=[], max_length=1000)
    wind_kmh: float = Field(default=8.0, ge=0, le=50)
    load_share: float = Field(default=0.02, ge=0, le=0.1)
    hindered_share: float = Field(default=0.15, ge=0, le=1)
    restriction: Restriction | None = None
    training: Training | None = None
