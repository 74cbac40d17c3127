"""The day unit: clean fixes in, runs between stations out."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.ingest.clean import Cleaned
from railcoast.pipeline.ingest.positions import LABEL_SEPARATOR
from railcoast.pipeline.runs.calendar import day_bounds, service_date
from railcoast.pipeline.runs.calls import fix_rows, nearest_runs, runs_between, station_calls
from railcoast.pipeline.runs.clock import clock_errors
from railcoast.pipeline.runs.coupled import reported_twice
from railcoast.pipeline.runs.delays import planned_runs, with_delays
from railcoast.pipeline.runs.halts import Halts, find_halts
from railcoast.pipeline.runs.journeys import Observed, journey_parts
from railcoast.pipeline.runs.lines import with_lines
from railcoast.pipeline.runs.motion import Motion, derive_acceleration, floats, motion_of
from railcoast.pipeline.runs.numbers import numbers_of_fixes, stretches_of, with_numbers_left_with, with_planned_numbers
from railcoast.pipeline.runs.paths import find_paths
from railcoast.pipeline.settings import Settings

LONGEST_DWELL = timedelta(hours=1)
WORKING_COLUMNS = (
    *("trace", "first", "left", "reached", "number_row", "is_own", "labels"),
    *("due_departure", "due_arrival", "departure_is_timed", "arrival_is_timed"),
)


@dataclass(frozen=True)
class DayRuns:
    runs: pl.DataFrame
    fixes: pl.DataFrame
    """The `rows` of each run back to back: its departure, its fixes and its arrival."""
    paths: pl.DataFrame
    labels: pl.DataFrame
    journeys: pl.DataFrame
    problems: pl.DataFrame
    """`file`, `row` and `kind` of the day's fixes whose number or clock was repaired or is in doubt."""


def day_window(day: date, settings: Settings) -> tuple[datetime, datetime]:
    """The fixes that a service day needs: its own, the dwell before its first run and the rest of its last."""
    start, end = day_bounds(day, settings)
    return start - LONGEST_DWELL, end + timedelta(seconds=settings.runs.longest_run_s)


def cut_day(
    cleaned: Cleaned, day: date, stations: pl.DataFrame, timetable: pl.DataFrame, settings: Settings
) -> DayRuns:
    """The runs that depart on `day`, sorted by track, route and departure."""

    def on_the_day(moment: str) -> pl.Expr:
        return col(moment).is_between(*day_bounds(day, settings), closed="left")

    fixes = cleaned.fixes.with_columns(is_own=on_the_day("time"))
    motion = motion_of(fixes, cleaned.places, settings.runs)
    halts = find_halts(motion)
    calls = station_calls(fixes, motion, halts, stations, timetable, settings.runs.station_radius_m)
    runs, unseen = runs_between(calls, settings.runs.longest_run_s)
    runs = runs.with_columns(is_own=on_the_day("departure"), arrived_as="train_id")
    stretches = stretches_of(fixes)
    runs = with_numbers_left_with(runs, stretches)

    runs, fixes, motion = _with_clocks_set(runs, fixes, motion, timetable, settings)
    runs = _with_feed_columns(with_planned_numbers(runs, stretches, timetable), fixes, settings)
    numbers = numbers_of_fixes(runs, stretches, fixes, timetable)

    is_repeat = reported_twice(runs, motion, settings.input.coupled_within_m)
    is_repeat &= "coupled_train" not in settings.input.rules_off
    coupled, runs = runs.filter(is_repeat), with_delays(runs.filter(~is_repeat))
    runs, planned = with_lines(runs, planned_runs(timetable, settings.runs.longest_run_s))

    interpolated = cleaned.dropped.filter(on_the_day("time"), kind="interpolated")["train_id"].unique()
    silent = unseen.filter(on_the_day("time"))["train_id"]
    seen = Observed(fixes.with_columns(numbers), runs, coupled, silent, interpolated)
    runs = _with_ids(runs.filter("is_own").sort("track", "route", "departure", "train_id", "arrival"))
    run_fixes = _fixes_of(runs, fixes, motion, halts)
    path, paths = find_paths(runs, run_fixes)
    return DayRuns(
        runs.drop(WORKING_COLUMNS).with_columns(path),
        run_fixes,
        paths,
        _labels_of(runs, settings.input.labels),
        journey_parts(seen, planned, day, stations, settings),
        _problems(fixes, numbers, coupled),
    )


