"""What the published tables say of each route, in the terms of the simulator."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.dwells import with_planned_running_time
from railcoast.pipeline.fit.groups import LINE
from railcoast.pipeline.shares import Share
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.split import Columns, columns_by
from railcoast.pipeline.tables.resistance import fitted_consist
from railcoast.pipeline.tables.routes import Routes, SpeedProfiles, Tracks
from railcoast.pipeline.tables.runs import Phases

PERCENTILES = (10, 50, 90)

MOST_SERVICES = 8
"""Of a route. Chosen so that a feed with a consist name for every unit cannot make a night slow."""

SMALLEST_FOLD_SHARE = 0.25
"""Alternate days calibrate and check, unless one side then has less than this share of a route's runs."""

LARGEST_MARGIN_MS = 2.0
"""A train that cruises further below a limit holds a speed of its own, which the replay has as its top speed."""

TOLERATED_REASONS = ["late_departure", "late_arrival", "distance"]
"""A run that is rejected only for these was still driven freely."""

SERVICE_KEYS = ("route", "line", "consist")


@dataclass(frozen=True)
class Service:
    """The free runs of one line with one consist on one route. A free run was not hindered, but may be late."""

    line: str
    consist: str
    planned_s: float | None
    """Median planned running time, net of the dwell."""
    runs: Columns
    sample: Columns
    """The runs that are driven again in the simulator, with their habits."""
    phases: Columns
    """Their phases in order. `slot` is the run's place in the sample, and `idle` marks coasting and braking."""


@dataclass(frozen=True)
class Measured:
    """One route. Without a `track` or `services`, there is too little to simulate it."""

    route: str
    kept_runs: int
    running_times_s: tuple[float | None, ...]
    """Of the kept runs, at `PERCENTILES`."""
    planned_s: float | None
    track: Track | None
    services: list[Service]
    """The commonest first."""
    checked_on: str | None
    position_m: Floats
    median_ms: Floats


def read_routes(share: Share) -> Iterator[Measured]:
    runs = _runs(share)
    kept = (
        runs.filter("kept")
        .group_by("route")
        .agg(
            *(col("running_time_s").quantile(p / 100, "linear").alias(f"p{p}") for p in PERCENTILES),
            kept_runs=pl.len(),
            planned_s=col("planned_s").median(),
        )
    )
    free = _with_folds(_free_runs(runs, share))
    services = _services(free, share)
    checked_on = dict(free.group_by("route").agg(pl.first("checked_on")).iter_rows())
    points = share.scan(Tracks).select("route", "position_m", "height_m", "radius_m", "limit_ms")
    tracks = columns_by("route", points.with_columns(pl.when(col("limit_ms") > 0).then("limit_ms")))
    speeds = columns_by("route", share.scan(SpeedProfiles).select("route", "position_m", "p50_ms").drop_nulls())
    routes = share.scan(Routes).select("route", "limit_source").collect().join(kept, on="route", how="left")
    for row in routes.sort("route").iter_rows(named=True):
        route, track = row["route"], None
        if route in services and route in speeds and np.isfinite(tracks[route]["limit_ms"]).any():
            track = Track.from_points(tracks[route], route)
            track = replace(track, limits_include_tail=row["limit_source"] == "learnt")
        yield Measured(
            route,
            kept_runs=row["kept_runs"] or 0,
            running_times_s=tuple(row[f"p{p}"] for p in PERCENTILES),
            planned_s=row["planned_s"],
            track=track,
            services=services.get(route, []),
            checked_on=checked_on.get(route),
            position_m=speeds[route]["position_m"],
            median_ms=speeds[route]["p50_ms"],
        )


def _runs(share: Share) -> pl.DataFrame:
    runs = with_planned_running_time(share.nearby_runs(), share.settings.fit).filter(share.own)
    unhindered = col("reject_reasons").list.eval(pl.element().is_in(TOLERATED_REASONS)).list.all()
    # Sparser fixes show neither how a run was driven nor its energy.
    dense = col("sampling_s").fill_null(0) <= share.settings.phases.longest_sampling_s
    return runs.select(
        *("run_id", "route", "service_date", "departure", "kept", "running_time_s", "planned_s", "departure_delay_s"),
        *("traction_j_per_kg", "traction_share", "acceleration_ms2", "braking_ms2", "cruise_margin_ms"),
        LINE,
        consist=fitted_consist(),
        green=col("style").eq_missing("green"),
        sporty=col("style").eq_missing("sporty"),
        free=unhindered & dense,
    ).collect()


