"""Several paths between the same two stations. Each becomes a route of its own: `A-B`, `A-B~2`, and so on.

A run is sketched by some of its fixes. Each day groups its runs by their sketches, and the groups of all days are then
matched, so that a path has one name on every day.
"""

from collections.abc import Callable

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats, Ints, compiled, compiled_lean
from railcoast.pipeline.runs.flat import first_reaching, offsets_of, rows_of
from railcoast.pipeline.runs.geometry import distance_m, path_m
from railcoast.pipeline.runs.stations import points_of

SKETCH_POINTS = 32
APART_M = 200.0  # wider than any yard or station throat
BEND_SHARE = 0.15  # of a segment: how far an arc of 70° lies from its chord
POINTS_APART = 3  # more than a burst of bad fixes gives
COMMON_SHARE = 1 / 3  # of the busiest path's runs


def find_paths(runs: pl.DataFrame, fixes: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
    """For one day's runs: the `path` of each, and each path's route, number of runs and best sketch."""
    sketches = _sketches(runs, fixes)
    runs = runs.select(
        "route", "origin", "destination", sketch=pl.Series(sketches, dtype=pl.Array(pl.Float64, (SKETCH_POINTS, 3)))
    )
    path = pl.Series("path", _alike(runs))
    counts = path.value_counts(name="runs").sort("path")
    return path, runs[counts["path"]].hstack(counts)


def number_paths(paths: pl.DataFrame, survey: Callable[[str, str], pl.DataFrame | None], min_runs: int) -> pl.DataFrame:
    """The `number` of each `day` and `path` that is not its route's first. A path with few runs stays with the first.

    First is the surveyed path, else the one that was seen first. `survey` gives the points of a route's track.
    """
    paths = paths.with_columns(group=_alike(paths))
    groups = paths.group_by("group").agg(
        col("runs").sum(),
        first_day=col("day").min(),
        first_runs=col("runs").filter(col("day") == col("day").min()).sum(),
    )
    groups = groups.hstack(paths[groups["group"]].select("route", "origin", "destination", "sketch"))
    groups = groups.filter(col("runs") >= min_runs)
    is_surveyed = {}
    for group, origin, destination, sketch in groups.filter(pl.len().over("route") > 1)[
        "group", "origin", "destination", "sketch"
    ].rows():
        track = survey(origin, destination)
        is_surveyed[group] = track is not None and not _leaves(np.array(sketch), points_of(track))
    is_common = col("first_runs") >= COMMON_SHARE * col("first_runs").max().over("route", "first_day")
    # Their place settles the order of equals, so that both directions of a path get the same number.
    place = _sideways_m(groups)
    numbers = (
        groups.with_columns(is_surveyed=col("group").replace_strict(is_surveyed, default=False), place=place)
        .sort(~col("is_surveyed"), "first_day", ~is_common, "place")
        .select("group", number=pl.int_range(1, pl.len() + 1).over("route"))
    )
    return paths.join(numbers.filter(col("number") > 1), on="group").select("day", "path", "number").sort("day", "path")


def on_their_paths(runs: pl.DataFrame, fixes: pl.DataFrame, numbers: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A day's runs and fixes with the numbered paths as routes and tracks of their own, sorted again."""
    offsets = offsets_of(runs["rows"].to_numpy())
    number = col("path").replace_strict(numbers["path"], numbers["number"], default=None)
    runs = runs.with_row_index("order").with_columns(
        route=pl.concat_str("route", number, separator="~", ignore_nulls=True),
        track=pl.concat_str("track", number, separator="\t", ignore_nulls=True),
    )
    runs = runs.sort("track", "route", "order")
    rows, _ = rows_of(offsets, runs["order"].to_numpy().astype(np.int64))
    return runs.drop("order"), fixes[rows]


def _sketches(runs: pl.DataFrame, fixes: pl.DataFrame) -> Floats:
    """By run, point and axis: the origin, the fixes nearest to even steps along the run, and the destination."""
    points = np.column_stack([fixes[axis].to_numpy() for axis in "xyz"])
    offsets, along_m = offsets_of(runs["rows"].to_numpy()), path_m(points)
    first, last = offsets[:-1, None], offsets[1:, None] - 1
    wanted_m = along_m[first] + (along_m[last] - along_m[first]) * np.linspace(0, 1, SKETCH_POINTS)
    rows = first_reaching(along_m, wanted_m.ravel()).reshape(wanted_m.shape)
    sketches = points.take(rows.clip(first, last), axis=0)
    for point, end in ((0, "origin"), (-1, "destination")):
        sketches[:, point] = points_of(runs.select(lat=f"{end}_lat", lon=f"{end}_lon"))
    return np.asarray(sketches)


def _array(sketched: pl.DataFrame) -> Floats:
    return sketched["sketch"].to_numpy(writable=True).reshape(-1, SKETCH_POINTS, 3)


def _sideways_m(sketched: pl.DataFrame) -> Floats:
    """How far each sketch lies to the left of the straight line, seen from the alphabetically first station."""
    sketches = _array(sketched)
    start, end = sketches[:, 0], sketches[:, -1]
    left = np.cross(start, end)
    left_m = ((sketches.mean(axis=1) - start) * left).sum(axis=1) / np.linalg.norm(left, axis=1).clip(1e-9)
    return np.asarray(np.where(sketched["origin"] <= sketched["destination"], left_m, -left_m))


def _alike(sketched: pl.DataFrame) -> Ints:
    """For each row, the row of the finest sketch of its route that it follows."""
    sketches = _array(sketched)
    steps_m = np.diff(sketches, axis=1)
    longest_step_m = np.sqrt(np.einsum("rsa,rsa->rs", steps_m, steps_m).max(axis=1))
    route = sketched["route"].rank("dense").to_numpy().astype(np.int64)
    leader = np.empty(len(route), np.int64)
    _follow_leaders(sketches, route, np.lexsort((longest_step_m, route)), leader, np.empty_like(leader))
    return leader


@compiled
def _follow_leaders(sketches: Floats, route: Ints, order: Ints, leader: Ints, leaders: Ints) -> None:
    count = 0
    for row in order:
        if count and route[leaders[0]] != route[row]:
            count = 0
        at = 0
        while at < count and _leaves(sketches[row], sketches[leaders[at]]):
            at += 1
        if at == count:
            leaders[count], count = row, count + 1
        leader[row] = leaders[at]


@compiled_lean
def _leaves(sketch: Floats, line: Floats) -> bool:
    """Whether several points of the sketch lie far from the line."""
    segments, apart = len(line) - 1, 0
    for point in range(len(sketch)):
        tried = 0
        # The search starts where the point should be, and mostly ends there.
        while tried < segments and not _is_near(
            sketch, point, line, (point * segments // len(sketch) + tried) % segments
        ):
            tried += 1
        apart += tried == segments
    return apart >= POINTS_APART


@compiled_lean
def _is_near(sketch: Floats, point: int, line: Floats, segment: int) -> bool:
    length_m, along, squared = distance_m(line, segment, segment + 1), 0.0, 0.0
    for axis in range(3):
        reach_m = sketch[point, axis] - line[segment, axis]
        along += reach_m * (line[segment + 1, axis] - line[segment, axis])
        squared += reach_m**2
    along_m = along / max(length_m, 1e-9)
    foot_m = min(max(along_m, 0.0), length_m)
    return squared - 2 * foot_m * along_m + foot_m**2 <= (APART_M + BEND_SHARE * length_m) ** 2
