"""Generated published tables of any size, for the tests of the report."""

import numpy as np
import polars as pl

import railcoast.assets.nightly  # noqa: F401 (declares the steps)
from benchmarks.generated import runs as generated
from railcoast.assets.steps import STEPS
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.storage import remove
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.journeys import Journeys, RunLabels
from railcoast.pipeline.tables.resistance import CoastingStretches
from railcoast.pipeline.tables.routes import RouteGeometry, Routes, SpeedProfiles, Stations, Tracks
from railcoast.pipeline.tables.runs import Fixes
from railcoast.pipeline.tables.traffic import Hindrances

LENGTH_M, LIMIT_MS = 37_000, 38.9
SPAN_RUNS = 1500
STRETCHES = [("accelerate", 150, 36), ("cruise", 700, 36), ("coast", 200, 28), ("brake", 250, 0)]


def runs(routes, each, **columns):
    """A year of runs from the stations 0, 1, ... to B."""
    return generated.unrelated_runs(np.random.default_rng(1), routes, each, **columns).sort("route", "departure")


def publish(folder, of_runs, fixes_per_run=130, **settings):
    """Publish every table that the report reads. Those on resistance, simulation and input problems are empty."""
    of_runs = of_runs.with_columns(fix_count=fixes_per_run)
    folder.mkdir(exist_ok=True)
    derived = (table for step in STEPS.values() if not step.has_input for table in step.writes)
    for table in (*derived, InputProblems, Journeys, RunLabels, CoastingStretches, Hindrances):
        table.create_empty().write_parquet(table.path(folder))
    tables = generated.night(folder, of_runs, generated.phases(of_runs, STRETCHES), **settings)
    tables |= _lines(of_runs)
    for table, frame in tables.items():
        table.publish(frame, folder)
    publish_fixes(folder, of_runs, fixes_per_run)
    return Inputs(folder, folder, Settings(fit=settings))


def publish_fixes(folder, of_runs, per_run):
    remove(folder / "fixes")
    spans = of_runs.with_columns(span=pl.int_range(pl.len()).over("route") // SPAN_RUNS).partition_by("route", "span")
    for number, span in enumerate(spans):
        Fixes.write(_fixes(span, per_run), folder / "fixes" / f"{number:05}.parquet")


def _speed_ms(share):
    return LIMIT_MS * (0.1 + 0.8 * pl.min_horizontal(8 * share, 8 * (1 - share), 1).sqrt())


def _fixes(of_runs, per_run):
    share, position_m = pl.col("share"), pl.col("share") * LENGTH_M
    fixes = of_runs.join(pl.DataFrame({"share": np.linspace(0, 1, per_run)}), how="cross", maintain_order="left_right")
    noise = pl.Series(np.random.default_rng(2).normal(0, 1, fixes.height))
    return fixes.with_columns(
        time=generated.after(pl.col("departure"), share * pl.col("running_time_s")),
        position_m=position_m + noise,
        speed_ms=_speed_ms(share) + 0.3 * noise,
        accel_ms2=0.02 * noise,
        phase=pl.coalesce(
            pl.when(share < 0.125).then(pl.lit("accelerate")),
            pl.when(position_m >= pl.col("brake_start_m")).then(pl.lit("brake")),
            pl.when(position_m >= pl.col("coast_start_m")).then(pl.lit("coast")),
            pl.lit("cruise"),
        ),
        inferred=False,
    )


def _lines(of_runs):
    """Straight lines that meet at the destination like spokes."""
    kept = pl.col("kept")
    routes = of_runs.group_by("route", "origin", "destination", maintain_order=True).agg(
        pl.col("coast_start_m", "running_time_s").filter(kept).median(),
        runs=pl.len(),
        kept_runs=kept.sum(),
        green_share=(pl.col("style") == "green").filter(kept).mean(),
    )
    routes = routes.with_columns(
        bearing=pl.int_range(pl.len()) / pl.len() * 2 * np.pi,
        length_m=LENGTH_M,
        line_source=pl.lit("learnt"),
        gradient_source=pl.lit("learnt"),
        limit_source=pl.lit("learnt"),
        floor_source=pl.lit("learnt"),
        assumed=["the line was learnt from the runs"],
    )
    share = pl.col("share")
    points = routes.join(pl.DataFrame({"share": np.linspace(0, 1, 750)}), how="cross").with_columns(
        position_m=share * LENGTH_M,
        lat=52 + (1 - share) * 0.33 * pl.col("bearing").cos(),
        lon=5 + (1 - share) * 0.54 * pl.col("bearing").sin(),
        height_source=pl.lit("runs"),
        height_m=(9 * share).sin(),
        limit_ms=LIMIT_MS,
        floor_ms=_speed_ms(share) / 2,
        **{f"p{percentile}_ms": _speed_ms(share) + percentile / 50 - 1 for percentile in (10, 25, 50, 75, 90)},
    )
    ends = (
        points.filter(share == at).select("lat", "lon", station=end, source=pl.lit("found"))
        for at, end in ((0, "origin"), (1, "destination"))
    )
    along = dict.fromkeys((Tracks, RouteGeometry, SpeedProfiles), points)
    return {Routes: routes, **along, Stations: pl.concat(ends).unique("station")}
