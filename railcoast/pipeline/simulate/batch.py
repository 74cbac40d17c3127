"""Many runs over one grid in one compiled call."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.simulate import motion
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.motion import DRIVER_DEFAULTS, drive_one, empty_trace
from railcoast.pipeline.simulate.train import CompiledTrain, Train

Drivers = NDArray[Any]
"""One record per run, with the fields of `DRIVER_DEFAULTS`."""

_FASTEST = np.array([tuple(DRIVER_DEFAULTS.values())], [(name, float) for name in DRIVER_DEFAULTS])
KEPT_ROWS = motion.FORCE_N + 1
CORES = os.cpu_count() or 1
CELLS_PER_THREAD = 1_000_000
"""Some 25 ms of work. Chosen so that starting a thread costs little beside it."""
LAST_NODE = np.array([-1])


def drivers(runs: int, train: Train, **fields: ArrayLike) -> Drivers:
    """Drivers who make the fastest run, but for the given fields."""
    records = _FASTEST.repeat(runs)
    for name, value in {"braking_ms2": train.braking_ms2, **fields}.items():
        records[name] = value
    return records


@dataclass(frozen=True)
class Coasting:
    """Each run uses no traction from `start_m[run, k]` to `until_m[k]`, which rise."""

    start_m: Floats
    until_m: Floats

    def of(self, runs: slice) -> "Coasting":
        return Coasting(self.start_m[runs], self.until_m)


class Traces:
    """What the runs did, one row per run and one column per node asked for. A stalled run never arrives."""

    def __init__(self, grid: Grid, nodes: Ints, values: Floats, stall_m: Floats) -> None:
        self.grid, self.nodes, self.stall_m = grid, nodes, stall_m
        self.position_m: Floats = grid.position_m[nodes]
        self.time_s: Floats = values[motion.TIME_S]
        self.speed_ms: Floats = values[motion.SPEED_MS]
        self.drawn_j: Floats = values[motion.DRAWN_J]
        self.regenerated_j: Floats = values[motion.REGENERATED_J]
        self.phase: Floats = values[motion.PHASE]
        self.force_n: Floats = values[motion.FORCE_N]

    @property
    def running_time_s(self) -> Floats:
        return np.where(np.isnan(self.stall_m), self.time_s[:, -1], np.inf)

    @property
    def energy_j(self) -> Floats:
        return self.drawn_j[:, -1] - self.regenerated_j[:, -1]

    def completed(self, source: str, train: Train) -> "Traces":
        """These traces, or an error that says where a train came to a stand."""
        if np.isnan(self.stall_m).all():
            return self
        stall_m = np.nanmin(self.stall_m)
        gradient = self.grid.gradient[np.searchsorted(self.grid.position_m, stall_m, "right") - 1]
        raise InputError(
            source,
            f"{train.name} cannot climb the slope of {1000 * gradient:.1f}‰ and comes to a stand",
            "Check the heights, or give the train more tractive effort, less mass or a faster approach",
            f"km {stall_m / 1000:.2f}",
        )


def drive(
    grid: Grid, train: Train, records: Drivers, coasting: Coasting | None = None, nodes: Ints = LAST_NODE
) -> Traces:
    """Drive every run, and keep its state at `nodes`, which must end with the last one."""
    runs = len(records)
    coasting = coasting or Coasting(np.empty((runs, 0)), np.empty(0))
    start_m = np.ascontiguousarray(coasting.start_m)
    values, stall_m = np.empty((KEPT_ROWS, runs, len(nodes))), np.empty(runs)
    threads = min(CORES, 1 + runs * len(grid.gradient) // CELLS_PER_THREAD)

    def work(thread: int) -> None:
        share = np.arange(runs * thread // threads, runs * (thread + 1) // threads)
        trace = empty_trace(grid)
        _drive_all(grid, train.compiled, records, start_m, coasting.until_m, share, nodes, trace, values, stall_m)

    if threads == 1:
        work(0)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, range(threads)))
    return Traces(grid, nodes, values, stall_m)


def every_node(grid: Grid) -> Ints:
    return np.arange(len(grid.position_m))


def solve(time_s: Callable[[Floats], Floats], wanted_s: Floats, below: Floats, halvings: int) -> Floats:
    """For each run, the value between `below` and `below` + 1 at which `time_s` gives the wanted running time.

    The time must rise with the value. All runs are bisected together, so each halving is one compiled call. The last
    step is a linear interpolation.
    """
    above = below + 1
    below_s, above_s = time_s(below), time_s(above)
    for _ in range(halvings):
        middle = (below + above) / 2
        middle_s = time_s(middle)
        early = middle_s < wanted_s
        below, below_s = np.where(early, middle, below), np.where(early, middle_s, below_s)
        above, above_s = np.where(early, above, middle), np.where(early, above_s, middle_s)
    with np.errstate(invalid="ignore"):
        share = np.nan_to_num((wanted_s - below_s) / np.maximum(above_s - below_s, 1e-9)).clip(0, 1)
    return np.asarray(below + share * (above - below))


@compiled
def _drive_all(
    grid: Grid,
    train: CompiledTrain,
    records: Drivers,
    coast_m: Floats,
    until_m: Floats,
    runs: Ints,
    nodes: Ints,
    trace: Floats,
    values: Floats,
    stall_m: Floats,
) -> None:
    for run in runs:
        stall_m[run] = drive_one(grid, train, records[run], coast_m[run], until_m, trace)
        for row in range(KEPT_ROWS):
            for column in range(len(nodes)):
                values[row, run, column] = trace[row, nodes[column]]
