"""Who hindered whom: for each run that the filter calls hindered, the time that it lost and the train ahead."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import LINE, LINE_KEYS, passes
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.traffic import Hindrances
from railcoast.pipeline.traffic.lost_time import cells_of, free_speeds, lost_stretches
from railcoast.pipeline.traffic.network import shared_track
from railcoast.pipeline.traffic.trains_ahead import occupations, with_train_ahead
from railcoast.pipeline.traffic.trajectories import trajectories

RUNS_AT_ONCE = 10_000
"""Hindered runs that are held in memory together. They and the trains around them take some 200 MB."""

MARGIN = pl.duration(days=1)
"""Phases are read from this long before the first of those runs until this long after the last."""


def find_hindrances(runs: pl.LazyFrame, phases: pl.LazyFrame, tracks: pl.LazyFrame, settings: Settings) -> pl.DataFrame:
    """The rows of `Hindrances`. `runs` and `phases` must hold all routes, since the train ahead may be on another."""
    runs = runs.with_columns(LINE)
    hindered = (
        runs.filter(~passes("hindered"))
        .select("run_id", "train_id", "departure", *LINE_KEYS)
        .sort("departure", "run_id")
        .collect()
    )
    found: list[pl.DataFrame] = [Hindrances.create_empty()]
    if hindered.is_empty():
        return found[0]

    free_runs = runs.filter(passes("hindered", "coverage", "distance"))
    free = free_speeds(free_runs.join(hindered.lazy(), on=LINE_KEYS, how="semi"), phases)
    limits = tracks.select("route", "position_m", "limit_ms").filter(col("limit_ms") > 0).sort("position_m").collect()
    shared = shared_track(tracks)
    occupied = occupations(runs, settings.traffic).collect()
    for some in hindered.iter_slices(RUNS_AT_ONCE):
        first, last = pl.lit(some["departure"][0]), pl.lit(some["departure"][-1])
        recent = phases.filter(col("start").is_between(first - MARGIN, last + MARGIN))
        stretches = lost_stretches(cells_of(some, trajectories(recent, some["run_id"])), free, limits)
        if stretches.is_empty():
            continue
        stretches = with_train_ahead(stretches, occupied, shared, recent, settings.traffic.reach_m)
        # The last digits depend on which runs are held together.
        stretches = stretches.with_columns(pl.selectors.float().round(1))
        times = {edge: col("departure") + pl.duration(seconds=col(f"{edge}_s")) for edge in ("start", "end")}
        found.append(Hindrances.conform(stretches.with_columns(**times)))
    return pl.concat(found)


def with_causes(runs: pl.DataFrame, hindrances: pl.DataFrame) -> pl.DataFrame:
    """Fill `hindered_by` with the train that cost each run most, and `lost_s` with what all trains ahead cost it.

    A hindered run without a train ahead gets the time lost on all its stretches. A run that was not hindered gets 0,
    unless it has too few fixes to tell.
    """
    behind_train = col("hindered_by").is_not_null()
    causes = (
        hindrances.filter(behind_train | ~behind_train.any().over("run_id"))
        .group_by("run_id", "hindered_by")
        .agg(col("lost_s").sum().round(1))
        .sort("lost_s", "hindered_by", descending=[True, False])
        .group_by("run_id")
        .agg(col("hindered_by").first(), col("lost_s").sum().round(1))
    )
    return (
        runs.drop("hindered_by", "lost_s", strict=False)
        .join(causes, on="run_id", how="left", maintain_order="left")
        .with_columns(lost_s=pl.when(passes("hindered", "coverage")).then(0.0).otherwise("lost_s"))
    )
