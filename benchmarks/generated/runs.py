"""Generated tables of runs and phases, for the tests and the benchmark of the statistical tables."""

from datetime import UTC, datetime

import numpy as np
import polars as pl

from railcoast.assets import classify, filter, fit
from railcoast.assets.steps import step_of
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.tables.runs import Phases, Runs

START = datetime(2024, 1, 1, tzinfo=UTC)
STATISTICS = (
    *(filter.filter_funnel, classify.phase_summary, fit.process_times, fit.group_means, fit.trends),
    *(fit.coasting_distributions, fit.braking_distributions, fit.driver_types, fit.advised_coasting),
    *(fit.allowances, fit.line_process_times),
)
STEPS = [step_of(asset) for asset in STATISTICS]


def after(moment, seconds):
    return moment + pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))


def _column(values):
    if isinstance(values, list | np.ndarray):
        return pl.Series(values, strict=False)
    return values if isinstance(values, pl.Expr) else pl.lit(values)


def runs(count, **columns):
    """Kept green runs from A to B, a minute apart, unless `columns` say otherwise."""
    number = pl.int_range(pl.len())
    defaults = {
        "run_id": number.cast(pl.String),
        "train_id": number.cast(pl.String),
        "origin": pl.lit("A"),
        "destination": pl.lit("B"),
        "departure": after(pl.lit(START), number * 60),
        "running_time_s": pl.lit(1300.0),
        "fix_count": pl.lit(130),
        "style": pl.lit("green"),
        "reject_reasons": pl.lit([], pl.List(pl.String)),
    }
    given = {name: _column(values) for name, values in columns.items()}
    frame = pl.DataFrame({"number": np.arange(count)}).with_columns(**(defaults | given))
    return Runs.conform(
        frame.with_columns(
            route=pl.concat_str("origin", "destination", separator="-"),
            service_date=pl.col("departure").dt.date(),
            arrival=after(pl.col("departure"), pl.col("running_time_s")),
            kept=pl.col("reject_reasons").list.len() == 0,
        )
    )


def unrelated_runs(rng, routes, each, **columns):
    """A year of runs in which nothing depends on season, consist or delay."""
    count = routes * each
    green, delay_s = rng.random(count) < 0.7, rng.exponential(70, count) - 10
    coast_start_m = np.where(green, rng.uniform(22_000, 33_000, count), np.nan)
    brake_start_m = rng.normal(34_500, 400, count)
    outcomes = pl.Series([[], ["late_departure"], ["hindered"]])
    drawn = {
        "run_id": pl.int_range(count).cast(pl.String).str.zfill(22),
        "origin": pl.Series(np.repeat(np.arange(routes), each)).cast(pl.String),
        "departure": after(pl.lit(START), pl.lit(pl.Series(rng.uniform(0, 365 * 86_400, count)))),
        "consist": rng.choice(["four", "six", "eight"], count),
        "running_time_s": 1250 + rng.gamma(4, 15, count),
        "dwell_s": 30 + rng.exponential(20, count),
        "departure_delay_s": delay_s,
        "arrival_delay_s": delay_s + rng.normal(0, 30, count),
        "reject_reasons": outcomes.gather(np.where(rng.random(count) < 0.2, 2, delay_s > 180)),
        "style": np.where(green, "green", "sporty"),
        "coast_start_m": coast_start_m,
        "coast_s": np.nan_to_num((brake_start_m - coast_start_m) / 32).clip(0),
        "brake_start_m": brake_start_m,
        "cruise_speed_ms": rng.normal(36, 1, count),
        "cruise_margin_ms": rng.normal(2, 1, count),
        "acceleration_ms2": rng.normal(0.3, 0.03, count),
        "traction_share": rng.uniform(0.6, 1, count),
        "braking_ms2": rng.uniform(0.3, 0.6, count),
        "traction_j_per_kg": rng.normal(2000, 100, count),
    }
    return runs(count, **(drawn | columns))


def phases(of_runs, stretches):
    """Every run drives the same stretches: (phase, seconds, speed at the end)."""
    seconds, end_speed = pl.col("duration_s"), pl.col("end_speed_ms")
    start_speed = end_speed.shift(fill_value=0)
    length_m = seconds * (start_speed + end_speed) / 2
    course = pl.DataFrame(stretches, ["phase", "duration_s", "end_speed_ms"], orient="row").with_columns(
        start_speed_ms=start_speed,
        start_s=seconds.cum_sum() - seconds,
        start_m=length_m.cum_sum() - length_m,
        end_m=length_m.cum_sum(),
    )
    frame = of_runs.select("run_id", "route", "departure").join(course, how="cross", maintain_order="left_right")
    start = after(pl.col("departure"), pl.col("start_s"))
    return Phases.conform(frame.with_columns(start=start, end=after(start, seconds), inferred=False))


def stations(lat=52.0):
    return Stations.conform(pl.DataFrame({"station": ["A"], "lat": lat, "lon": 5.0, "source": "listed"}))


def night(folder, of_runs, of_phases, **settings):
    """Publish the inputs, run every step, and give each table as it would be published."""
    Runs.publish(of_runs, folder)
    Phases.publish(of_phases, folder)
    Stations.publish(stations(), folder)
    inputs = Inputs(folder, folder, Settings(fit=settings))
    return {table: table.conform(frame) for step in STEPS for table, frame in step.compute(inputs).items()}
