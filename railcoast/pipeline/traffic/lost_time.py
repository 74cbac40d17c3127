"""Where a hindered run lost time, and how much: its speed is compared with that of its line's free runs.

Every run is divided into `CELLS` equal lengths between its two stops. Speeds are arrays of shape (runs, CELLS),
each the mean over one cell, in m/s.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.fit.groups import LINE_KEYS
from railcoast.pipeline.fit.statistics import evenly_chosen
from railcoast.pipeline.traffic.trajectories import Trajectories

CELLS = 160
"""Chosen so that a cell of a 40 km run is still shorter than a braking distance."""

FEWEST_FREE_RUNS, MOST_FREE_RUNS = 3, 30
"""A median needs three runs to withstand an odd one. Beyond thirty, its error is far below that of the driver's."""

HELD_SHARE = 0.75
"""A train under this share of the free speed may be held. A free train that coasts stays above it nearly always."""

RECOVERED_SHARE = 0.95
"""A train is running freely again at this share of the free speed: about the spread between free drivers."""

SLOWING_MS2 = 0.2
"""A larger deceleration is braking. Coasting up a 1% gradient gives about 0.15 m/s²."""

SMALLEST_LOSS_S = 5.0
"""A smaller loss is within the timing error of a stop seen every ten seconds."""

BRAKING_MS2, ACCELERATION_MS2 = 0.6, 0.4
"""Usual rates of a passenger train, for the free speed of a line that never ran freely."""

FreeSpeeds = dict[tuple[str, str], Floats]
"""By line and route, the median speed of the free runs in each cell."""


@dataclass(frozen=True)
class Cells:
    """Some runs with the position and the time at each edge of their cells: shape (runs, CELLS + 1)."""

    runs: pl.DataFrame
    position_m: Floats
    time_s: Floats

    @property
    def cell_m(self) -> Floats:
        """Shape (runs, 1)."""
        return self.position_m[:, 1:2] - self.position_m[:, :1]

    @property
    def speed_ms(self) -> Floats:
        return np.asarray(self.cell_m / np.diff(self.time_s).clip(min=1e-3))


def cells_of(runs: pl.DataFrame, paths: Trajectories) -> Cells:
    moved = paths.runs.filter(col("last_m") > col("first_m"))
    runs = runs.join(moved, on="run_id", maintain_order="left")
    if runs.is_empty():
        return Cells(runs, np.empty((0, CELLS + 1)), np.empty((0, CELLS + 1)))
    position_m = np.linspace(runs["first_m"].to_numpy(), runs["last_m"].to_numpy(), CELLS + 1, axis=1)
    time_s = paths.time_at(runs["run"].to_numpy()[:, None], position_m)
    time_s[:, 0], time_s[:, -1] = 0, runs["last_s"].to_numpy()
    return Cells(runs, position_m, time_s)


def sample_of_free_runs(free_runs: pl.DataFrame) -> pl.DataFrame:
    """Of each line and route that has enough of them, some that are evenly spread in time."""
    return free_runs.sort("departure", "run_id").filter(
        pl.len().over(LINE_KEYS) >= FEWEST_FREE_RUNS, evenly_chosen(MOST_FREE_RUNS).over(LINE_KEYS)
    )


def free_speeds(free: Cells) -> FreeSpeeds:
    speed_ms = free.speed_ms
    return {key: np.median(speed_ms[rows], axis=0) for key, rows in _rows_by_line(free.runs).items()}


def lost_stretches(cells: Cells, free: FreeSpeeds, tracks: pl.DataFrame) -> pl.DataFrame:
    """The stretches on which the runs lost time: their run's columns, and start, slowest point and end in s and m."""
    speed_ms = cells.speed_ms
    free_ms, measured = _free_ms(cells, free, tracks)
    compared_with = pl.when(pl.Series(measured)).then(pl.lit("free_runs")).otherwise(pl.lit("limits"))
    runs = cells.runs.with_columns(row=pl.int_range(pl.len()), compared_with=compared_with)
    losing = _losing_cells(speed_ms, free_ms, cells.cell_m)
    run, cell = np.nonzero(losing)
    begins = ~losing[run, cell - 1] | (cell == 0)
    stretch = np.cumsum(begins) - 1
    first_cell = cell[begins][stretch]
    counterfactual_ms = free_ms[run, cell] * _own_share(speed_ms, free_ms, run, first_cell)
    parts = pl.DataFrame(
        {
            "row": run,
            "stretch": stretch,
            "start_m": cells.position_m[run, cell],
            "end_m": cells.position_m[run, cell + 1],
            "start_s": cells.time_s[run, cell],
            "end_s": cells.time_s[run, cell + 1],
            "share": speed_ms[run, cell] / free_ms[run, cell],
            "lost_s": cells.cell_m[run, 0] * (1 / speed_ms[run, cell] - 1 / counterfactual_ms),
        }
    )
    slowest = col("share").arg_min()
    return (
        parts.group_by("row", "stretch", maintain_order=True)
        .agg(
            col("start_m", "start_s").first(),
            col("end_m", "end_s").last(),
            col("lost_s").sum(),
            col("share").min(),
            slowest_m=col("start_m").get(slowest),
            slowest_s=col("start_s").get(slowest),
        )
        .filter(col("share") < HELD_SHARE, col("lost_s") >= SMALLEST_LOSS_S)
        .join(runs, on="row", maintain_order="left")
        .drop("row", "stretch", "share", "run", "first_m", "last_m", "last_s")
    )


