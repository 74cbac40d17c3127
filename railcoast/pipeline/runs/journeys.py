"""Every train of a day, seen or planned, and why runs are missing.

Each day gives rows that add up: a run near midnight can count for the plan of the day before.
"""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.runs.calendar import day_bounds, service_date
from railcoast.pipeline.runs.delays import planned_runs
from railcoast.pipeline.runs.lines import with_lines
from railcoast.pipeline.runs.stations import nearest_within, points_of
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.journeys import REASONS, Journeys

KEY = ("train_id", "service_date")
PLANNED_RUN = ("train_id", "origin", "destination", "due_departure")
COUNTS = ("fixes", "runs", "planned_runs", "planned_runs_measured")
PARTS = pl.Schema(
    {"train_id": pl.String, "service_date": pl.Date, "line": pl.String, "reason": pl.String}
    | dict.fromkeys(COUNTS, pl.Int64)
)
LONGEST_LULL = timedelta(minutes=2)  # chosen so that any train that reports has a fix within
REASONS_NAMED = 3
ENDS = ("origin", "destination")
MINUTE_US = 60_000_000


class Observed(NamedTuple):
    """What a day's window shows. `is_own` marks the fixes and runs of the day itself."""

    fixes: pl.DataFrame
    runs: pl.DataFrame
    coupled: pl.DataFrame
    """The runs that were left out because another portion has them."""
    silent: pl.Series
    """The trains that reached a station after a silence that no run spans."""
    interpolated: pl.Series
    """The trains whose fixes were dropped as not measured."""


