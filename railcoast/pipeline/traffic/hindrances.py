"""Who hindered whom: for each run that the filter calls hindered, the time that it lost and the train ahead."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import LINE, passes
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.traffic import Hindrances
from railcoast.pipeline.traffic.lost_time import cells_of, free_speeds, lost_stretches, sample_of_free_runs
from railcoast.pipeline.traffic.trains_ahead import occupations, with_train_ahead
from railcoast.pipeline.traffic.trajectories import trajectories

STRETCHES_AT_ONCE = 10_000
"""On a track with a train every two minutes, they and the trains around them take some 300 MB."""
CAUSE_COLUMNS = ("run_id", "hindered_by", "lost_s")
"""What `with_causes` needs of the hindrances."""
STRETCH_COLUMNS = pl.Schema(
    [
        *((name, pl.String) for name in ("run_id", "train_id", "route", "compared_with")),
        ("departure", pl.Datetime("us", "UTC")),
        *((name, pl.Float64) for name in ("start_m", "start_s", "slowest_m", "slowest_s", "end_m", "end_s", "lost_s")),
    ]
)


def find_stretches(runs: pl.DataFrame, phases: pl.DataFrame, tracks: pl.DataFrame) -> pl.DataFrame:
    """Where the hindered runs of one batch lost time, compared with the batch's free runs."""
    runs = runs.select("run_id", "train_id", "departure", "route", LINE, "reject_reasons")
    hindered = runs.filter(~passes("hindered")).drop("reject_reasons")
    if hindered.is_empty():
        return STRETCH_COLUMNS.to_frame()
    free = sample_of_free_runs(runs.filter(passes("hindered", "coverage", "distance")))
    paths = trajectories(phases.lazy(), pl.concat([hindered["run_id"], free["run_id"]]))
    stretches = lost_stretches(cells_of(hindered, paths), free_speeds(cells_of(free, paths)), tracks)
    return stretches.select(STRETCH_COLUMNS.names()).cast(STRETCH_COLUMNS)


def find_hindrances(
    stretches: pl.DataFrame, runs: pl.LazyFrame, phases: pl.LazyFrame, shared: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """The rows of `Hindrances`. `shared` is from `shared_track`.

    `runs` and `phases` must hold all routes, since the train ahead may be on another.
    """
    if stretches.is_empty():
        return Hindrances.create_empty()
    occupied = occupations(runs, settings.traffic).collect()
    found = pl.concat(
        with_train_ahead(some, occupied, shared, phases, settings.traffic.reach_m)
        for some in stretches.with_row_index("stretch").iter_slices(STRETCHES_AT_ONCE)
    )
    times = {edge: col("departure") + pl.duration(seconds=col(f"{edge}_s")) for edge in ("start", "end")}
    return (
        found.with_columns(pl.selectors.float().round(1))
        .with_columns(**times)
        .sort("departure", "run_id", "start")
        .select(Hindrances.column_names())
    )


def with_causes(runs: pl.DataFrame, hindrances: pl.DataFrame) -> pl.DataFrame:
    """Fill `hindered_by` with the train that cost each run most, and `lost_s` with what all trains ahead cost it.

    A hindered run without a train ahead gets the time lost on all its stretches. A run that was not hindered gets 0,
    unless it has too few fixes to tell.
    """
    behind_train = col("hindered_by").is_not_null()
    causes = (
        hindrances.join(runs.select("run_id"), on="run_id", how="semi", maintain_order="left")
        .filter(behind_train | ~behind_train.any().over("run_id"))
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
