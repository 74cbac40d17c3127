"""The trains of one hour, laid on the corridor's tracks."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import networkx as nx
import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.tables.planning import TRAIN_KINDS
from railcoast.pipeline.timetable.periodic import Call, Trip, read_lines
from railcoast.pipeline.timetable.periodic.measured import LEG, leg_times
from railcoast.pipeline.timetable.periodic.measurements import Measurements

MAX_TRAINS = 120
MAX_OF_A_LINE = 12
"""An hour, each way."""

RunningTimes = Mapping[tuple[str, str, str], float]
"""Seconds from one stop to the next, by line, origin and destination."""


def read_trains(path: Path, graph: nx.Graph, measurements: Measurements) -> tuple[tuple[Trip, ...], int]:
    """The trains, and the number of runs from stop to stop that take their measured median."""
    trains = read_lines(path).trains()
    if len(trains) > MAX_TRAINS:
        raise InputError(path, f"{len(trains)} trains run in an hour; the limit is {MAX_TRAINS}", "Split the corridor")
    kinds = _kinds(path, trains)
    laid = [replace(train, kind=kinds[train.line], calls=tuple(_on_tracks(path, train, graph))) for train in trains]
    _check_routes(path, laid)
    measured = _median_running_times(laid, measurements)
    return tuple(_retimed(train, measured) for train in laid), len({leg[1:] for leg in measured})


def _median_running_times(trains: Sequence[Trip], measurements: Measurements) -> RunningTimes:
    legs = [
        (train.line, None, start.station, end.station, end.arrival_s - start.departure_s)
        for train in trains
        for start, end in pairwise(call for call in train.calls if call.stops)
    ]
    schema = dict.fromkeys(("line", "line_id", "origin", "destination"), pl.String) | {"planned_s": pl.Float64}
    times = leg_times(pl.DataFrame(legs, schema, orient="row"), measurements)
    runs = times.filter(process="run").drop_nulls("p50_s").select(*LEG, "p50_s")
    return {(line, origin, destination): median_s for line, origin, destination, median_s in runs.rows()}


def _kinds(path: Path, trains: Sequence[Trip]) -> dict[str, str]:
    kinds = {}
    for line in dict.fromkeys(train.line for train in trains):
        given = sorted({train.kind.lower() for train in trains if train.line == line and train.kind})
        if len(given) != 1 or given[0] not in TRAIN_KINDS:
            cause = f"line {line!r} has " + (f"the kind {' and '.join(map(repr, given))}" if given else "no kind")
            raise InputError(path, cause, f"Give each line one `kind`: {', '.join(TRAIN_KINDS)}")
        kinds[line] = given[0]
    return kinds


def _on_tracks(path: Path, train: Trip, graph: nx.Graph) -> Iterator[Call]:
    """The train's calls, and evenly timed ones at the stations in between that its rows leave out."""
    if unknown := [station for station in train.stations if station not in graph]:
        remedy = f"Add it to stations.csv, or did you mean {nearest(unknown[0], graph)!r}"
        raise InputError(path, f"line {train.line!r} calls at the unknown station {unknown[0]!r}", remedy)
    yield train.calls[0]
    for here, there in train.legs():
        route = nx.shortest_path(graph, here.station, there.station)
        for step, station in enumerate(route[1:-1], start=1):
            time_s = here.departure_s + (there.arrival_s - here.departure_s) * step / (len(route) - 1)
            yield Call(station, time_s, time_s, stops=False)
        yield there


def _check_routes(path: Path, trains: Sequence[Trip]) -> None:
    routes = Counter((train.line, train.stations) for train in trains)
    for train in trains:
        if len(set(train.stations)) < len(train.stations):
            remedy = "End a trip where it turns, by leaving its departure empty; split a ring line in two"
            raise InputError(path, f"a trip of line {train.line!r} passes a station twice", remedy)
        out, back = routes[train.line, train.stations], routes[train.line, train.stations[::-1]]
        if out > MAX_OF_A_LINE:
            cause = f"line {train.line!r} has {out} trains an hour; the limit is {MAX_OF_A_LINE}"
            raise InputError(path, cause, "Check `every_min`, or split the line in two")
        if train.kind != "freight" and out != back:
            cause = f"line {train.line!r} has {out} an hour from {train.origin} to {train.destination} and {back} back"
            raise InputError(path, cause, "Give a passenger line as many trains each way")


def _retimed(train: Trip, measured: RunningTimes) -> Trip:
    """The train with measured running times. It never leaves early, and keeps its dwell when it is late."""
    calls = list(train.calls)
    stops = [index for index, call in enumerate(calls) if call.stops]
    for first, last in pairwise(stops):
        start, end = train.calls[first], train.calls[last]
        planned_s = end.arrival_s - start.departure_s
        scale = measured.get((train.line, start.station, end.station), planned_s) / planned_s if planned_s else 1
        for index in range(first + 1, last + 1):
            call = train.calls[index]
            arrival_s = calls[first].departure_s + (call.arrival_s - start.departure_s) * scale
            ready_s = arrival_s + call.departure_s - call.arrival_s
            departure_s = max(ready_s, call.departure_s) if call.stops else ready_s
            calls[index] = replace(call, arrival_s=round(arrival_s), departure_s=round(departure_s))
    return replace(train, calls=tuple(calls))
