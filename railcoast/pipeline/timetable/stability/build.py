"""From a periodic timetable and its rules to the event graph."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.report.wording import listed
from railcoast.pipeline.timetable.periodic import PeriodicTimetable
from railcoast.pipeline.timetable.periodic.events import event_rows
from railcoast.pipeline.timetable.periodic.measured import measure_trains
from railcoast.pipeline.timetable.periodic.words import numbered_if_repeated
from railcoast.pipeline.timetable.stability import links
from railcoast.pipeline.timetable.stability.network import Network, with_periods
from railcoast.pipeline.timetable.stability.settings import NetworkSettings
from railcoast.pipeline.timetable.stability.single_track import crossings

LINK_TYPES = (pl.Int64, pl.Int64, pl.String, pl.Float64, pl.String, pl.Float64)


def build_network(timetable: PeriodicTimetable, rules: NetworkSettings, times: pl.DataFrame, path: Path) -> Network:
    """`times` are the measured process times, and `path` is the file to blame for a rule that does not fit."""
    _check_rules(path, timetable, rules)
    period_s = timetable.period_s
    rows = measure_trains(event_rows(timetable, rules), times)
    between = pl.DataFrame(
        list(_links(path, timetable, rules)), dict(zip(links.Link._fields, LINK_TYPES, strict=True)), orient="row"
    )
    activities = pl.concat((_runs_and_dwells(rows), between), how="diagonal")
    events, activities = with_periods(path, _events(rows, period_s), activities, period_s)
    # Of two activities between the same two events only the longer binds, as a turn does over a crossing.
    binding = pl.int_range(pl.len()) == pl.col("minimum_s").arg_max()
    activities = activities.filter(binding.over("source", "target", "periods"))
    return Network(period_s, events, activities, timetable.names, _unturned(events, activities))


def _links(path: Path, timetable: PeriodicTimetable, rules: NetworkSettings) -> Iterator[links.Link]:
    trains, period_s = links.numbered(timetable.trains()), timetable.period_s
    yield from links.turns(trains, rules, period_s)
    yield from crossings(path, trains, rules, period_s)
    yield from links.headways(trains, rules, period_s)
    for connection in rules.connections:
        found = list(links.held(connection, trains, rules, period_s))
        if not found:
            cause = (
                f"nobody can change from {connection.from_line!r} to {connection.to_line!r} at {connection.station!r}"
            )
            raise InputError(path, cause, "Check that both stop there, in the directions given", "connections")
        yield from found


def _events(rows: pl.DataFrame, period_s: float) -> pl.DataFrame:
    """Named as a planner would find them: `30500 to Rd: Wsm dep 16:00`."""
    second = (pl.col("time_s") % period_s).round().cast(pl.Int64)
    clock = pl.format("{}:{}", second // 60, (second % 60).cast(pl.String).str.zfill(2))
    name = pl.format("{} to {}: {} {} {}", "line", "towards", "station", pl.col("event").str.head(3), clock)
    return rows.select(
        "line",
        "station",
        "position_m",
        "delay_s",
        "origin",
        "destination",
        event=name,
        kind=pl.when("stops").then("event").otherwise(pl.lit("pass")),
        planned_s="time_s",
    ).with_columns(numbered_if_repeated("event"))


def _runs_and_dwells(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(
        "minimum_s",
        "median_s",
        "basis",
        source=pl.int_range(pl.len()) - 1,
        target=pl.int_range(pl.len()),
        kind=pl.col("event").replace({"arrival": "run", "departure": "dwell"}),
        duration_s=pl.col("time_s").diff().over("train"),
    ).drop_nulls("duration_s")


def _unturned(events: pl.DataFrame, activities: pl.DataFrame) -> tuple[str, ...]:
    continues = activities.filter(pl.col("kind").is_in(["run", "dwell", "turn"]))["source"]
    ends = events.filter(~pl.int_range(pl.len()).is_in(continues.implode()))
    places = [f"{line} at {station}" for line, station in ends.select("line", "station").unique().sort(pl.all()).rows()]
    note = "Some trains turn into no other, so their stock is on no circuit: {}. State their [[turns]] in network.toml."
    return (note.format(listed(places)),) if places else ()


def _check_rules(path: Path, timetable: PeriodicTimetable, rules: NetworkSettings) -> None:
    stations, lines = set(timetable.stations), set(timetable.lines)
    mentions: list[tuple[str, set[str], list[str | None]]] = [
        ("single_track", stations, [station for stretch in rules.single_track for station in stretch]),
        *((key, stations, getattr(rules, key)) for key in ("crossing_stations", "level_crossings", "busy_termini")),
        ("turns", stations, [turn.station for turn in rules.turns]),
        ("turns", lines, [line for turn in rules.turns for line in (turn.line, turn.into)]),
        ("headways", stations, [station for headway in rules.headways for station in headway.stations]),
        ("headways", lines, [headway.line for headway in rules.headways]),
        ("connections", stations, [name for c in rules.connections for name in (c.station, c.coming_from, c.towards)]),
        ("connections", lines, [line for c in rules.connections for line in (c.from_line, c.to_line)]),
    ]
    for key, known, names in mentions:
        for name in (name for name in names if name is not None and name not in known):
            cause = f"the timetable has no {'line' if known is lines else 'station'} {name!r}"
            raise InputError(path, cause, f"The nearest is {nearest(name, sorted(known))!r}", key)
    ends = {(trip.line, trip.destination) for trip in timetable.trips}
    starts = {(trip.line, trip.origin) for trip in timetable.trips}
    for turn in rules.turns:
        into = turn.into or turn.line
        if (turn.line, turn.station) not in ends or (into, turn.station) not in starts:
            cause = f"{turn.line!r} cannot turn into {into!r} at {turn.station!r}"
            raise InputError(path, cause, "A trip of the first must end there, and one of the second begin", "turns")
