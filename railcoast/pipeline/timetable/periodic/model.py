"""What a periodic timetable is, whichever file it came from. Times are seconds after the start of the period."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from railcoast.pipeline.timetable.periodic.skipped import Skipped

MINUTE_S = 60.0
HOUR_S = 3600.0
LONGEST_S = 7 * 24 * HOUR_S
"""No time, duration or period may be longer."""


@dataclass(frozen=True)
class Call:
    """A train at a station or junction. At the ends of a trip, and in passing, its two times are the same."""

    station: str
    arrival_s: float
    departure_s: float
    stops: bool = True
    minimum_run_s: float | None = None
    """The planner's minimum for the run that ends here."""
    minimum_dwell_s: float | None = None
    position_m: float | None = None


@dataclass(frozen=True)
class Trip:
    """One direction of a line. Its times only rise, so they may pass the end of the period."""

    line: str
    calls: tuple[Call, ...]
    interval_s: float
    """The trip repeats this often; a whole number of intervals makes the period."""
    kind: str = ""
    """The kind of train in the user's own word, such as `intercity`."""
    line_id: str | None = None
    """A feed's `route_id`, under which the line's times are measured."""
    name: str | None = None
    """The train of a feed that stands for this trip."""

    @property
    def stations(self) -> tuple[str, ...]:
        return tuple(call.station for call in self.calls)

    @property
    def origin(self) -> str:
        return self.calls[0].station

    @property
    def destination(self) -> str:
        return self.calls[-1].station

    @property
    def departure_s(self) -> float:
        return self.calls[0].departure_s

    @property
    def arrival_s(self) -> float:
        return self.calls[-1].arrival_s

    @property
    def per_hour(self) -> float:
        return HOUR_S / self.interval_s

    def legs(self) -> list[tuple[Call, Call]]:
        return list(pairwise(self.calls))

    def shifted(self, by_s: float) -> "Trip":
        calls = (replace(c, arrival_s=c.arrival_s + by_s, departure_s=c.departure_s + by_s) for c in self.calls)
        return replace(self, calls=tuple(calls))


@dataclass(frozen=True)
class BlockTurn:
    """The vehicle of one trip works another next. Both are positions in the timetable's `trips`."""

    arriving: int
    departing: int
    wait_s: float


@dataclass(frozen=True)
class PeriodicTimetable:
    period_s: float
    trips: tuple[Trip, ...]
    names: Mapping[str, str] = field(default_factory=dict)
    """Full names of the stations, where the file has them."""
    skipped: Skipped = field(default_factory=dict)
    """The stations that trains pass without a call. Only a feed has these."""
    turns: tuple[BlockTurn, ...] = ()

    @property
    def is_from_feed(self) -> bool:
        return any(trip.line_id for trip in self.trips)

    @property
    def stations(self) -> tuple[str, ...]:
        """In order of first mention."""
        return tuple(dict.fromkeys(station for trip in self.trips for station in trip.stations))

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(trip.line for trip in self.trips))

    def trains(self) -> list[Trip]:
        """Every train that sets out in one period: a half-hourly trip gives two in an hour."""
        return [
            trip.shifted(trip.interval_s * (repeat - trip.departure_s // trip.interval_s))
            for trip in self.trips
            for repeat in range(round(self.period_s / trip.interval_s))
        ]
