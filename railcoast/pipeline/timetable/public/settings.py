"""`public.toml`: the rules of the working and the public timetable."""

from typing import Literal

from pydantic import Field

from railcoast.pipeline.timetable.periodic.events import Assumptions, Name
from railcoast.pipeline.timetable.periodic.model import HOUR_S, LONGEST_S, MINUTE_S


class PublicSettings(Assumptions):
    rule: Literal["pragmatic", "window"] = "pragmatic"
    whole_minutes: bool = False
    """Build the flow timetable in whole minutes instead of tenths."""
    bottleneck: tuple[Name, ...] = ()
    """Points that lie in the bottleneck, besides the rows marked so."""
    period_min: float = Field(default=60, ge=1, le=LONGEST_S / MINUTE_S)

    share: float = Field(default=0.9, ge=0.5, le=0.99)
    """Share of the trains that must be punctual against the latest arrival."""
    threshold_s: float = Field(default=180, ge=0, le=HOUR_S)
    """A train counts as punctual up to this delay."""
    entry_window_s: float = Field(default=180, gt=0, le=HOUR_S)
    """Without measurements, 90% of the trains run this close behind their working time."""
    merging_s: float = Field(default=30, ge=0, le=HOUR_S)
    dwell_spread_s: float = Field(default=30, ge=0, le=HOUR_S)

    transfer_s: float = Field(default=120, ge=0, le=HOUR_S)
    longest_wait_s: float = Field(default=900, ge=0, le=HOUR_S)
    """Trains further apart in the working timetable are not seen as a connection."""

    base_punctuality: float = Field(default=0.87, gt=0, le=1)
    margin_per_point_s: float = Field(default=10, gt=0)
    """Margin that gives one percentage point of punctuality."""
    punctuality_elasticity: float = Field(default=0.2, ge=0)
    demand_loss_per_min: float = Field(default=0.005, ge=0)
    delay_weight: float = Field(default=2.4, ge=0)
    """Planned minutes that weigh as much as one minute of delay."""

    @property
    def period_s(self) -> float:
        return self.period_min * MINUTE_S
