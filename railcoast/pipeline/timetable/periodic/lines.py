"""`lines.csv`: one row for each call of each direction of each line, in running order."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, isclose
from pathlib import Path
from typing import Any

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.table import Field, refuse_rows
from railcoast.pipeline.timetable.files import check_spelling, read_checked
from railcoast.pipeline.timetable.periodic.checks import check_times
from railcoast.pipeline.timetable.periodic.model import HOUR_S, MINUTE_S, Call, PeriodicTimetable, Trip

Row = dict[str, Any]

LINES_FILE = "lines.csv"
MAX_CALLS = 200_000
"""In one period, with every repeat counted."""

LONGEST_STOP_MIN = 3
SLIP_S = 5 * MINUTE_S
"""A time that goes back by less is taken for a slip, not for the next hour."""
FIELDS = (
    Field("line", "text"),
    Field("station", "text"),
    Field("arrival_min", "number", required=False, aliases=("arrival",)),
    Field("departure_min", "number", required=False, aliases=("departure",)),
    Field("stop", "flag", required=False),
    Field("every_min", "number", required=False),
    Field("kind", "text", required=False),
    Field("minimum_run_s", "number", required=False),
    Field("minimum_dwell_s", "number", required=False),
    Field("position_km", "number", required=False, aliases=("km",)),
    Field("station_name", "text", required=False),
)


def read_lines(path: Path, period_s: float = HOUR_S) -> PeriodicTimetable:
    """The timetable in a table of `line, station, arrival_min, departure_min`.

    A trip ends without a departure, or where its line changes or its station repeats; the way back is the next rows.
    Times are minutes, counted on or past the hour. Optional: `stop` (false in passing), `every_min` (default: the
    period) and `kind` on any row of the trip, `minimum_run_s`, `minimum_dwell_s`, `position_km` and `station_name`.
    """
    table = read_checked(path, FIELDS, MAX_CALLS)
    for column in ("line", "station"):
        check_spelling(path, table, column)
    check_times(path, table)
    untimed = pl.col("arrival_min").is_null() & pl.col("departure_min").is_null()
    refuse_rows(table, untimed, path, "{station!r} has no time", "Give `arrival_min` or `departure_min`")
    if table.select(pl.max_horizontal("arrival_min", "departure_min").max() < 1).item():
        raise InputError(path, "every time lies within the first minute", "Write minute 3 as 3, not as .03")
    _check_one_row_a_call(path, table)
    rows = table.to_dicts()
    clock_s = _clock_s(rows, period_s)
    trips = tuple(way for group in _split(rows) for way in _each_way(_trip(path, group, period_s, clock_s)))
    names = {row["station"]: row["station_name"] for row in rows if row["station_name"]}
    return within_limit(path, PeriodicTimetable(period_s, trips, names))


def within_limit(path: Path, timetable: PeriodicTimetable) -> PeriodicTimetable:
    calls = sum(len(trip.calls) * timetable.period_s / trip.interval_s for trip in timetable.trips)
    if calls > MAX_CALLS:
        cause = f"one period holds {calls:,.0f} calls, and the limit is {MAX_CALLS:,}"
        raise InputError(path, cause, "Check the period and the intervals, or split the network")
    return timetable


def _check_one_row_a_call(path: Path, table: pl.DataFrame) -> None:
    """With arrivals and departures in rows of their own, every stop would be taken for a turn."""
    if table.drop_nulls(["arrival_min", "departure_min"]).is_empty():
        line, station = pl.col("line"), pl.col("station")
        within_line = (line.shift(2) == line) & (line.shift(-1) == line)
        briefly = (pl.col("departure_min") - pl.col("arrival_min").shift()).is_between(0, LONGEST_STOP_MIN)
        runs_on = within_line & briefly & (station.shift() == station) & (station.shift(2) != station.shift(-1))
        cause = "line {line!r} ends at {station!r} and runs on from there"
        refuse_rows(table, runs_on, path, cause, "Put the arrival and the departure of a stop in one row")


def _clock_s(rows: list[Row], period_s: float) -> float:
    """After how long the file's times start again from 0: the shorter of hour and period that holds them all."""
    latest_s = MINUTE_S * max(max(row["arrival_min"] or 0, row["departure_min"] or 0) for row in rows)
    shorter_s, longer_s = sorted((period_s, HOUR_S))
    return shorter_s if latest_s < shorter_s else longer_s


