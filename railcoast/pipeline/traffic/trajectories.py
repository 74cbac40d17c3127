"""Where each of many runs was at a time, and when it was at a place, drawn from its phases."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats, Ints

STEPS_PER_PHASE = 12
"""Straight steps that stand for a phase. Over three minutes of accelerating, they stray by some ten metres."""

RUN_SPACING = 1e7
"""Seconds or metres by which runs are set apart on one rising axis, so that one interpolation serves them all."""

FIGURES = ("start_s", "duration_s", "start_m", "end_m", "start_speed_ms", "end_speed_ms")

Values = TypeVar("Values", Floats, pl.Expr)


@dataclass(frozen=True)
class Trajectories:
    """The points of all runs in flat arrays. Times are in seconds after the run's departure."""

    runs: pl.DataFrame
    """`run_id` with its number `run`, and `first_m`, `last_m` and `last_s`."""
    run: Ints
    time_axis: Floats
    """Each point's time, plus `RUN_SPACING` times its run."""
    position_axis: Floats
    """Each point's position, plus `RUN_SPACING` times its run."""

    def points(self) -> pl.DataFrame:
        shift = self.run * RUN_SPACING
        run_id = self.runs["run_id"].gather(self.run)
        return pl.DataFrame(
            {"run_id": run_id, "time_s": self.time_axis - shift, "position_m": self.position_axis - shift}
        )

    def time_at(self, run: Ints, position_m: Floats) -> Floats:
        """`position_m` must lie between the run's `first_m` and `last_m`."""
        shift = run * RUN_SPACING
        return np.asarray(np.interp(shift + position_m, self.position_axis, self.time_axis) - shift)


def trajectories(phases: pl.LazyFrame, run_ids: pl.Series, steps_per_phase: int = STEPS_PER_PHASE) -> Trajectories:
    """Of those runs in `run_ids` that have phases."""
    wanted = run_ids.unique().sort().to_frame("run_id").with_row_index("number")
    own = (
        phases.select("run_id", *FIGURES)
        .join(wanted.lazy(), on="run_id")
        .drop("run_id")
        .sort("number", "start_s")
        .with_columns(run=col("number").rle_id().cast(pl.Int64))
        .collect(engine="streaming")
    )
    start_s, duration_s, start_m, end_m, start_ms, end_ms = (own[name].to_numpy()[:, None] for name in FIGURES)

    # Shape (phases, steps + 1).
    share = np.linspace(0, 1, steps_per_phase + 1)
    position_m = start_m + _covered_m(share, duration_s, end_m - start_m, start_ms, end_ms)
    position_m = position_m.clip(start_m, np.maximum(start_m, end_m))
    time_s = start_s + duration_s * share

    # Neither time nor position may fall, though the noise of a standing train can make it seem to move back.
    run = own["run"].to_numpy().repeat(len(share))
    time_axis = np.maximum.accumulate(run * RUN_SPACING + time_s.ravel())
    position_axis = np.maximum.accumulate(run * RUN_SPACING + position_m.ravel())

    numbers = own["number"].unique(maintain_order=True)
    each = np.arange(len(numbers))
    first, last = np.searchsorted(run, each), np.searchsorted(run, each, side="right") - 1
    runs = {
        "run_id": wanted["run_id"].gather(numbers),
        "run": each,
        "first_m": position_axis[first] - each * RUN_SPACING,
        "last_m": position_axis[last] - each * RUN_SPACING,
        "last_s": time_axis[last] - each * RUN_SPACING,
    }
    return Trajectories(pl.DataFrame(runs), run, time_axis, position_axis)


def positions_at(phases: pl.LazyFrame, moments: pl.DataFrame) -> pl.Series:
    """For each `run_id` and `time_s` after its departure, the position in m. Empty for a run without phases.

    Before its departure a train is at its origin, and after its arrival at its destination.
    """
    numbered = moments.lazy().with_row_index("moment")
    start_m, end_m, duration_s = col("start_m"), col("end_m"), col("duration_s")
    share = pl.when(duration_s > 0).then((col("time_s") - col("start_s")) / duration_s).otherwise(1).clip(0, 1)
    covered_m = _covered_m(share, duration_s, end_m - start_m, col("start_speed_ms"), col("end_speed_ms"))
    position_m = start_m + covered_m.clip(0, (end_m - start_m).clip(0))
    found = (
        phases.select("run_id", *FIGURES)
        .join(numbered, on="run_id")
        .with_columns(reached_m=pl.when(col("start_s") <= col("time_s")).then(position_m))
        .group_by("moment")
        .agg(col("reached_m").max(), origin_m=start_m.min())
    )
    positions = numbered.join(found, on="moment", how="left", maintain_order="left")
    return positions.select(pl.coalesce("reached_m", "origin_m")).collect(engine="streaming").to_series()


def _covered_m(share: Values, duration_s: Values, length_m: Values, start_ms: Values, end_ms: Values) -> Values:
    """The distance after a share of a phase's time, on the cubic Hermite curve with its length and both its speeds."""
    from_length_m = length_m * share**2 * (3 - 2 * share)
    from_speeds_m = duration_s * share * (1 - share) * (start_ms * (1 - share) - end_ms * share)
    return from_length_m + from_speeds_m
