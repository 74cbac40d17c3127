"""The activities that tie one train to another: turns, headways and held connections."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from railcoast.pipeline.timetable.periodic import Trip
from railcoast.pipeline.timetable.stability.settings import ConnectionRule, NetworkSettings, TurnRule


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


class Link(NamedTuple):
    source: int
    target: int
    kind: str
    minimum_s: float
    basis: str
    duration_s: float


class Minimum(NamedTuple):
    seconds: float
    basis: str

    @classmethod
    def of(cls, rules: NetworkSettings, default: str, given_s: float | None = None) -> "Minimum":
        """The time given for this one case, else the norm of that name."""
        given = given_s is not None or default in rules.model_fields_set
        return cls(getattr(rules, default) if given_s is None else given_s, "given" if given else "assumed")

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


def turns(trains: Sequence[Train], rules: NetworkSettings, period_s: float) -> Iterator[Link]:
    """The stated turns, then each line on itself. Stock leaves in the order in which it came."""
    ending, starting = defaultdict(list), defaultdict(list)
    for train in trains:
        ending[train.trip.destination, train.trip.line].append(train.arrival(train.last_call))
        starting[train.trip.origin, train.trip.line].append(train.departure(0))
    for turn in (*rules.turns, *(TurnRule(station=station, line=line) for station, line in ending)):
        arrivals, departures = ending[turn.station, turn.line], starting[turn.station, turn.into or turn.line]
        if not (arrivals and departures):
            continue
        minimum = Minimum.of(rules, "busy_turn_s" if turn.station in rules.busy_termini else "turn_s", turn.minimum_s)
        at_least_s = minimum.seconds / 2 if turn.planned_from_s is None else turn.planned_from_s
        waits_s = np.array([[wait_s(came, left, at_least_s, period_s) for left in departures] for came in arrivals])
        pairs = [
            (arrivals[i], departures[j], waits_s[i, j]) for i, j in zip(*linear_sum_assignment(waits_s**2), strict=True)
        ]
        for arrival, departure, duration_s in pairs:
            arrivals.remove(arrival)
            departures.remove(departure)
            yield minimum.link("turn", arrival, departure, duration_s)


def headways(trains: Sequence[Train], rules: NetworkSettings, period_s: float) -> Iterator[Link]:
    """Trains that run between the same two stations keep their planned order at both ends."""
    users = defaultdict(list)
    for train in trains:
        for call, (start, end) in enumerate(train.trip.legs()):
            users[start.station, end.station].append((train.trip.line, train.departure(call), train.arrival(call + 1)))
    for leg, runs in users.items():
        if len(runs) < 2:
            continue
        lines, *ends = zip(*runs, strict=True)
        here = [rule for rule in reversed(rules.headways) if not rule.stations or set(leg) <= set(rule.stations)]
        for events in ends:
            for leader, follower, gap_s in succession(events, period_s):
                given_s = next((rule.minimum_s for rule in here if rule.line in (None, lines[leader])), None)
                minimum = Minimum.of(rules, "headway_s", given_s)
                if minimum.seconds:
                    yield minimum.link("headway", events[leader], events[follower], gap_s)


def held(
    connection: ConnectionRule, trains: Sequence[Train], rules: NetworkSettings, period_s: float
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
    minimum = Minimum.of(rules, "transfer_s", connection.minimum_s)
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