def _split(rows: list[Row]) -> Iterator[list[Row]]:
    trip: list[Row] = []
    for row in rows:
        last = trip[-1] if trip else None
        if last and (row["line"] != last["line"] or row["station"] == last["station"] or last["departure_min"] is None):
            yield trip
            trip = []
        trip.append(row)
    yield trip


def _each_way(trip: Trip) -> tuple[Trip, ...]:
    """A trip that comes back the way it went turns at its far end, unless it has a minimum dwell there."""
    far = len(trip.calls) // 2
    end = trip.calls[far]
    if trip.stations != trip.stations[::-1] or end.minimum_dwell_s is not None:
        return (trip,)
    out = (*trip.calls[:far], replace(end, departure_s=end.arrival_s))
    back = (replace(end, arrival_s=end.departure_s, minimum_run_s=None), *trip.calls[far + 1 :])
    return replace(trip, calls=out), replace(trip, calls=back)


def _trip(path: Path, rows: list[Row], period_s: float, clock_s: float) -> Trip:
    line, where = rows[0]["line"], f"row {rows[0]['row']}"
    if len(rows) < 2 or rows[0]["departure_min"] is None:
        cause = f"a trip of line {line!r} begins and ends at {rows[0]['station']!r}"
        raise InputError(path, cause, "Keep a trip's rows together, with a departure in all but the last", where)
    intervals = {row["every_min"] for row in rows} - {None}
    if len(intervals) > 1:
        raise InputError(path, f"line {line!r} has several `every_min` in one trip", "Give one", where)
    interval_s = intervals.pop() * MINUTE_S if intervals else period_s
    if not 1 <= interval_s <= period_s or not isclose(period_s / interval_s, round(period_s / interval_s)):
        cause = f"every {interval_s / MINUTE_S:g} min does not fit a period of {period_s / MINUTE_S:g} min"
        raise InputError(path, cause, "Choose a period that is a multiple of every interval", where)
    kind = next((row["kind"] for row in rows if row["kind"]), "")
    return Trip(line, tuple(_calls(path, rows, clock_s)), interval_s, kind)


def _calls(path: Path, rows: list[Row], clock_s: float) -> Iterator[Call]:
    now_s = 0.0
    for row in rows:
        given = [row[column] for column in ("arrival_min", "departure_min") if row[column] is not None]
        if row is rows[0]:
            given = given[-1:]
        elif row is rows[-1]:
            given = given[:1]
        arrival_s = _next_s(path, row, given[0], now_s, clock_s)
        now_s = _next_s(path, row, given[-1], arrival_s, clock_s)
        stops = row["stop"] is not False
        position_m = None if row["position_km"] is None else 1000 * row["position_km"]
        yield Call(row["station"], arrival_s, now_s, stops, row["minimum_run_s"], row["minimum_dwell_s"], position_m)


def _next_s(path: Path, row: Row, minute: float, now_s: float, clock_s: float) -> float:
    """The first time from `now_s` at which the clock shows `minute`."""
    shown_s = round(minute * MINUTE_S, 1)
    next_s = shown_s + clock_s * max(0, ceil(round(now_s - shown_s, 3) / clock_s))
    if next_s > shown_s and next_s - now_s > max(clock_s, HOUR_S) - SLIP_S:
        cause = f"minute {minute:g} at {row['station']!r} comes just before the time that it follows"
        remedy = f"Correct it, or write {next_s / MINUTE_S:g} if it is really so much later"
        raise InputError(path, cause, remedy, f"row {row['row']}")
    return next_s