def journey_parts(
    seen: Observed, planned: pl.DataFrame, day: date, stations: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """The day's rows for `sum_journeys`."""
    start, end = day_bounds(day, settings)
    days_off = (col("time") >= end).cast(pl.Int8) - (col("time") < start).cast(pl.Int8)  # where a clock was set
    counts = seen.fixes.select(pl.struct("train_id", "is_own", days_off=days_off).rle().alias("alike")).unnest("alike")
    counts = counts.unnest("value").filter("is_own")
    fixes = counts.select("train_id", fixes="len", service_date=pl.lit(day) + pl.duration(days="days_off"))
    fixes = pl.concat([fixes, seen.interpolated.to_frame("train_id").with_columns(service_date=day)], how="diagonal")
    runs = seen.runs.filter("is_own").select(*KEY, "line", runs=1)
    measured = (
        planned.join(seen.runs.filter("is_own"), on=PLANNED_RUN, how="semi")
        .unique(PLANNED_RUN)
        .select("train_id", service_date=service_date(col("due_departure"), settings), planned_runs_measured=1)
    )
    due = _due_on(day, planned, fixes["train_id"], settings)
    due = due.select(
        "train_id", "line", _reason_if_missing(due, seen, stations, settings), service_date=day, planned_runs=1
    )
    return _summed([fixes.with_columns(_reason_without_plan(seen)), runs, measured, due])


def unrecorded_parts(timetable: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """The rows of a day without any fix."""
    planned = planned_runs(timetable, settings.runs.longest_run_s)
    _, planned = with_lines(planned.clear().with_columns(trace=0), planned)
    due = _due_on(day, planned, pl.Series(dtype=pl.String), settings)
    return _summed([due.select("train_id", "line", reason=pl.lit("not_recorded"), service_date=day, planned_runs=1)])


def sum_journeys(parts: pl.DataFrame) -> pl.DataFrame:
    """The table `journeys`, from the rows that the days give for some service dates."""
    is_planned = col("planned_runs") > 0
    lines = _greatest(parts, "line", by=["runs", "planned_runs"])
    reasons = _greatest(parts.filter(is_planned), "reason", by=["planned_runs"]).rename({"reason": "planned_reason"})
    journeys = parts.group_by(KEY).agg(col(COUNTS).sum(), other_reason=pl.when(~is_planned).then("reason").min())
    journeys = journeys.join(lines, on=KEY, how="left").join(reasons, on=KEY, how="left")
    measured = pl.min_horizontal("planned_runs_measured", "planned_runs")
    has_gaps = (col("runs") == 0) | (col("other_reason") != "too_few_stops")
    reason = (
        pl.when(measured < col("planned_runs")).then("planned_reason").when(~is_planned & has_gaps).then("other_reason")
    )
    journeys = journeys.filter(is_planned | (col("runs") > 0) | col("other_reason").is_not_null()).with_columns(
        reason=reason,
        planned_runs=pl.when(is_planned).then("planned_runs"),
        planned_runs_measured=pl.when(is_planned).then(measured),
    )
    return journeys.select(Journeys.column_names()).sort("service_date", "train_id")


def summary(journeys: pl.LazyFrame) -> str:
    """What share of the planned runs was measured and why the rest was not, in a sentence or two of plain text."""
    by_reason = (
        journeys.group_by("reason")
        .agg(
            planned=col("planned_runs").sum(),
            measured=col("planned_runs_measured").sum(),
            missing=(col("planned_runs") - col("planned_runs_measured")).sum(),
            seen=pl.len(),
            with_runs=(col("runs") > 0).sum(),
        )
        .collect()
    )
    planned, measured, seen, with_runs = by_reason.select(col("planned", "measured", "seen", "with_runs").sum()).row(0)
    if planned:
        share = np.floor(1000 * measured / planned) / 10  # so that 100% means all
        opening = f"{measured:,} of {planned:,} planned runs were measured ({share:g}%)."
        return opening + _commonest(by_reason.select("reason", count="missing"), " Missing runs: ")
    opening = f"{with_runs:,} of {seen:,} journeys gave a run. No timetable says how many runs were planned."
    return opening + _commonest(by_reason.select("reason", count="seen"), " Journeys that lack runs: ")


def _greatest(parts: pl.DataFrame, column: str, by: list[str]) -> pl.DataFrame:
    """Each journey's value of `column` in its row with the greatest counts `by`. Empty values do not compete."""
    return parts.drop_nulls(column).sort(*by, column).group_by(KEY).agg(col(column).last())


def _commonest(missing: pl.DataFrame, heading: str) -> str:
    counts = missing.drop_nulls().filter(col("count") > 0).sort("count", "reason", descending=[True, False])
    named = [f"{count:,} because {REASONS[reason]}" for reason, count in counts.head(REASONS_NAMED).iter_rows()]
    if others := counts["count"][REASONS_NAMED:].sum():
        named.append(f"{others:,} for other reasons")
    return f"{heading}{'; '.join(named)}." if named else ""


def _due_on(day: date, planned: pl.DataFrame, seen: pl.Series, settings: Settings) -> pl.DataFrame:
    """The day's planned runs, each once. GTFS lists a trip under its id and its number; the positions show which."""
    due = planned.filter(col("due_departure").is_between(*day_bounds(day, settings), closed="left"))
    is_seen = col("train_id").is_in(seen.implode())
    is_number = ~col("trip_id").str.starts_with(col("train_id"))
    as_the_feed_names = is_number == (is_number.filter(is_seen).mean() > 0.5).fill_null(True)
    return (
        due.with_columns(trip=pl.coalesce("trip_id", "train_id"))
        .sort(~is_seen, ~as_the_feed_names, "train_id")
        .unique(["trip", *PLANNED_RUN[1:]], keep="first")
        .unique(PLANNED_RUN)
    )


def _reason_if_missing(due: pl.DataFrame, seen: Observed, stations: pl.DataFrame, settings: Settings) -> pl.Series:
    """For each planned run the first reason that applies; empty for one that was measured."""
    reason = pl.Series("reason", dtype=pl.String).extend_constant(None, due.height)
    is_missing = ~_among(due.select(PLANNED_RUN), seen.runs.select(PLANNED_RUN))
    if not is_missing.any():
        return reason
    return reason.scatter(is_missing.arg_true(), _reasons(due.filter(is_missing), seen, stations, settings))


def _reasons(missing: pl.DataFrame, seen: Observed, stations: pl.DataFrame, settings: Settings) -> pl.Series:
    def is_train_in(trains: pl.Series) -> pl.Series:
        return missing["train_id"].is_in(trains.implode()).fill_null(False)

    fixes = seen.fixes.select("train_id", "lat", "lon").filter(col("train_id").is_in(missing["train_id"].implode()))
    passed = _stations_passed(fixes, stations, settings.runs.station_radius_m)
    origin_passed, destination_passed = (_among(missing["train_id", end], passed) for end in ENDS)
    origin_listed, destination_listed = (missing[end].is_in(stations["station"].implode()) for end in ENDS)
    minutes = _minutes_with_a_fix(seen.fixes["time"])
    recorded = _has_fix_near(missing["due_departure"], minutes) & _has_fix_near(missing["due_arrival"], minutes)
    reasons = {
        "coupled": _among(missing.select(PLANNED_RUN), seen.coupled.select(PLANNED_RUN)),
        "interpolated": is_train_in(seen.interpolated),
        "unknown_station": ~(origin_listed & destination_listed).fill_null(False),
        "silence": origin_passed & destination_passed & is_train_in(seen.silent),
        "stop_not_seen": origin_passed & destination_passed,
        "not_recorded": ~recorded,
        "partly_seen": is_train_in(fixes["train_id"]),
        "not_seen": pl.repeat(True, missing.height, eager=True),
    }
    return pl.Series(list(reasons)).gather(np.column_stack(list(reasons.values())).argmax(axis=1))


def _among(rows: pl.DataFrame, others: pl.DataFrame) -> pl.Series:
    """Whether each row is one of the others. Their columns match by place."""
    marked = others.unique().with_columns(found=True)
    joined = rows.join(marked, left_on=rows.columns, right_on=others.columns, how="left", maintain_order="left")
    return joined["found"].is_not_null()


def _minutes_with_a_fix(times: pl.Series) -> pl.Series:
    minute = times.dt.epoch("us").to_numpy() // MINUTE_US
    first = minute.min() if len(minute) else 0
    return pl.Series((first + np.flatnonzero(np.bincount(minute - first))) * MINUTE_US).cast(times.dtype)


def _stations_passed(fixes: pl.DataFrame, stations: pl.DataFrame, radius_m: float) -> pl.DataFrame:
    nearest, _ = nearest_within(points_of(stations), points_of(fixes), radius_m)
    return fixes.select("train_id").filter(nearest >= 0).with_columns(stations["station"].gather(nearest[nearest >= 0]))


def _has_fix_near(moments: pl.Series, minutes: pl.Series) -> pl.Series:
    return minutes.search_sorted(moments - LONGEST_LULL, "left") < minutes.search_sorted(
        moments + LONGEST_LULL, "right"
    )


def _reason_without_plan(seen: Observed) -> pl.Expr:
    """`too_few_stops` holds only for a train that has no run, which `sum_journeys` sees."""
    causes = {"coupled": seen.coupled["train_id"], "interpolated": seen.interpolated, "silence": seen.silent}
    named = (pl.when(col("train_id").is_in(trains.implode())).then(pl.lit(cause)) for cause, trains in causes.items())
    return pl.coalesce(*named, pl.lit("too_few_stops")).alias("reason")


def _summed(frames: list[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat([PARTS.to_frame(), *frames], how="diagonal_relaxed")
    return rows.group_by(*KEY, "line", "reason").agg(col(COUNTS).sum()).cast(PARTS)
