"""The fixes that a receiver on each train reports."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.simulate.batch import Traces
from railcoast.pipeline.simulate.recording.geography import METRES_PER_DEGREE, coordinates
from railcoast.pipeline.simulate.recording.options import Recording
from railcoast.pipeline.simulate.track import Track

JUMP_M = 400.0


def record(
    traces: Traces, track: Track, length_m: float, tunnels_m: Floats, recording: Recording, rng: np.random.Generator
) -> pl.DataFrame:
    """One row per fix: its `run`, `second` after departure, what it reports, and the true `cell` and `position_m`.

    `cell` is −1 at rest.
    """
    runs, interval_s = len(traces.stall_m), recording.interval_s
    first_s = -int(recording.rest_s) - rng.integers(0, interval_s, runs)
    counts = ((traces.running_time_s + recording.rest_s - first_s) // interval_s).astype(np.int64) + 2
    run = np.repeat(np.arange(runs), counts)
    second = first_s[run] + interval_s * (np.arange(len(run)) - (counts.cumsum() - counts)[run])
    cell, head_m, speed_ms = _state(run, second, traces.position_m, traces.time_s, traces.speed_ms)

    antenna_m = head_m - length_m * (rng.random(runs) < recording.tail_antenna_share)[run]
    lat, lon = coordinates(track, antenna_m)
    noise = rng.standard_normal((3, len(run)), np.float32)
    spread = np.where(rng.random(len(run)) < recording.jump_share, JUMP_M, recording.position_noise_m)
    spread /= METRES_PER_DEGREE
    speed_kmh = speed_ms / MS_PER_KMH + noise[2] * recording.speed_noise_kmh * (speed_ms > 0)
    fixes = pl.DataFrame(
        {
            "run": run,
            "second": second,
            "lat": lat + noise[0] * spread,
            "lon": lon + noise[1] * spread / np.cos(np.radians(track.lat[0])),
            "speed_kmh": (np.maximum(speed_kmh, 0) / recording.speed_step_kmh).round() * recording.speed_step_kmh,
            "cell": cell,
            "position_m": head_m,
        }
    )
    for start_m, end_m in tunnels_m:
        outside = (antenna_m < start_m) | (antenna_m > end_m)
        fixes, antenna_m = fixes.filter(outside), antenna_m[outside]
    return fixes


@compiled
def _state(run: Ints, second: Ints, node_m: Floats, time_s: Floats, speed_ms: Floats) -> tuple[Ints, Floats, Floats]:
    """Cell, position and speed at each moment. Acceleration is constant in a cell, and any wait comes first."""
    cells, at_m, at_ms = np.full(len(run), -1), np.zeros(len(run)), np.zeros(len(run))
    cell = -1
    for fix in range(len(run)):
        times_s, speeds_ms = time_s[run[fix]], speed_ms[run[fix]]
        if fix and run[fix] != run[fix - 1]:
            cell = -1
        while cell + 1 < len(times_s) and times_s[cell + 1] < second[fix]:
            cell += 1
        at_m[fix] = node_m[max(cell, 0)]
        if 0 <= cell < len(node_m) - 1:
            before_ms, after_ms = speeds_ms[cell], speeds_ms[cell + 1]
            lasts_s = 2 * (node_m[cell + 1] - node_m[cell]) / (before_ms + after_ms)
            moved_s = second[fix] - (times_s[cell + 1] - lasts_s)
            if moved_s > 0 or before_ms > 0:
                cells[fix], moved_s = cell, max(moved_s, 0.0)
                at_ms[fix] = before_ms + (after_ms - before_ms) * moved_s / lasts_s
                at_m[fix] += (before_ms + at_ms[fix]) / 2 * moved_s
    return cells, at_m, at_ms