def _with_clocks_set(
    runs: pl.DataFrame, fixes: pl.DataFrame, motion: Motion, timetable: pl.DataFrame, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame, Motion]:
    """With times set back where a clock is off. The fixes get the flags `clock` (it was set) and `clock_doubt`."""
    clocks = clock_errors(runs, timetable, settings.runs.clock_min_trains)
    if "clock" in settings.input.rules_off or (clocks["ahead_s"] == 0).all():
        return runs, fixes.with_columns(clock=False, clock_doubt=False), motion
    is_off, ahead = col("ahead_s") != 0, pl.duration(seconds=col("ahead_s") * col("is_settled"))
    runs = runs.hstack(clocks).with_columns(col("departure", "arrival") - ahead).drop(clocks.columns)
    by_fix = clocks.select(pl.all().gather(nearest_runs(runs, fixes))).fill_null(0).fill_null(False)
    fixes = fixes.hstack(by_fix).with_columns(
        col("time") - ahead, clock=is_off & col("is_settled"), clock_doubt=is_off & ~col("is_settled")
    )
    piece = fixes.select(pl.struct(pl.Series(motion.piece), "ahead_s").rle_id()).to_series().to_numpy()
    return (
        runs,
        fixes,
        motion._replace(piece=piece.astype(np.int64), time_s=fixes["time"].dt.epoch("us").to_numpy() / 1e6),
    )


def _with_feed_columns(runs: pl.DataFrame, fixes: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    first, last = runs["first"], runs["first"] + runs["rows"] - 3

    def halfway(column: str) -> pl.Expr:
        return pl.coalesce(fixes[column].gather(row) for row in ((first + last) // 2, first, last))

    # A vehicle that takes a new number at a station turns there, and that is no dwell.
    number_before = pl.when(col("trace") == col("trace").shift()).then(col("train_id").shift())
    return runs.with_columns(
        service_date=service_date(col("departure"), settings),
        line=fixes["line"].gather(runs["number_row"]),
        vehicle_id=halfway("unit_id"),
        consist=halfway("consist"),
        labels=halfway("labels"),
        departure_delay_s=fixes["delay_s"].gather(first),
        arrival_delay_s=fixes["delay_s"].gather(last),
        dwell_s=pl.when(number_before.fill_null(col("arrived_as")) == col("train_id")).then("dwell_s"),
    ).drop("arrived_as")


def _with_ids(runs: pl.DataFrame) -> pl.DataFrame:
    runs = runs.with_columns(run_id=pl.concat_str("train_id", col("departure").dt.strftime("_%Y%m%dT%H%M%S")))
    if runs["run_id"].n_unique() == runs.height:
        return runs
    twin = pl.int_range(pl.len()).over("run_id")  # the portions of a train that splits can leave in the same second
    return runs.with_columns(run_id=pl.when(twin > 0).then(pl.format("{}_{}", "run_id", twin + 1)).otherwise("run_id"))


def _labels_of(runs: pl.DataFrame, names: tuple[str, ...]) -> pl.DataFrame:
    values = col("labels").str.split(LABEL_SEPARATOR)
    columns = (
        runs.select("run_id", name=pl.lit(name), value=values.list.get(place, null_on_oob=True))
        for place, name in enumerate(names)
    )
    nothing = pl.DataFrame(schema=dict.fromkeys(("run_id", "name", "value"), pl.String))
    return pl.concat([nothing, *columns]).filter(col("value") != "").unique(["run_id", "name"], maintain_order=True)


def _problems(fixes: pl.DataFrame, numbers: pl.Series, coupled: pl.DataFrame) -> pl.DataFrame:
    rows = fixes.select("file", "row", "is_own")
    by_kind = {
        "train_number": rows.filter(numbers != fixes["train_id"]),
        "clock": rows.filter(fixes["clock"]),
        "clock_doubt": rows.filter(fixes["clock_doubt"]),
        "coupled_train": rows[fix_rows(coupled)],
    }
    found = pl.concat(some.with_columns(kind=pl.lit(kind)) for kind, some in by_kind.items())
    return found.filter("is_own").drop("is_own")


def _fixes_of(runs: pl.DataFrame, fixes: pl.DataFrame, motion: Motion, halts: Halts) -> pl.DataFrame:
    rows = runs["rows"].to_numpy()
    ends = np.cumsum(rows)
    departures, arrivals = ends - rows, ends - 1
    source = np.arange(rows.sum()) + np.repeat(runs["first"].to_numpy() - 1 - departures, rows)
    source = source.clip(0, fixes.height - 1)
    time_us = fixes["time"].dt.epoch("us").to_numpy()[source]
    points = motion.points.take(source, axis=0)
    speed_ms = np.where(motion.at_rest, 0, motion.speed_ms)[source]
    time_us[departures], time_us[arrivals] = runs["departure"].dt.epoch("us"), runs["arrival"].dt.epoch("us")
    points[departures] = halts.departure_points[runs["left"].to_numpy()]
    points[arrivals] = halts.arrival_points[runs["reached"].to_numpy()]
    speed_ms[departures] = speed_ms[arrivals] = 0
    reported_ms2 = floats(fixes["accel_ms2"])[source]
    derived_ms2 = derive_acceleration(np.repeat(np.arange(len(rows)), rows), time_us / 1e6, speed_ms)
    return pl.DataFrame(
        {
            "time_us": time_us,
            **dict(zip("xyz", points.T, strict=True)),
            "speed_ms": speed_ms.astype(np.float32),
            "accel_ms2": np.where(np.isnan(reported_ms2), derived_ms2, reported_ms2).astype(np.float32),
            "altitude_m": floats(fixes["altitude_m"])[source].astype(np.float32),
            "derived": motion.derived[source],
        }
    )
