"""The nearest train ahead of a hindered train, on its own route or on any that shares its track."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.statistics import seconds_between, together
from railcoast.pipeline.settings.traffic import TrafficSettings
from railcoast.pipeline.traffic.trajectories import positions_at

BUCKET_S = 900
"""Runs are paired with moments by the quarter of an hour, which keeps the pairs to a few for each moment."""

BLOCK_M = 1500.0
"""A train that has left the shared track blocks it until it is this far on: a usual length of a signal block."""

COUPLED_M = 50.0
"""A train that is nearer than this is beside the hindered one or coupled to it, and not ahead of it."""

OCCUPATION_COLUMNS = ["run_id", "train_id", "route", "origin", "destination", "departure", "arrival", "dwell_s"]
"""What `occupations` needs of the runs."""


def occupations(runs: pl.LazyFrame, settings: TrafficSettings) -> pl.LazyFrame:
    """Each run with `from_time` and `until_time`, between which its train is on the route or at one of its ends."""
    same_train = col("train_id") == col("train_id").shift(-1)
    at_rest_s = seconds_between(col("arrival"), col("departure").shift(-1))
    leaves = same_train & (col("destination") == col("origin").shift(-1)) & (at_rest_s <= settings.longest_turn_s)
    clears = col("arrival") + pl.duration(seconds=settings.platform_clear_s)
    # A train that starts its journey is on the platform for some time before it leaves.
    stood_s = col("dwell_s").fill_null(0).clip(0, settings.platform_clear_s)
    return runs.sort(together("train_id"), "departure").select(
        "run_id",
        "train_id",
        "route",
        "departure",
        from_time=col("departure") - pl.duration(seconds=stood_s),
        until_time=pl.when(leaves).then(col("departure").shift(-1)).otherwise(clears),
    )


def with_train_ahead(
    stretches: pl.DataFrame, occupied: pl.DataFrame, shared: pl.DataFrame, phases: pl.LazyFrame, reach_m: float
) -> pl.DataFrame:
    """Add `hindered_by`, `hindered_by_run_id` and `gap_m` to each stretch that has a train within reach.

    The cause is the nearest train ahead where the stretch starts. If there is none, it is the nearest at the slowest
    point, as when a train joins from a branch.
    """
    probes = pl.concat(
        stretches.select(
            "stretch",
            "train_id",
            "route",
            turn=pl.lit(turn),
            own_m=f"{point}_m",
            time=col("departure") + pl.duration(seconds=col(f"{point}_s")),
        )
        for turn, point in enumerate(["start", "slowest"])
    )
    pairs = _trains_about(probes.lazy(), occupied.lazy(), shared.lazy()).collect(engine="streaming")
    others = _with_position(pairs, phases)
    on_shared_track = col("other_m").is_between(col("other_start_m") - BLOCK_M, col("other_end_m") + BLOCK_M)
    nearest = (
        others.with_columns(gap_m=col("other_m") + col("offset_m") - col("own_m"))
        .filter(on_shared_track, col("gap_m").is_between(COUPLED_M, reach_m))
        .sort("turn", "gap_m", "other_departure", "other_run_id")
        .unique("stretch", keep="first")
        .select("stretch", "gap_m", hindered_by="other_train_id", hindered_by_run_id="other_run_id")
    )
    return stretches.join(nearest, on="stretch", how="left", maintain_order="left")


def _trains_about(probes: pl.LazyFrame, occupied: pl.LazyFrame, shared: pl.LazyFrame) -> pl.LazyFrame:
    """Each probe paired with the other trains that are, at its time, on a route that shares track further on."""

    def bucket(time: str) -> pl.Expr:
        return col(time).dt.epoch("s") // BUCKET_S

    shared = shared.join(probes, on="route", how="semi")
    others = (
        occupied.join(shared, left_on="route", right_on="other", how="semi")
        .select(
            "from_time",
            "until_time",
            other="route",
            other_run_id="run_id",
            other_train_id="train_id",
            other_departure="departure",
            bucket=pl.int_ranges(bucket("from_time"), bucket("until_time") + 1),
        )
        .explode("bucket")
    )
    return (
        probes.with_columns(bucket=bucket("time"))
        .join(shared, on="route")
        .filter(col("other_end_m") + col("offset_m") + BLOCK_M > col("own_m"))
        .join(others, on=["other", "bucket"])
        .filter(col("time").is_between("from_time", "until_time"), col("other_train_id") != col("train_id"))
        .drop("train_id", "route", "bucket", "from_time", "until_time")
    )


def _with_position(pairs: pl.DataFrame, phases: pl.LazyFrame) -> pl.DataFrame:
    """Add `other_m`: where the other train was on its own route."""
    moments = pairs.select(run_id="other_run_id", time_s=seconds_between(col("other_departure"), col("time")))
    on_these_routes = phases.filter(col("route").is_in(pairs["other"].unique().implode()))
    return pairs.with_columns(other_m=positions_at(on_these_routes, moments))
