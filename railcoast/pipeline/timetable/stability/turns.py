"""Which departure the stock of each arriving train works next."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import polars as pl
from scipy.optimize import linear_sum_assignment

from railcoast.pipeline.timetable.periodic import PeriodicTimetable
from railcoast.pipeline.timetable.periodic.skipped import with_skipped
from railcoast.pipeline.timetable.stability.links import Link, Minimum, Train, wait_s
from railcoast.pipeline.timetable.stability.settings import NetworkSettings, TurnRule

Terminus = tuple[str, str]
"""A station and a line."""


class _Stock:
    """The trains that have no turn yet, by the station and line with which they end or start."""

    def __init__(self, trains: Sequence[Train], period_s: float) -> None:
        self.period_s = period_s
        self.ending: dict[Terminus, list[Train]] = defaultdict(list)
        self.starting: dict[Terminus, list[Train]] = defaultdict(list)
        for train in trains:
            self.ending[train.trip.destination, train.trip.line].append(train)
            self.starting[train.trip.origin, train.trip.line].append(train)

    def take(self, arriving: Train, departing: Train) -> bool:
        """Marks the two as turned. False, with nothing changed, if either has a turn already."""
        ending = self.ending[arriving.trip.destination, arriving.trip.line]
        starting = self.starting[departing.trip.origin, departing.trip.line]
        if arriving not in ending or departing not in starting:
            return False
        ending.remove(arriving)
        starting.remove(departing)
        return True

    def pair(
        self, ends: Terminus, starts: Terminus, at_least_s: float, aim_s: float = 0
    ) -> Iterator[tuple[Train, Train, float]]:
        """Pairs with their waits, as near to `aim_s` as can be. Least squares lets stock leave in order of arrival."""
        arriving, departing = list(self.ending[ends]), list(self.starting[starts])
        if not (arriving and departing):
            return
        waits_s = np.array(
            [[wait_s(came.end, goes.start, at_least_s, self.period_s) for goes in departing] for came in arriving]
        )
        for came, goes in zip(*linear_sum_assignment((waits_s - aim_s) ** 2), strict=True):
            self.take(arriving[came], departing[goes])
            yield arriving[came], departing[goes], float(waits_s[came, goes])


def turns(
    timetable: PeriodicTimetable, trains: Sequence[Train], settings: NetworkSettings, measured: pl.DataFrame
) -> Iterator[Link]:
    """The stated turns, then those of the blocks, then the measured ones. The rest of each line turns on itself."""
    stock = _Stock(trains, timetable.period_s)
    seen = _measured_turns(timetable, measured)
    quick_s = {(turn["station"], turn["line"], turn["into"]): turn["p10_s"] for turn in seen.iter_rows(named=True)}

    def link(pairing: str, arriving: Train, departing: Train, duration_s: float, minimum: Minimum) -> Link:
        minimum = minimum.or_measured(quick_s.get((arriving.trip.destination, arriving.trip.line, departing.trip.line)))
        if pairing in ("block", "measured"):
            minimum = minimum.within_plan(duration_s)
        return minimum.link("turn", arriving.end, departing.start, duration_s)._replace(pairing=pairing)

    for rule in settings.turns:
        yield from _by_rule(stock, rule, settings, "stated", link, share_of_minimum=0.5)
    for turn in timetable.turns:
        arriving, departing = trains[turn.arriving], trains[turn.departing]
        if stock.take(arriving, departing):
            minimum = _minimum(settings, arriving.trip.destination)
            if turn.wait_s < minimum.seconds and not _reverses(timetable, arriving, departing):
                minimum = Minimum.of(settings, "dwell_s")
            yield link("block", arriving, departing, turn.wait_s, minimum)
    for station, line, into, usual_s, _ in seen.iter_rows():
        at_least_s = max(0, usual_s - timetable.period_s / 2)
        for pair in stock.pair((station, line), (station, into), at_least_s, usual_s):
            yield link("measured", *pair, _minimum(settings, station))
    # In a typed timetable a turn of half the minimum is taken as planned, so that it shows as too tight.
    # A feed's turns are only guessed, and a guess must not be reported as a fault.
    share_of_minimum = 1 if timetable.is_from_feed else 0.5
    for station, line in list(stock.ending):
        yield from _by_rule(stock, TurnRule(station=station, line=line), settings, "assumed", link, share_of_minimum)


def _by_rule(
    stock: _Stock,
    rule: TurnRule,
    settings: NetworkSettings,
    pairing: str,
    link: Callable[[str, Train, Train, float, Minimum], Link],
    share_of_minimum: float,
) -> Iterator[Link]:
    minimum = _minimum(settings, rule.station, rule.minimum_s)
    at_least_s = share_of_minimum * minimum.seconds if rule.planned_from_s is None else rule.planned_from_s
    for pair in stock.pair((rule.station, rule.line), (rule.station, rule.into or rule.line), at_least_s):
        yield link(pairing, *pair, minimum)


def _minimum(settings: NetworkSettings, station: str, given_s: float | None = None) -> Minimum:
    return Minimum.of(settings, "busy_turn_s" if station in settings.busy_termini else "turn_s", given_s)


def _reverses(timetable: PeriodicTimetable, arriving: Train, departing: Train) -> bool:
    """Whether the train leaves the way that it came. A block also joins two trips of a train that runs through."""
    came_from = with_skipped(arriving.trip.stations[-2:], timetable.skipped)[-2]
    goes_to = with_skipped(departing.trip.stations[:2], timetable.skipped)[1]
    return came_from == goes_to or arriving.trip.destination != departing.trip.origin


def _measured_turns(timetable: PeriodicTimetable, turns: pl.DataFrame) -> pl.DataFrame:
    """`station, line, into, usual_s, p10_s` under the timetable's names of the lines, the commonest turn first."""
    names = {trip.line_id: trip.line for trip in timetable.trips if trip.line_id}
    return (
        turns.filter("enough")
        .sort("count", descending=True, maintain_order=True)
        .select(
            "station",
            line=pl.col("arriving_line").replace(names),
            into=pl.col("departing_line").replace(names),
            usual_s=pl.coalesce("planned_s", "p50_s"),
            p10_s="p10_s",
        )
    )
