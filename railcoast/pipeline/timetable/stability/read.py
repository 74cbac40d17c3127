"""Telling what kind of network a path holds, and reading it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.gtfs import is_gtfs
from railcoast.pipeline.settings.timetable import TimetableSettings
from railcoast.pipeline.timetable.feed.day import ServiceDay
from railcoast.pipeline.timetable.feed.pattern import find_pattern
from railcoast.pipeline.timetable.feed.read import day_of_feed, refuse_choice
from railcoast.pipeline.timetable.files import entries, find
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE, read_lines, within_limit
from railcoast.pipeline.timetable.periodic.measured import LEG, unused_measurements
from railcoast.pipeline.timetable.periodic.measurements import Measurements
from railcoast.pipeline.timetable.periodic.model import HOUR_S, LONGEST_S, MINUTE_S
from railcoast.pipeline.timetable.periodic.netzgrafik import Netzgrafik, read_netzgrafik
from railcoast.pipeline.timetable.periodic.read import is_netzgrafik
from railcoast.pipeline.timetable.stability.build import build_network
from railcoast.pipeline.timetable.stability.lintim import read_lintim
from railcoast.pipeline.timetable.stability.lintim_files import LINTIM_ACTIVITIES, is_lintim
from railcoast.pipeline.timetable.stability.network import Network, assumed_period, at, is_half_hourly
from railcoast.pipeline.timetable.stability.ready import ACTIVITIES_FILE, is_graph, read_graph
from railcoast.pipeline.timetable.stability.settings import (
    NETWORK_FILE,
    ConnectionRule,
    HeadwayRule,
    NetworkSettings,
    TurnRule,
    read_network_settings,
)

FOR_ANY_NETWORK = {"period_min", "target_slack"}
HALF_HOURLY = "The period is taken as 30 min, as the planned times suggest; --period gives another."


def main_files(folder: Path) -> list[Path]:
    """The files of the first kind of network that the folder has."""
    named = [find(folder, name) for name in (LINES_FILE, ACTIVITIES_FILE, LINTIM_ACTIVITIES)]
    found = [path for path in (*named, find(folder / "timetabling", LINTIM_ACTIVITIES)) if path.exists()]
    return found[:1] or list(filter(is_netzgrafik, entries(folder)))


def read_network(
    path: Path, period_min: float | None, measurements: Measurements, hold_connections: bool, choice: TimetableSettings
) -> tuple[Network, NetworkSettings]:
    """The network in a folder or its main file, under the `network.toml` that lies with it."""
    path = path.parent if path.suffix.lower() == ".toml" and path.is_file() else path
    folder = path if path.is_dir() else path.parent
    if is_gtfs(path) and not (path.is_dir() and find(path, LINES_FILE).exists()):
        return feed_network(day_of_feed(path, choice, measurements.stations), folder, period_min, measurements, choice)
    file = _main_file(path)
    refuse_choice(file, choice)
    settings_path, settings = find(folder, NETWORK_FILE), read_network_settings(folder)
    period_s = _period_s(settings.period_min if period_min is None else period_min)

    def from_lines(period_s: float) -> Network:
        return build_network(read_lines(file, period_s), settings, measurements, settings_path)

    if is_netzgrafik(file):
        drawing = read_netzgrafik(file, period_s)
        with_norms = _with_norms(drawing, settings, hold_connections)
        network = build_network(drawing.timetable, with_norms, measurements, settings_path)
        if drawing.transfers and not hold_connections:
            network = _noting(network, "No train waits for a connection; --hold-connections holds them.")
    elif is_lintim(file):
        _refuse_rules(settings_path, settings, file)
        network = read_lintim(file, period_s, measurements, hold_connections)
    elif is_graph(file):
        _refuse_rules(settings_path, settings, file)
        network = _at_period(lambda period_s: read_graph(file, period_s, measurements), period_s)
    else:
        network = _at_period(from_lines, period_s)
    return _noting(network, *_on_measurements(network, measurements)), settings


def feed_network(
    day: ServiceDay, folder: Path, period_min: float | None, measurements: Measurements, choice: TimetableSettings
) -> tuple[Network, NetworkSettings]:
    """The network of a day's pattern, under the `network.toml` in `folder`. Raises NoPatternError without one."""
    settings_path, settings = find(folder, NETWORK_FILE), read_network_settings(folder)
    period_s = _period_s(settings.period_min if period_min is None else period_min)
    pattern = find_pattern(day, choice.hours_s, period_s, settings.tolerance_s)
    timetable = within_limit(folder, pattern.timetable)
    network = build_network(timetable, settings, measurements.during(pattern.hours_s), settings_path)
    notes = (*pattern.notes, *network.notes, *_on_measurements(network, measurements))
    return replace(network, notes=notes, pattern=pattern), settings


