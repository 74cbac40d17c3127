"""Which runs are drawn fix by fix, and their fixes in the compact form that `runs.js` reads."""

from bisect import bisect

import numpy as np
import polars as pl

from railcoast.pipeline.publish.fix_files import FixFile, scan_fixes
from railcoast.pipeline.report.plots import GOLDEN_STEP
from railcoast.pipeline.report.wording import KM_PER_M, KMH_PER_MS, RULES
from railcoast.pipeline.split import Columns, in_stretches
from railcoast.pipeline.tables.runs import PHASES

RUNS_PER_REPORT = 9000
FEWEST_RUNS, MOST_RUNS = 30, 400
"""The limit per route stays between these."""
POOL_FACTOR = 4
"""The runs are chosen from this many times as many of the latest, so that the older files of fixes stay unread."""
MOST_FIXES_PER_RUN = 400

STEPS_PER_KMH, STEPS_PER_MS2 = 10, 1000
AS_GIVEN = (
    "route",
    "run_id",
    "train_id",
    "consist",
    "style",
    "kept",
    "running_time_s",
    "departure_delay_s",
    "energy_kwh",
)
DERIVED_FROM = ("departure", "reject_reasons", "coast_start_m", "brake_start_m")


def runs_per_route(runs_of_routes: np.ndarray) -> int:
    """The highest limit per route that the report can afford. What quiet routes leave goes to the busy ones.

    >>> runs_per_route(np.array([1000] * 90)), runs_per_route(np.array([1000] * 20 + [10] * 300))
    (100, 300)
    """
    higher = range(FEWEST_RUNS + 1, MOST_RUNS + 1)
    return FEWEST_RUNS + bisect(higher, RUNS_PER_REPORT, key=lambda most: np.minimum(runs_of_routes, most).sum())


def choose_runs(runs: pl.LazyFrame, wanted: int) -> pl.DataFrame:
    """Each style and each reason for rejection gets its share of a route's sample, and at least one run.

    The `typical` run is always among them: a kept one of the commonest style, with the median running time.
    """
    starts = runs.group_by("route").agg(pool_start=pl.col("departure").top_k(POOL_FACTOR * wanted).min())
    pool = (
        runs.select(*AS_GIVEN, *DERIVED_FROM)
        .join(starts, on="route")
        .filter(pl.col("departure") >= pl.col("pool_start"))
    )
    kind, time_s = ("route", "kind"), pl.col("running_time_s")
    return (
        pool.sort("route", "departure", "run_id")
        .with_columns(kind=pl.coalesce(pl.col("reject_reasons").list.first(), "style", pl.lit("")))
        .with_columns(
            alike=pl.len().over(kind),
            oddness=(time_s - time_s.median().over(kind)).abs(),
            turn=(pl.int_range(pl.len()) * GOLDEN_STEP % 1).rank("ordinal").over(kind) - 1,
        )
        .sort("kept", "alike", -pl.col("oddness"), descending=True, maintain_order=True)
        .with_columns(typical=pl.col("route").is_first_distinct())
        .sort(~pl.col("typical"), pl.col("turn") / pl.col("alike"), maintain_order=True)
        .filter(pl.int_range(pl.len()).over("route") < wanted)
        .sort("route", "departure", "run_id")
        .with_columns(run=pl.int_range(pl.len(), dtype=pl.UInt16).over("route"))
        .collect()
    )


def describe_runs(chosen: pl.DataFrame, zone: str) -> pl.LazyFrame:
    return chosen.lazy().select(
        *AS_GIVEN,
        "typical",
        departure=pl.col("departure").dt.convert_time_zone(zone).dt.strftime("%Y-%m-%d %H:%M"),
        reasons=pl.col("reject_reasons").list.eval(pl.element().replace(RULES)).list.join(", "),
        coast_km=pl.col("coast_start_m") * KM_PER_M,
        brake_km=pl.col("brake_start_m") * KM_PER_M,
    )


def pack_fixes(files: list[FixFile], chosen: pl.DataFrame) -> dict[str, Columns]:
    """Per route the fixes of the chosen runs, in order. `run` is the run's place among those of its route."""
    found = _read_fixes(files, chosen)
    # The fixes of a run lie together in order of time, so they can be picked by row, without a join or a sort.
    stretches = found["run_id"].rle().struct.unnest().select(run_id="value", count=pl.col("len").cast(pl.Int64))
    stretches = stretches.with_columns(first=pl.col("count").cum_sum() - pl.col("count"))
    runs = chosen.join(stretches, on="run_id", how="left", maintain_order="left").with_columns(
        pl.col("first", "count").fill_null(0), shown=pl.col("count").fill_null(0).clip(upper_bound=MOST_FIXES_PER_RUN)
    )
    first, count, shown = (runs[name].to_numpy() for name in ("first", "count", "shown"))
    run = np.repeat(np.arange(runs.height), shown)
    place = np.arange(run.size) - (shown.cumsum() - shown)[run]
    rows = first[run] + np.rint(place * ((count - 1) / np.maximum(shown - 1, 1))[run]).astype(int)
    packed = found.drop("run_id")[rows].select(
        run=runs["run"].gather(run),
        km=(pl.col("position_m") * KM_PER_M).cast(pl.Float32),
        seconds=_packed((pl.col("time") - runs["departure"].gather(run)).dt.total_seconds(), pl.UInt16),
        speed=_packed(pl.col("speed_ms") * KMH_PER_MS * STEPS_PER_KMH, pl.UInt16),
        accel=_packed(pl.col("accel_ms2") * STEPS_PER_MS2, pl.Int16),
        phase="phase",
    )
    return in_stretches(packed, runs.group_by("route", maintain_order=True).agg(pl.sum("shown")).iter_rows())


def _read_fixes(files: list[FixFile], chosen: pl.DataFrame) -> pl.DataFrame:
    starts = chosen.group_by("route").agg(start=pl.col("departure").min() - pl.duration(hours=1))
    phase = pl.col("phase").cast(pl.Enum(PHASES)).to_physical().cast(pl.UInt8)
    return (
        scan_fixes(files, since=dict(starts.rows()))
        .filter(pl.col("time") >= starts["start"].min(), pl.col("run_id").is_in(chosen["run_id"].implode()))
        .select("run_id", "time", "position_m", "speed_ms", "accel_ms2", phase)
        .collect()
    )


def _packed(value: pl.Expr, kind: type[pl.UInt16 | pl.Int16]) -> pl.Expr:
    return value.round().clip(kind.min(), kind.max()).cast(kind)
