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

FIGURES = ("start_s", "duration_s", "start_m", "end_m", "start_speed_ms", "end_speed_ms")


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
    wanted = run_ids.unique().sort().to_frame("run_id").with_row_index("run")
    own = _phases_of(wanted, phases)
    start_s, duration_s, start_m, end_m, start_ms, end_ms = (own[name].to_numpy()[:, None] for name in FIGURES)

    # Shape (phases, steps + 1).
    share = np.linspace(0, 1, steps_per_phase + 1)
    position_m = _position_m(share, duration_s, start_m, end_m, start_ms, end_ms)
    time_s = start_s + duration_s * share

    # Neither time nor position may fall, though the noise of a standing train can make it seem to move back.
    numbers, place = np.unique(own["run"].to_numpy(), return_inverse=True)
    run = place.repeat(len(share))
    time_axis = np.maximum.accumulate(run * RUN_SPACING + time_s.ravel())
    position_axis = np.maximum.accumulate(run * RUN_SPACING + position_m.ravel())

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
    wanted = moments.select(col("run_id").unique().sort()).with_row_index("run")
    own = _phases_of(wanted, phases)
    if own.is_empty():
        return pl.Series(dtype=pl.Float64).extend_constant(None, moments.height)
    moments = moments.join(wanted, on="run_id", how="left", maintain_order="left")
    run, time_s = moments["run"].to_numpy(), moments["time_s"].to_numpy()

    # The last phase that has begun, or else the run's first.
    owner, start_s = own["run"].to_numpy(), own["start_s"].to_numpy()
    begun = np.searchsorted(owner * RUN_SPACING + start_s, run * RUN_SPACING + time_s, side="right") - 1
    first = np.searchsorted(owner, np.arange(wanted.height))[run]
    phase = np.maximum(begun, first).clip(max=own.height - 1)

    start_s, duration_s, start_m, end_m, start_ms, end_ms = (own[name].to_numpy()[phase] for name in FIGURES)
    share = ((time_s - start_s) / duration_s.clip(1e-9)).clip(0, 1)
    position_m = _position_m(share, duration_s, start_m, end_m, start_ms, end_ms)
    return pl.Series(np.where(owner[phase] == run, position_m, np.nan), nan_to_null=True)


def _phases_of(runs: pl.DataFrame, phases: pl.LazyFrame) -> pl.DataFrame:
    """The `FIGURES` of these runs' phases, in order of their number `run` and of time."""
    own = phases.select("run_id", *FIGURES).filter(col("run_id").is_in(runs["run_id"].implode()))
    return own.join(runs.lazy(), on="run_id").drop("run_id").sort("run", "start_s").collect(engine="in-memory")


def _position_m(
    share: Floats, duration_s: Floats, start_m: Floats, end_m: Floats, start_ms: Floats, end_ms: Floats
) -> Floats:
    """After a share of a phase's time, on the cubic Hermite curve through its two ends with their speeds."""
    from_length_m = (end_m - start_m) * share**2 * (3 - 2 * share)
    from_speeds_m = duration_s * share * (1 - share) * (start_ms * (1 - share) - end_ms * share)
    return np.asarray((start_m + (from_length_m + from_speeds_m)).clip(start_m, np.maximum(start_m, end_m)))
