"""The activities that tie one train to another, and how headways and held connections are derived."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import polars as pl

from railcoast.pipeline.timetable.periodic import PeriodicTimetable, Trip
from railcoast.pipeline.timetable.periodic.skipped import with_skipped
from railcoast.pipeline.timetable.stability.settings import ConnectionRule, NetworkSettings


class Event(NamedTuple):
    number: int
    time_s: float


class Train(NamedTuple):
    """A train of the period, and where its events begin in the table of all events."""

    trip: Trip
    first_event: int

    def arrival(self, call: int) -> Event:
        return Event(self.first_event + 2 * call - 1, self.trip.calls[call].arrival_s)

    def departure(self, call: int) -> Event:
        return Event(self.first_event + 2 * call, self.trip.calls[call].departure_s)

    @property
    def last_call(self) -> int:
        return len(self.trip.calls) - 1

    @property
    def start(self) -> Event:
        return self.departure(0)

    @property
    def end(self) -> Event:
        return self.arrival(self.last_call)


class Link(NamedTuple):
    source: int
    target: int
    kind: str
    minimum_s: float
    basis: str
    duration_s: float
    pairing: str | None = None
    """For a turn, how it is known which departure the stock works."""


class Minimum(NamedTuple):
    seconds: float
    basis: str

    @classmethod
    def of(cls, settings: NetworkSettings, default: str, given_s: float | None = None) -> "Minimum":
        """The time given for this one case, else the norm of that name."""
        given = given_s is not None or default in settings.model_fields_set
        return cls(getattr(settings, default) if given_s is None else given_s, "given" if given else "assumed")

    def or_measured(self, realised_s: float | None) -> "Minimum":
        """A realised headway or turn includes waiting, so it can only show that a default is too long."""
        if self.basis == "assumed" and realised_s is not None and realised_s < self.seconds:
            return Minimum(round(realised_s, 1), "measured")
        return self

    def within_plan(self, planned_s: float) -> "Minimum":
        """A feed shows no tracks or signals, so its plan is taken to be possible where a default is longer."""
        return self if self.basis == "given" or planned_s >= self.seconds else Minimum(planned_s, "assumed")

    def link(self, kind: str, source: Event, target: Event, duration_s: float) -> Link:
        return Link(source.number, target.number, kind, self.seconds, self.basis, duration_s)


def numbered(trips: Sequence[Trip]) -> list[Train]:
    firsts = accumulate((2 * len(trip.calls) - 2 for trip in trips), initial=0)
    return [Train(trip, first) for trip, first in zip(trips, firsts, strict=False)]


def succession(events: Sequence[Event], period_s: float) -> Iterator[tuple[int, int, float]]:
    """Each event's position, that of the next one round the clock, and the time between them."""
    order = sorted(range(len(events)), key=lambda index: events[index].time_s % period_s)
    for leader, follower in zip(order, order[1:] + order[:1], strict=True):
        gap_s = events[follower].time_s % period_s - events[leader].time_s % period_s
        yield leader, follower, gap_s + period_s * (follower == order[0])


def wait_s(arrival: Event, departure: Event, at_least_s: float, period_s: float) -> float:
    return at_least_s + round(departure.time_s - arrival.time_s - at_least_s, 3) % period_s


def headways(
    timetable: PeriodicTimetable, trains: Sequence[Train], settings: NetworkSettings, measured: pl.DataFrame
) -> Iterator[Link]:
    """Trains that leave a station by the same track keep their planned order there, and so do those that arrive."""
    key = ("station", "event", "direction", "leading_line", "following_line")
    closest_s = {tuple(row[:-1]): row[-1] for row in measured.filter("enough").select(*key, "p10_s").rows()}
    for place, users in _track_users(timetable, trains).items():
        if len(users) < 2:
            continue
        ends = {place.station, place.neighbour}
        rules = [rule for rule in reversed(settings.headways) if not rule.stations or ends <= set(rule.stations)]
        trips, events = zip(*users, strict=True)
        for leader, follower, gap_s in succession(events, timetable.period_s):
            given_s = next((rule.minimum_s for rule in rules if rule.line in (None, trips[leader].line)), None)
            minimum = Minimum.of(settings, "headway_s", given_s)
            if not minimum.seconds:
                continue
            lines = (trips[index].line_id or trips[index].line for index in (leader, follower))
            minimum = minimum.or_measured(closest_s.get((*place, *lines)))
            if timetable.is_from_feed:
                minimum = minimum.within_plan(gap_s)
            yield minimum.link("headway", events[leader], events[follower], gap_s)


class _TrackEnd(NamedTuple):
    """Where the track from or to `neighbour` meets a station."""

    station: str
    event: str
    neighbour: str


def _track_users(timetable: PeriodicTimetable, trains: Sequence[Train]) -> dict[_TrackEnd, list[tuple[Trip, Event]]]:
    users = defaultdict(list)
    for train in trains:
        for call, leg in enumerate(pairwise(train.trip.stations)):
            stations = with_skipped(leg, timetable.skipped)
            users[_TrackEnd(stations[0], "departure", stations[1])].append((train.trip, train.departure(call)))
            users[_TrackEnd(stations[-1], "arrival", stations[-2])].append((train.trip, train.arrival(call + 1)))
    return users


def held(
    connection: ConnectionRule, trains: Sequence[Train], settings: NetworkSettings, period_s: float
) -> Iterable[Link]:
    """For each pair of directions, the departures that are the first after a feeder wait for the last such feeder."""
    feeders, onward = defaultdict(list), defaultdict(list)
    for train in trains:
        stations, line = train.trip.stations, train.trip.line
        for index, call in enumerate(train.trip.calls):
            if call.station != connection.station or not call.stops:
                continue
            before, after = stations[:index], stations[index + 1 :]
            if line == connection.from_line and before and connection.coming_from in (None, *before):
                feeders[before[-1]].append(train.arrival(index))
            if line == connection.to_line and after and connection.towards in (None, *after):
                onward[after[0]].append(train.departure(index))
    minimum = Minimum.of(settings, "transfer_s", connection.minimum_s)
    tightest: dict[tuple[str, Event], Link] = {}
    for came_from, arrivals in feeders.items():
        # Nobody changes to go back, unless the rule names that direction.
        for departures in (events for to, events in onward.items() if to != came_from or connection.towards):
            for arrival in arrivals:
                duration_s, departure = min((wait_s(arrival, d, minimum.seconds / 2, period_s), d) for d in departures)
                link = minimum.link("connection", arrival, departure, duration_s)
                earlier = tightest.get((came_from, departure), link)
                tightest[came_from, departure] = min(link, earlier, key=lambda link: link.duration_s)
    return tightest.values()
