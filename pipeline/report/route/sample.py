"""Which runs are drawn fix by fix, and their fixes in the compact form that `runs.js` reads."""

import polars as pl

from pipeline.report.wording import KM_PER_M, KMH_PER_MS, RULES
from pipeline.tables.runs import PHASES

RUNS_PER_REPORT = 9000
FEWEST_RUNS, MOST_RUNS = 30, 400
"""A route's part of those stays between these."""
POOL_FACTOR = 4
"""The runs are chosen from this many times as many of the latest, so that the older files of fixes stay unread."""
MOST_FIXES_PER_RUN = 400

STEPS_PER_KMH, STEPS_PER_MS2 = 10, 1000


def choose_runs(runs: pl.LazyFrame, routes: int) -> pl.DataFrame:
    """Each style and each reason for rejection gets its share of a route's sample, and at least one run.

    The `typical` run is always among them: a kept one of the commonest style, with the median running time.
    """
    wanted = min(max(RUNS_PER_REPORT // max(routes, 1), FEWEST_RUNS), MOST_RUNS)
    latest = pl.col("run_id").top_k_by(["departure", "run_id"], POOL_FACTOR * wanted)
    pool = runs.join(runs.group_by("route").agg(latest).explode("run_id"), on="run_id", how="semi")
    kind, time_s = ("route", "kind"), pl.col("running_time_s")
    return (
        pool.sort("route", "departure", "run_id")
        .with_columns(kind=pl.coalesce(pl.col("reject_reasons").list.first(), "style", pl.lit("")))
        .with_columns(
            alike=pl.len().over(kind),
            oddness=(time_s - time_s.median().over(kind)).abs(),
            # Steps of the golden ratio spread any number of runs evenly over the pool's days.
            turn=(pl.int_range(pl.len()) * 0.6180339887 % 1).rank("ordinal").over(kind) - 1,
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
        "route",
        "run_id",
        "train_id",
        "consist",
        "style",
        "kept",
        "typical",
        "running_time_s",
        "departure_delay_s",
        "energy_kwh",
        departure=pl.col("departure").dt.convert_time_zone(zone).dt.strftime("%Y-%m-%d %H:%M"),
        reasons=pl.col("reject_reasons").list.eval(pl.element().replace(RULES)).list.join(", "),
        coast_km=pl.col("coast_start_m") * KM_PER_M,
        brake_km=pl.col("brake_start_m") * KM_PER_M,
    )


def pack_fixes(fixes: pl.LazyFrame, chosen: pl.DataFrame) -> pl.LazyFrame:
    """The fixes of the chosen runs, in order. `run` is the run's place among those of its route."""
    # Routes whose samples begin in the same month share a condition, which the files' statistics can rule out.
    starts = chosen.group_by("route").agg(start=pl.col("departure").min() - pl.duration(hours=1))
    months = starts.group_by(month=pl.col("start").dt.truncate("1mo")).agg("route", pl.col("start").min())
    recent = [pl.col("route").is_in(routes) & (pl.col("time") >= start) for _, routes, start in months.iter_rows()]
    place, count = pl.int_range(pl.len()).over("number"), pl.len().over("number")
    numbered = chosen.lazy().with_row_index("number").select("number", "route", "run_id", "run", "departure")
    return (
        fixes.filter(pl.any_horizontal(recent or False), pl.col("run_id").is_in(chosen["run_id"].implode()))
        .drop("route")
        .join(numbered, on="run_id")
        .sort("number", "time")
        .filter((place % ((count - 1) // MOST_FIXES_PER_RUN + 1) == 0) | (place == count - 1))
        .select(
            "route",
            "run",
            km=(pl.col("position_m") * KM_PER_M).cast(pl.Float32),
            seconds=_packed((pl.col("time") - pl.col("departure")).dt.total_seconds(), pl.UInt16),
            speed=_packed(pl.col("speed_ms") * KMH_PER_MS * STEPS_PER_KMH, pl.UInt16),
            accel=_packed(pl.col("accel_ms2") * STEPS_PER_MS2, pl.Int16),
            phase=pl.col("phase").cast(pl.Enum(PHASES)).to_physical().cast(pl.UInt8),
        )
    )


def _packed(value: pl.Expr, kind: type[pl.UInt16 | pl.Int16]) -> pl.Expr:
    return value.round().clip(kind.min(), kind.max()).cast(kind)
