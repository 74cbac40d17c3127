"""The JSON export of the Netzgrafik-Editor. A section holds both directions of one line between two nodes."""

from collections import Counter
from collections.abc import Iterator
from math import lcm
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.text import read_text
from railcoast.pipeline.timetable.periodic.lines import within_limit
from railcoast.pipeline.timetable.periodic.model import HOUR_S, MINUTE_S, Call, PeriodicTimetable, Trip
from railcoast.pipeline.timetable.periodic.netzgrafik_format import (
    Category,
    Dwell,
    Export,
    PortPair,
    Time,
    TrainrunSection,
)

EXPORT_AGAIN = "Export the network from the Netzgrafik-Editor again"


class _Leg(NamedTuple):
    """A section in one direction. A port is named by its node and its own number."""

    trainrun: int
    start: tuple[int, int]
    end: tuple[int, int]
    departure: Time
    arrival: Time
    travel: Time
    forward: bool


class Transfer(NamedTuple):
    station: str
    from_line: str
    coming_from: str
    to_line: str
    towards: str
    minimum_s: float | None


class Netzgrafik(NamedTuple):
    timetable: PeriodicTimetable
    categories: dict[str, Category]
    """By line."""
    transfers: list[Transfer]


def read_netzgrafik(path: Path, period_s: float | None = None) -> Netzgrafik:
    """The timetable of an export, with its norms and connections. The default period fits every line once or more."""
    try:
        reader = _Reader(Export.model_validate_json(read_text(path)))
        trips = tuple(reader.trips())
        drawing = (reader.categories(), list(reader.transfers()))
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(path, problem["msg"], EXPORT_AGAIN, ".".join(map(str, problem["loc"]))) from None
    except KeyError as error:
        raise InputError(path, f"id {error} is used but not defined", EXPORT_AGAIN) from None
    if not trips:
        raise InputError(path, "no train run has a beginning and an end", EXPORT_AGAIN)
    shortest_s = lcm(*(round(trip.interval_s) for trip in trips))
    if (period_s or 0) % shortest_s:
        remedy = f"Use a multiple of {shortest_s / MINUTE_S:g} min, or give no period"
        raise InputError(path, "the lines do not repeat within the period", remedy)
    timetable = PeriodicTimetable(period_s or float(shortest_s), trips, reader.names())
    return Netzgrafik(within_limit(path, timetable), *drawing)


class _Reader:
    def __init__(self, export: Export) -> None:
        self.nodes = {node.id: node for node in export.nodes}
        self.runs = {run.id: run for run in export.trainruns}
        self.frequencies = {frequency.id: frequency for frequency in export.metadata.trainrun_frequencies}
        categories = {category.id: category for category in export.metadata.trainrun_categories}
        self.category = {run.id: categories[run.category_id] for run in export.trainruns}
        self.station = _distinct({node.id: node.betriebspunkt_name for node in export.nodes})
        self.line = _distinct({run.id: f"{self.category[run.id].short_name} {run.name}" for run in export.trainruns})
        self.leg_from = {leg.start: leg for section in export.trainrun_sections for leg in _legs(section)}
        self.onward = {
            (node.id, inward): ((node.id, outward), not transition.is_non_stop_transit)
            for node in export.nodes
            for transition in node.transitions
            for inward, outward in _both_ways(transition)
        }

    def names(self) -> dict[str, str]:
        return {self.station[key]: node.full_name.strip() for key, node in self.nodes.items() if node.full_name}

    def categories(self) -> dict[str, Category]:
        return {self.line[run]: category for run, category in self.category.items()}

    def trips(self) -> Iterator[Trip]:
        for first in sorted(self.leg_from.values(), key=lambda leg: leg.trainrun):
            run = self.runs[first.trainrun]
            if first.start not in self.onward and (first.forward or run.direction == "round_trip"):
                frequency = self.frequencies[run.frequency_id]
                calls = tuple(self._calls(first, frequency.offset * MINUTE_S))
                yield Trip(self.line[run.id], calls, frequency.frequency * MINUTE_S, self.category[run.id].name)

    def transfers(self) -> Iterator[Transfer]:
        for node in self.nodes.values():
            minimum_s = None if node.connection_time is None else node.connection_time * MINUTE_S
            for ports in (ports for connection in node.connections for ports in _both_ways(connection)):
                feeder, onward = (self.leg_from[node.id, port] for port in ports)
                yield Transfer(self.station[node.id], *self._heading(feeder), *self._heading(onward), minimum_s)

    def _heading(self, leg: _Leg) -> tuple[str, str]:
        return self.line[leg.trainrun], self.station[leg.end[0]]

    def _calls(self, leg: _Leg, offset_s: float) -> Iterator[Call]:
        now_s = _first_departure_s(leg.departure, offset_s)
        yield Call(self.station[leg.start[0]], now_s, now_s)
        for _ in self.leg_from:
            left_s = leg.departure.time * MINUTE_S
            now_s += max(0, _nearest_s(leg.arrival, left_s + leg.travel.time * MINUTE_S) - left_s)
            node = self.nodes[leg.end[0]]
            if leg.end not in self.onward:
                yield Call(self.station[node.id], now_s, now_s)
                return
            port, stops = self.onward[leg.end]
            arrived, leg = leg.arrival, self.leg_from[port]
            dwell_s = (leg.departure.time - arrived.time) * MINUTE_S % HOUR_S
            norm = node.trainrun_category_haltezeiten.get(self.category[leg.trainrun].fach_category, Dwell()).haltezeit
            minimum_s = norm * MINUTE_S if stops and norm is not None else None
            yield Call(self.station[node.id], now_s, now_s + dwell_s, stops, minimum_dwell_s=minimum_s)
            now_s += dwell_s


def _legs(section: TrainrunSection) -> tuple[_Leg, _Leg]:
    source, target = (section.source_node_id, section.source_port_id), (section.target_node_id, section.target_port_id)
    run, there, back = section.trainrun_id, section.travel_time, section.backward_travel_time or section.travel_time
    return (
        _Leg(run, source, target, section.source_departure, section.target_arrival, there, forward=True),
        _Leg(run, target, source, section.target_departure, section.source_arrival, back, forward=False),
    )


def _both_ways(pair: PortPair) -> tuple[tuple[int, int], ...]:
    return (pair.port1_id, pair.port2_id), (pair.port2_id, pair.port1_id)


def _first_departure_s(departure: Time, offset_s: float) -> float:
    """The consecutive time tells in which hour a two-hourly train leaves, and already includes the line's offset."""
    if departure.consecutive_time is None:
        return departure.time * MINUTE_S + offset_s
    return _nearest_s(departure, departure.consecutive_time * MINUTE_S)


def _nearest_s(shown: Time, about_s: float) -> float:
    """The time nearest to `about_s` at which the clock shows this minute."""
    return shown.time * MINUTE_S + HOUR_S * round((about_s - shown.time * MINUTE_S) / HOUR_S)


def _distinct(names: dict[int, str]) -> dict[int, str]:
    """The editor lets names repeat; those that do get their id."""
    names = {key: " ".join(name.split()) for key, name in names.items()}
    uses = Counter(names.values())
    return {key: name if name and uses[name] == 1 else f"{name} #{key}".strip() for key, name in names.items()}