def _on_measurements(network: Network, measurements: Measurements) -> list[str]:
    """Notes on measured times that were given but could not be used."""
    if measurements.pooled.is_empty():
        return []
    leg = {name: at(network.events, name, "target") for name in LEG}
    runs = network.activities.filter(kind="run").select(**leg, is_measured=pl.col("basis") == "measured")
    return unused_measurements(runs, measurements)


def _at_period(read: Callable[[float], Network], period_s: float | None) -> Network:
    if period_s:
        return read(period_s)
    hourly = read(HOUR_S)
    if is_half_hourly(hourly):
        with suppress(InputError):  # A line may state that it runs hourly.
            return _noting(read(HOUR_S / 2), HALF_HOURLY)
    return _noting(hourly, assumed_period(hourly.events))


def _refuse_rules(path: Path, settings: NetworkSettings, graph: Path) -> None:
    if unused := sorted(settings.model_fields_set - FOR_ANY_NETWORK):
        raise InputError(path, "a ready graph takes no rules", f"Put it in {graph.name} as activities", unused[0])


def _main_file(path: Path) -> Path:
    if not path.exists():
        raise InputError(path, "there is no such file or folder", "Check the path")
    found = main_files(path) if path.is_dir() else [path]
    if len(found) > 1:
        raise InputError(path, "there are several JSON files", f"Name one, such as {found[0]}")
    if not found:
        remedy = f"Give a GTFS feed, or add lines.csv, activities.csv, {LINTIM_ACTIVITIES} or a Netzgrafik export"
        raise InputError(path, "the folder holds no network", remedy)
    return found[0]


def _period_s(period_min: float | None) -> float | None:
    if period_min is not None and not MINUTE_S <= period_min * MINUTE_S <= LONGEST_S:
        raise InputError("--period", f"{period_min:g} is no period", f"Give minutes from 1 to {LONGEST_S / MINUTE_S:g}")
    return period_min and period_min * MINUTE_S


def _noting(network: Network, *notes: str) -> Network:
    return replace(network, notes=(*network.notes, *notes))


def _with_norms(drawing: Netzgrafik, settings: NetworkSettings, hold_connections: bool) -> NetworkSettings:
    """The editor's own turning times, headways and connections, where the planner's rules say nothing else."""
    trips = drawing.timetable.trips
    starts = {(trip.line, trip.origin) for trip in trips}
    turns = [
        TurnRule(station=station, line=line, minimum_s=minimum_s, planned_from_s=minimum_s)
        for line, station in sorted(starts & {(trip.line, trip.destination) for trip in trips})
        for minimum_s in [drawing.categories[line].minimal_turnaround_time * MINUTE_S]
        if "turn_s" not in settings.model_fields_set and station not in settings.busy_termini
    ]
    headways = [
        HeadwayRule(line=line, minimum_s=drawing.categories[line].section_headway * MINUTE_S)
        for line in drawing.timetable.lines
        if "headway_s" not in settings.model_fields_set
    ]
    stopping = {(trip.line, a.station, b.station) for trip in trips for a, b in trip.legs() if b.stops}
    leaving = {(trip.line, a.station, b.station) for trip in trips for a, b in trip.legs() if a.stops}
    connections = [
        ConnectionRule(**transfer._asdict())
        for transfer in drawing.transfers
        if hold_connections
        and (transfer.from_line, transfer.coming_from, transfer.station) in stopping
        and (transfer.to_line, transfer.station, transfer.towards) in leaving
    ]
    return settings.model_copy(
        update={
            "turns": (*settings.turns, *turns),
            "headways": (*headways, *settings.headways),
            "connections": (*settings.connections, *connections),
        }
    )
