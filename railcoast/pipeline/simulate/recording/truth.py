"""What really happened in generated runs, to grade the pipeline against."""

import numpy as np
import polars as pl

from railcoast.pipeline.simulate.batch import Traces
from railcoast.pipeline.simulate.motion import ACCELERATE, BRAKE, COAST, STANDSTILL

APPROACH_M = 4000.0
"""Traction that only holds a speed, this near the destination, does not end an approach."""
BORDERLINE_S = (15.0, 45.0)
"""A final coast of this length is too near the threshold of the styles to grade."""


def label(traces: Traces, fixes: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Style, coasting point and braking point of each run, and the code of the phase of each fix."""
    cells, runs = np.arange(len(traces.position_m)), np.arange(len(traces.stall_m))
    pulling = traces.force_n > 0
    far = traces.position_m < traces.position_m[-1] - APPROACH_M
    last_push = np.where(pulling & (far | (traces.phase == ACCELERATE)), cells, 0).max(axis=1)
    braking = (traces.phase == BRAKE) & (cells > last_push[:, None])
    brake = np.where(braking.any(axis=1), braking.argmax(axis=1), cells[-1])
    coast = np.where(pulling & (cells < brake[:, None]), cells, 0).max(axis=1) + 1

    # On a steep descent the brakes hold the speed, which is no traction but no coasting either.
    rolling = (traces.force_n == 0) & (cells >= coast[:, None]) & (cells < brake[:, None])
    rolling_s = (np.diff(traces.time_s) * rolling[:, :-1]).sum(axis=1)
    coast_s = traces.time_s[runs, brake] - traces.time_s[runs, coast]
    coast = np.where(rolling.any(axis=1), rolling.argmax(axis=1), coast)
    green = rolling_s > BORDERLINE_S[1]
    facts = pl.DataFrame(
        {
            "running_time_s": traces.running_time_s,
            "style": np.select([green, coast_s < BORDERLINE_S[0]], ["green", "sporty"], "borderline"),
            "coast_s": coast_s,
            "coast_start_s": np.where(green, traces.time_s[runs, coast], np.nan),
            "coast_start_m": np.where(green, traces.position_m[coast], np.nan),
            "brake_start_m": traces.position_m[brake],
        },
        nan_to_null=True,
    )
    run, cell = fixes["run"].to_numpy(), fixes["cell"].to_numpy()
    phase = np.where(rolling[run, cell] & green[run], COAST, traces.phase[run, cell])
    return facts, pl.Series("phase", np.where(cell < 0, STANDSTILL, phase).astype(np.uint8))