def _free_runs(runs: pl.DataFrame, share: Share) -> pl.DataFrame:
    """The free runs of the routes with enough kept ones. `service` numbers them, each route's commonest first."""
    free = runs.filter("free").filter(col("kept").sum().over("route") >= share.settings.fit.min_runs)
    services = (
        free.group_by(SERVICE_KEYS)
        .len()
        .sort("route", "len", "line", "consist", descending=[False, True, False, False])
        .filter(pl.int_range(pl.len()).over("route") < MOST_SERVICES)
        .select(*SERVICE_KEYS, service=pl.int_range(pl.len()))
    )
    return free.join(services, on=SERVICE_KEYS).sort("service", "running_time_s", "run_id")


def _with_folds(free: pl.DataFrame) -> pl.DataFrame:
    """`checks` marks the runs that are held back from the calibration: every other day, or else the later half."""
    even_day = col("service_date").rank("dense").over("route") % 2 == 0
    later = col("departure") > col("departure").median().over("route")
    by_days = col("even_day").mean().over("route").is_between(SMALLEST_FOLD_SHARE, 1 - SMALLEST_FOLD_SHARE)
    return free.with_columns(even_day=even_day).with_columns(
        checks=pl.when(by_days).then("even_day").otherwise(later),
        checked_on=pl.when(by_days).then(pl.lit("other_days")).otherwise(pl.lit("later_runs")),
    )


def _services(free: pl.DataFrame, share: Share) -> dict[str, list[Service]]:
    sample = _sample(free, share.settings.simulation.runs)
    # Many drivers cruise by powering and drifting, so the speeds at the ends of that phase overstate it.
    phase, ends_ms = col("phase"), pl.max_horizontal("start_speed_ms", "end_speed_ms")
    held_ms = pl.when(phase == "cruise").then("mean_speed_ms").when(phase != "accelerate").then(ends_ms)
    phases = (
        share.scan(Phases)
        .filter(col("run_id").is_in(sample["run_id"].implode()))  # so that the other runs are not decoded
        .select("run_id", "start_m", "end_m", "end_speed_ms", held_ms=held_ms, idle=phase.is_in(["coast", "brake"]))
        .join(sample.lazy().select("run_id", "service", "slot"), on="run_id")
        .drop("run_id")
        .collect()
    )
    tops = phases.group_by("service", "slot").agg(top_speed_ms=pl.max("held_ms"))
    sample = sample.join(tops, on=["service", "slot"], how="left", maintain_order="left")

    figures = ("service", "running_time_s", "departure_delay_s", "traction_j_per_kg")
    runs = columns_by("service", free.lazy().select(*figures, "planned_s", day=col("service_date").to_physical()))
    samples = columns_by("service", sample.lazy().select(*figures, "kept", "checks", "green", "sporty", **_habits()))
    stretches = columns_by("service", phases.lazy().sort("service", "slot", "start_m", "end_m"))
    named = free.group_by("service", *SERVICE_KEYS).agg(col("planned_s").median()).sort("service")
    services = defaultdict(list)
    for number, route, line, consist, planned_s in named.iter_rows():
        services[route].append(Service(line, consist, planned_s, runs[number], samples[number], stretches[number]))
    return services


def _sample(free: pl.DataFrame, wanted: int) -> pl.DataFrame:
    """About `wanted` runs of each route, evenly spread over running times, and one of every service."""
    place, count = pl.int_range(pl.len()).over("route"), pl.len().over("route")
    chosen = place * wanted // count != (place + 1) * wanted // count
    sample = free.filter(chosen | col("service").is_first_distinct())
    return sample.with_columns(slot=pl.int_range(pl.len()).over("service"))


def _habits() -> dict[str, pl.Expr]:
    """How each run was driven. Where a run does not show a habit, it gets the median of its service or route."""

    def filled(habit: pl.Expr, default: float) -> pl.Expr:
        return pl.coalesce(habit, habit.median().over("service"), habit.median().over("route"), default)

    # Without rolling stock, the train pulls as the median run does, and a run's share is relative to that.
    briskness = col("acceleration_ms2") / col("acceleration_ms2").median().over("route")
    without_stock = col("traction_share").count().over("service") == 0
    traction_share = pl.when(without_stock).then(briskness.fill_nan(None)).otherwise("traction_share")
    return {
        "traction_share": pl.coalesce(traction_share, col("traction_share").median().over("service"), 1).clip(0.2, 2),
        "braking_ms2": filled(col("braking_ms2"), 0.5).clip(0.05, 3),
        "cruise_margin_ms": filled(col("cruise_margin_ms"), 0).clip(-LARGEST_MARGIN_MS, LARGEST_MARGIN_MS),
        "top_speed_ms": filled(col("top_speed_ms"), np.inf).clip(1),
    }
