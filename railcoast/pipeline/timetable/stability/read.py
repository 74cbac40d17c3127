"""Telling what kind of network a path holds, and reading it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.files import entries, find
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE, read_lines
from railcoast.pipeline.timetable.periodic.model import HOUR_S, LONGEST_S, MINUTE_S
from railcoast.pipeline.timetable.periodic.netzgrafik import Netzgrafik, read_netzgrafik
from railcoast.pipeline.timetable.periodic.read import is_netzgrafik
from railcoast.pipeline.timetable.stability.build import build_network
from railcoast.pipeline.timetable.stability.lintim import read_lintim
from railcoast.pipeline.timetable.stability.lintim_files import LINTIM_ACTIVITIES, is_lintim
from railcoast.pipeline.timetable.stability.network import Network, assumed_period, is_half_hourly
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
UNMATCHED = "No measured time fits: the timetable must use the station codes of process_times.parquet."


def main_files(folder: Path) -> list[Path]:
    """The files of the first kind of network that the folder has."""
    named = [find(folder, name) for name in (LINES_FILE, ACTIVITIES_FILE, LINTIM_ACTIVITIES)]
    found = [path for path in (*named, find(folder / "timetabling", LINTIM_ACTIVITIES)) if path.exists()]
    return found[:1] or list(filter(is_netzgrafik, entries(folder)))


def read_network(
    path: Path, period_min: float | None, times: pl.DataFrame, hold_connections: bool
) -> tuple[Network, NetworkSettings]:
    """The network in a folder or its main file, under the `network.toml` that lies with it."""
    path = path.parent if path.suffix.lower() == ".toml" and path.is_file() else path
    file = _main_file(path)
    rules_path = find(path if path.is_dir() else path.parent, NETWORK_FILE)
    rules = read_network_settings(rules_path.parent)
    period_s = _period_s(rules.period_min if period_min is None else period_min)
    if is_netzgrafik(file):
        drawing = read_netzgrafik(file, period_s)
        network = build_network(drawing.timetable, _with_norms(drawing, rules, hold_connections), times, rules_path)
        unheld = drawing.transfers and not hold_connections
        network = _noting(network, "No train waits for a connection; --hold-connections holds them.", unheld)
    elif is_lintim(file):
        _refuse_rules(rules_path, rules, file)
        network = read_lintim(file, period_s, times, hold_connections)
    elif is_graph(file):
        _refuse_rules(rules_path, rules, file)
        network = _at_period(lambda period_s: read_graph(file, period_s, times), period_s)
    else:
        network = _at_period(
            lambda period_s: build_network(read_lines(file, period_s), rules, times, rules_path), period_s
        )
    unmatched = times.height and "measured" not in network.activities["basis"]
    return _noting(network, UNMATCHED, unmatched), rules


def _at_period(read: Callable[[float], Network], period_s: float | None) -> Network:
    if period_s:
        return read(period_s)
    hourly = read(HOUR_S)
    if is_half_hourly(hourly):
        with suppress(InputError):  # A line may state that it runs hourly.
            return _noting(read(HOUR_S / 2), HALF_HOURLY)
    return _noting(hourly, assumed_period(hourly.events))


def _refuse_rules(path: Path, rules: NetworkSettings, graph: Path) -> None:
    if unused := sorted(rules.model_fields_set - FOR_ANY_NETWORK):
        raise InputError(path, "a ready graph takes no rules", f"Put it in {graph.name} as activities", unused[0])


def _main_file(path: Path) -> Path:
    if not path.exists():
        raise InputError(path, "there is no such file or folder", "Check the path")
    found = main_files(path) if path.is_dir() else [path]
    if len(found) > 1:
        raise InputError(path, "there are several JSON files", f"Name one, such as {found[0]}")
    if not found:
        remedy = f"Add lines.csv, activities.csv, LinTim's {LINTIM_ACTIVITIES} or a Netzgrafik-Editor export"
        raise InputError(path, "the folder holds no network", remedy)
    return found[0]


def _period_s(period_min: float | None) -> float | None:
    if period_min is not None and not MINUTE_S <= period_min * MINUTE_S <= LONGEST_S:
        raise InputError("--period", f"{period_min:g} is no period", f"Give minutes from 1 to {LONGEST_S / MINUTE_S:g}")
    return period_min and period_min * MINUTE_S


def _noting(network: Network, note: str, applies: object = True) -> Network:
    return replace(network, notes=(*network.notes, note)) if applies else network


def _with_norms(drawing: Netzgrafik, rules: NetworkSettings, hold_connections: bool) -> NetworkSettings:
    """The editor's own turning times, headways and connections, where the planner's rules say nothing else."""
    trips = drawing.timetable.trips
    starts = {(trip.line, trip.origin) for trip in trips}
    turns = [
        TurnRule(station=station, line=line, minimum_s=minimum_s, planned_from_s=minimum_s)
        for line, station in sorted(starts & {(trip.line, trip.destination) for trip in trips})
        for minimum_s in [drawing.categories[line].minimal_turnaround_time * MINUTE_S]
        if "turn_s" not in rules.model_fields_set and station not in rules.busy_termini
    ]
    headways = [
        HeadwayRule(line=line, minimum_s=drawing.categories[line].section_headway * MINUTE_S)
        for line in drawing.timetable.lines
        if "headway_s" not in rules.model_fields_set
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
    return rules.model_copy(
        update={
            "turns": (*rules.turns, *turns),
            "headways": (*headways, *rules.headways),
            "connections": (*rules.connections, *connections),
        }
    )