def _losing_cells(speed_ms: Floats, free_ms: Floats, cell_m: Floats) -> Flags:
    """The cells under the free speed, from where the train braked or fell far behind until it has recovered."""
    slow = speed_ms < RECOVERED_SHARE * free_ms
    deceleration_ms2 = -np.diff(speed_ms**2, prepend=0) / (2 * cell_m)
    trigger = (deceleration_ms2 > SLOWING_MS2) | (speed_ms < HELD_SHARE * free_ms)
    cell = np.arange(CELLS)
    last_trigger = np.maximum.accumulate(np.where(trigger, cell, -1), axis=1)
    last_free = np.maximum.accumulate(np.where(slow, -1, cell), axis=1)
    return np.asarray(last_trigger > last_free)


def _own_share(speed_ms: Floats, free_ms: Floats, run: Ints, first_cell: Ints) -> Floats:
    """The share of the free speed that the driver kept before the stretch, and is taken to have kept without it."""
    before = np.maximum(first_cell - 2, 0)
    share = np.where(first_cell > 0, speed_ms[run, before] / free_ms[run, before], 1)
    return share.clip(HELD_SHARE, 1 / RECOVERED_SHARE)


def _rows_by_line(runs: pl.DataFrame) -> dict[tuple[str, str], list[int]]:
    rows = runs.with_row_index("row").group_by(LINE_KEYS).agg("row")
    return {(line, route): own for line, route, own in rows.iter_rows()}


def _free_ms(cells: Cells, free: FreeSpeeds, tracks: pl.DataFrame) -> tuple[Floats, Flags]:
    """Each run's free speeds, and whether they were measured on its line. If not, they are what the limits permit."""
    free_ms = np.empty((cells.runs.height, CELLS))
    measured = np.zeros(cells.runs.height, np.bool_)
    for key, rows in _rows_by_line(cells.runs).items():
        if key in free:
            free_ms[rows], measured[rows] = free[key], True
    if not measured.all():
        others = Cells(cells.runs.filter(~measured), cells.position_m[~measured], cells.time_s[~measured])
        free_ms[~measured] = _permitted_ms(others, tracks)
    return free_ms, measured


def _permitted_ms(cells: Cells, tracks: pl.DataFrame) -> Floats:
    """The speed of a train that keeps the run's own top speed wherever the limits and the two stops allow.

    From a speed u at x₀ a train reaches v² = u² + 2a (x − x₀), and likewise backwards when it brakes. The running
    minimum of v² − 2ax applies that bound from every earlier cell at once.
    """
    limits = tracks.select("route", "position_m", "limit_ms").filter(col("limit_ms") > 0).sort("position_m")
    position_m = cells.position_m
    routes = cells.runs["route"].gather(np.arange(len(position_m)).repeat(CELLS + 1))
    limit_ms = (
        pl.DataFrame({"route": routes, "position_m": position_m.ravel()})
        .with_row_index()
        .sort("position_m")
        .join_asof(limits, on="position_m", by="route", check_sortedness=False)
        .sort("index")["limit_ms"]
        .to_numpy()
    )
    top_ms = cells.speed_ms.max(axis=1, keepdims=True)
    squared = np.fmin(limit_ms.reshape(-1, CELLS + 1), top_ms) ** 2
    squared[:, [0, -1]] = 0
    gained = 2 * ACCELERATION_MS2 * position_m
    squared = gained + np.minimum.accumulate(squared - gained, axis=1)
    shed = -2 * BRAKING_MS2 * position_m
    squared = shed + np.minimum.accumulate((squared - shed)[:, ::-1], axis=1)[:, ::-1]
    edge_ms = np.sqrt(squared.clip(0))
    return np.asarray((edge_ms[:, :-1] + edge_ms[:, 1:]) / 2)
