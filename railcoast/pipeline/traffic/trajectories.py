"""Where each of many runs was at a time, and when it was at a place, drawn from its phases."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats, Ints

STEPS_PER_PHASE = 12
"""Straight steps that stand for a phase. Over three minutes of accelerating, they stray by some ten metres."""

RUN_SPACING = 1e7
"""Seconds or metres by which runs are set apart on one rising axis, so that one interpolation serves them all."""

COLUMNS = ("run_id", "start_s", "duration_s", "start_m", "end_m", "start_speed_ms", "end_speed_ms")


@dataclass(frozen=True)
class Trajectories:
    """The points of all runs in flat arrays. Times are in seconds after the run's departure."""

    runs: pl.DataFrame
    """`run_id` with its number `run`, and `first_m`, `last_m` and `last_s`."""
    run: Ints
    time_s: Floats
    position_m: Floats

    def position_at(self, run: Ints, time_s: Floats) -> Floats:
        """Before its departure a train is at its origin, and after its arrival at its destination."""
        time_s = time_s.clip(0, self.runs["last_s"].to_numpy()[run])
        return np.interp(run * RUN_SPACING + time_s, self.run * RUN_SPACING + self.time_s, self.position_m)

    def time_at(self, run: Ints, position_m: Floats) -> Floats:
        """`position_m` must lie between the run's `first_m` and `last_m`."""
        return np.interp(run * RUN_SPACING + position_m, self.run * RUN_SPACING + self.position_m, self.time_s)


def trajectories(phases: pl.LazyFrame, run_ids: pl.Series, steps_per_phase: int = STEPS_PER_PHASE) -> Trajectories:
    """Of those runs in `run_ids` that have phases."""
    own = (
        phases.select(COLUMNS)
        .filter(col("run_id").is_in(run_ids.implode()))
        .sort("run_id", "start_s")
        .with_columns(run=col("run_id").rle_id().cast(pl.Int64))
        .collect()
    )
    start_s, duration_s, start_m, end_m, start_ms, end_ms = (own[name].to_numpy()[:, None] for name in COLUMNS[1:])
    # The cubic Hermite curve, which has the phase's position and speed at both ends.
    share = np.linspace(0, 1, steps_per_phase + 1)
    from_ends_m = start_m + (end_m - start_m) * share**2 * (3 - 2 * share)
    from_speeds_m = duration_s * share * (1 - share) * (start_ms * (1 - share) - end_ms * share)
    position_m = (from_ends_m + from_speeds_m).clip(start_m, np.maximum(start_m, end_m))
    points = pl.DataFrame(
        {
            "run": own["run"].to_numpy().repeat(len(share)),
            "time_s": (start_s + duration_s * share).ravel(),
            "position_m": position_m.ravel(),
        }
    ).with_columns(col("time_s", "position_m").cum_max().over("run"))
    extents = points.group_by("run", maintain_order=True).agg(
        first_m=col("position_m").first(), last_m=col("position_m").last(), last_s=col("time_s").last()
    )
    runs = extents.with_columns(run_id=own["run_id"].unique(maintain_order=True))
    return Trajectories(runs, *(points[name].to_numpy() for name in ("run", "time_s", "position_m")))
