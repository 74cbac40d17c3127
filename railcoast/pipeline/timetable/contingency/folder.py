"""Reading the folder that describes a corridor."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import networkx as nx

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.readers.table import Field
from railcoast.pipeline.settings.load import load_toml
from railcoast.pipeline.tables.planning import ROLES, TRAIN_KINDS
from railcoast.pipeline.timetable.contingency.corridor import (
    FULL_SET,
    Corridor,
    Flow,
    KeptTrains,
    Link,
    Side,
    Station,
    Track,
    is_near,
    track_graph,
)
from railcoast.pipeline.timetable.contingency.points import propose_role
from railcoast.pipeline.timetable.contingency.settings import ContingencySettings
from railcoast.pipeline.timetable.contingency.trains import read_trains
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.periodic import Trip
from railcoast.pipeline.timetable.periodic.measurements import Measurements
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.rows import Row, read_rows

MAX_STATIONS = 100
MAX_ROWS = 5_000
NEEDED = ("stations.csv", "tracks.csv")

PAIR = (Field("origin", "text", aliases=("from",)), Field("destination", "text", aliases=("to",)))
STATIONS = (
    Field("station", "text"),
    Field("role", "text", required=False),
    Field("passengers_per_day", "number", required=False),
    Field("platforms", "integer", required=False),
    Field("sidings", "integer", required=False),
    Field("siding_length_m", "number", required=False),
    Field("freight_junction", "flag", required=False),
)
TRACKS = (
    *PAIR,
    Field("tracks", "integer"),
    Field("tunnel", "flag", required=False),
    *(Field(name, "number", required=False) for name in ("bus_min", "full_per_year", "partial_per_year")),
)
LAYOUT = (
    Field("station", "text"),
    Field("towards", "text"),
    Field("crossovers", "integer", required=False),
    Field("reversing_sidings", "integer", required=False),
)
PASSENGERS = (Field("line", "text"), *PAIR, Field("per_train", "number"))
NETWORK = (*PAIR, Field("minutes", "number"))
KEEP = (
    Field("line", "text"),
    Field("station", "text"),
    Field("arrival_min", "number"),
    Field("departure_min", "number"),
)
RANGES = {"tracks": (1, 8), "bus_min": (1, 600), "platforms": (0, 40), "sidings": (0, 99), "reversing_sidings": (0, 9)}


def read_corridor(folder: Path, measurements: Measurements) -> Corridor:
    if not folder.is_dir():
        raise InputError(folder, "this is not a folder", "Give the folder with stations.csv, tracks.csv and lines.csv")

    def rows(name: str, fields: Sequence[Field], key: int, known: Collection[str] = ()) -> list[Row]:
        """`key` is the number of leading fields that no two rows may share."""
        path, needed = find(folder, name), name in NEEDED
        limit = MAX_STATIONS if fields is STATIONS else MAX_ROWS
        return read_rows(path, fields, key, limit, RANGES, needed, known) if needed or path.exists() else []

    toml = find(folder, "contingency.toml")
    settings = load_toml(toml, ContingencySettings) if toml.exists() else ContingencySettings()
    stations = {row["station"]: _station(row) for row in rows("stations.csv", STATIONS, 1)}
    tracks = _tracks(rows("tracks.csv", TRACKS, 2), stations)
    graph = track_graph(list(stations), list(tracks))
    _check_joined(find(folder, "tracks.csv"), graph)
    trains, measured_runs = read_trains(find(folder, "lines.csv"), graph, measurements)
    _check_names(toml, "centre", [settings.centre] if settings.centre else [], stations)
    _check_names(toml, "crush_load", settings.crush_load, [*TRAIN_KINDS, *(train.line for train in trains)])
    for name, station in stations.items():
        if not station.role:
            role, reason = propose_role(name, station, trains, tracks, settings.norms)
            stations[name] = replace(station, role=role, reason=reason)
    layout = {_side(row, graph): row for row in rows("layout.csv", LAYOUT, 2)}
    sidings = {side: row["reversing_sidings"] or 0 for side, row in layout.items()}
    crossovers = {side: min(row["crossovers"] or 0, FULL_SET) for side, row in layout.items()}
    for train in trains:
        side = Side(train.destination, train.stations[-2])
        if train.kind != "freight" and not sidings.get(side) and not crossovers.get(side):
            crossovers[side] = 1  # The regular service turns here, so the black infrastructure must allow it.
    flows = _flows(rows("passengers.csv", PASSENGERS, 3), trains)
    rides = rows("network.csv", NETWORK, 2, known=stations)
    network = tuple((row["origin"], row["destination"], row["minutes"]) for row in rides)
    kept = tuple(_kept(row, trains) for row in rows("keep.csv", KEEP, 3))
    return Corridor(stations, tracks, trains, flows, network, crossovers, sidings, kept, settings, measured_runs)


def _station(row: Row) -> Station:
    given = row.given(field.name for field in STATIONS[2:])
    return Station(row.one_of("role", ROLES, any_case=True) if row["role"] else "", **given)


def _tracks(rows: Sequence[Row], stations: Collection[str]) -> dict[Link, Track]:
    tracks: dict[Link, Track] = {}
    for row in rows:
        link = frozenset((row.one_of("origin", stations), row.one_of("destination", stations)))
        if len(link) < 2 or link in tracks:
            raise row.error("this track is listed twice, or leads to itself", "Give one row per pair of neighbours")
        tracks[link] = Track(**row.given(field.name for field in TRACKS[2:]))
    return tracks


def _check_joined(path: Path, graph: nx.Graph) -> None:
    first = next(iter(graph))
    reached = nx.node_connected_component(graph, first)
    if apart := [name for name in graph if name not in reached]:
        raise InputError(
            path, f"no track leads from {first!r} to {apart[0]!r}", "Add a row for each pair of neighbours"
        )


def _check_names(path: Path, key: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(path, f"{name!r} is unknown", f"The nearest is {nearest(name, known)!r}", f"key {key}")


def _side(row: Row, graph: nx.Graph) -> Side:
    station = row.one_of("station", graph)
    return Side(station, row.one_of("towards", graph[station]))


def _flows(rows: Sequence[Row], trains: Sequence[Trip]) -> tuple[Flow, ...]:
    """A row counts for both directions, unless the way back has its own."""
    lines: dict[str, list[Trip]] = {}
    for train in trains:
        if train.kind != "freight":
            lines.setdefault(train.line, []).append(train)
    flows: dict[tuple[str, str, str], Flow] = {}
    for row in rows:
        line, origin, destination = row.one_of("line", lines), row["origin"], row["destination"]
        if not (flow := _flow(lines[line], origin, destination, row["per_train"])):
            raise row.error(f"line {line!r} does not stop at {origin!r} and then {destination!r}", "Check lines.csv")
        flows[line, origin, destination] = flow
        if back := _flow(lines[line], destination, origin, row["per_train"]):
            flows.setdefault((line, destination, origin), back)
    return tuple(flows.values())


def _flow(trains: Sequence[Trip], origin: str, destination: str, per_train: float) -> Flow | None:
    rides = []
    for train in trains:
        stops: Mapping[str, int] = {call.station: index for index, call in enumerate(train.calls) if call.stops}
        if origin in stops and stops[origin] < stops.get(destination, 0):
            calls = train.calls[stops[origin] : stops[destination] + 1]
            rides.append(((calls[-1].arrival_s - calls[0].departure_s) / MINUTE_S, tuple(c.station for c in calls)))
    if not rides:
        return None
    minutes, route = min(rides)
    return Flow(trains[0].line, trains[0].kind, route, minutes, per_train, len(rides))


def _kept(row: Row, trains: Sequence[Trip]) -> KeptTrains:
    line = row.one_of("line", {train.line for train in trains})
    calls = [call for train in trains if train.line == line for call in train.calls if call.station == row["station"]]
    times_s = {"arrival_min": [call.arrival_s for call in calls], "departure_min": [call.departure_s for call in calls]}
    for column, planned_s in times_s.items():
        if not any(is_near(time_s, row[column]) for time_s in planned_s):
            cause = f"line {line!r} has no `{column}` of {row[column]:g} at {row['station']!r}"
            raise row.error(cause, "Give the minutes of one of its trains in lines.csv")
    return KeptTrains(line, row["station"], row["arrival_min"], row["departure_min"])
