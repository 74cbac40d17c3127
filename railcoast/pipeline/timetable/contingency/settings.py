"""`contingency.toml`: the norms of ProRail's "Handleiding specificeren bijstuurinfra" 3.0, and the user's prices."""

from typing import Annotated, Literal

from pydantic import Field

from railcoast.pipeline.settings.section import SettingsSection

Minutes = Annotated[float, Field(ge=0, le=100_000)]
ShortMinutes = Annotated[int, Field(ge=0, le=30)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
Amount = Annotated[float, Field(ge=0, le=1e12)]

LOADS = ("heavy", "medium", "light")
FAILURES_PER_YEAR = {
    "1:9": (0.25, 0.29, 0.15),
    "1:15": (0.46, 0.36, 0.19),
    "1:34.7": (4.70, 2.14, 5.25),
}
"""Failures that hinder trains, of one centrally operated switch, by angle and load (§7.2)."""
LIFE_YEARS = {
    "uic54 concrete": (35, 45, 53),
    "uic54 wood": (23, 25, 30),
    "uic54 wood slip": (21, 24, 28),
    "uic54 jointed": (22, 25, 28),
    "uic54 jointed slip": (20, 22, 27),
    "np46": (22, 26, 27),
    "np46 jointed": (19, 23, 25),
    "np46 slip": (19, 22, 25),
}
"""By build and load (§7.2)."""


class Norms(SettingsSection):
    """Each is described in docs/contingency-settings.md."""

    point_passengers_per_day: Count = 5000

    full_blockage_min: Minutes = 150
    partial_blockage_min: Minutes = 120
    partial_share: Share = 0.5
    single_track_trains_per_hour: Count = 4

    change_min: Minutes = 5
    longest_detour_min: Minutes = 60
    sprinter_passengers_detour: bool = False
    restart_min: Minutes = 15

    buses_from_min: Minutes = 90
    buses_arrive_min: Minutes = 60
    buses: Count = 20
    bus_seats: Count = 50

    freight_held_min: Minutes = 60
    freight_siding_m: Count = 750
    freight_siding_every_min: Minutes = 60
    busy_freight_siding_every_min: Minutes = 30
    busy_freight_paths: Count = 2
    late_siding_within_points: Count = 2

    turns_per_track: Count = 4
    move_min: ShortMinutes = 3
    sprinter_turn_min: ShortMinutes = 6
    intercity_turn_min: ShortMinutes = 8
    sprinter_siding_turn_min: ShortMinutes = 10
    intercity_siding_turn_min: ShortMinutes = 12
    emptying_min: ShortMinutes = 4
    arrival_wait_min: ShortMinutes = 5
    departure_delay_min: ShortMinutes = 15
    conflict_min: ShortMinutes = 4
    headway_min: ShortMinutes = 3
    crossover_loss_min: ShortMinutes = 1
    crossover_speed_kmh: Count = 80

    used_min_per_hour: Minutes = 52
    platform_use: Share = 0.85
    full_delay_min: Minutes = 60
    partial_delay_min: Minutes = 30
    intercities_per_controller: Count = 2
    sprinters_per_controller: Count = 3
    crew_controllers: Amount = 5

    delay_cap_min: Minutes = 60
    switch_failure_min: Minutes = 180
    bypassed_failure_delay_min: Minutes = 30
    blocking_failure_delay_min: Minutes = 60
    fewer_blockages: Share = 0.2

    def turn_min(self, kind: str, by_siding: bool = False) -> int:
        if kind == "sprinter":
            return self.sprinter_siding_turn_min if by_siding else self.sprinter_turn_min
        return self.intercity_siding_turn_min if by_siding else self.intercity_turn_min

    def approach_min(self, turns: int) -> int:
        """How long turning trains hold the track that they share on the way in and out."""
        return 2 * turns * self.move_min

    def waiting_min(self, blockage_min: float) -> float:
        """The mean delay of those who wait for a blockage to end."""
        return blockage_min / 2 + self.restart_min


class Switches(SettingsSection):
    """The kind of switch that would be added."""

    angle: Literal["1:9", "1:15", "1:34.7"] = "1:15"
    build: Literal[
        "uic54 concrete", "uic54 wood", "uic54 wood slip", "uic54 jointed", "uic54 jointed slip",
        "np46", "np46 jointed", "np46 slip",
    ] = "uic54 wood"  # fmt: skip
    load: Literal["heavy", "medium", "light"] = "medium"
    failures_per_year: Amount | None = None
    life_years: Annotated[float, Field(ge=1, le=200)] | None = None

    @property
    def failure_rate(self) -> float:
        usual = FAILURES_PER_YEAR[self.angle][LOADS.index(self.load)]
        return usual if self.failures_per_year is None else self.failures_per_year

    @property
    def life(self) -> float:
        return self.life_years or LIFE_YEARS[self.build][LOADS.index(self.load)]


class Prices(SettingsSection):
    """In one currency. The manual gives none, so there are no defaults."""

    passenger_hour: Amount
    switch_upkeep_per_year: Amount
    switch_replacement: Amount
    interest_rate: Share


class RuleOfThumb(SettingsSection):
    """The key figures of §7.1, for one train an hour."""

    benefit_per_intercity: Amount
    benefit_per_sprinter: Amount
    loss_per_intercity: Amount
    loss_per_sprinter: Amount


class LogRules(SettingsSection):
    """How entries of a disruption log become blockages."""

    shortest_min: Minutes = 30
    longest_min: Minutes = 1440
    other_causes: tuple[str, ...] = ("staff", "logistical")
    full_share: Share = 0.5
    days: int | None = Field(default=None, ge=1)


class ContingencySettings(SettingsSection):
    name: str = ""
    centre: str | None = None
    crush_load: dict[str, Count] = Field(default_factory=dict)
    norms: Norms = Norms()
    switches: Switches = Switches()
    prices: Prices | None = None
    rule_of_thumb: RuleOfThumb | None = None
    log: LogRules = LogRules()
