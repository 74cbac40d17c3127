"""A route's track: taken from a track file, or learnt from the runs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.runs.flat import rows_of, spread_sample
from railcoast.pipeline.runs.geometry import path_m, to_points
from railcoast.pipeline.runs.map_matching import match_to_track, project
from railcoast.pipeline.runs.motion import floats

STEP_M = 50.0  # a chord this long lies a metre off a curve of 300 m radius
MOST_RUNS = 120  # enough for several fixes at every step
REFINEMENTS = 3
STRAY_M = 100.0  # a fix further from the first sketch took another way


@dataclass(frozen=True)
class TrackGeometry:
    """What was not surveyed is None. A limit or radius holds from its point on."""

    source: str
    position_m: Floats
    points: Floats
    height_m: Floats | None = None
    limit_ms: Floats | None = None
    radius_m: Floats | None = None

    @property
    def length_m(self) -> float:
        return float(self.position_m[-1])

    def limit_at(self, position_m: Floats) -> Floats:
        """For a track with surveyed limits. The first holds before the track too."""
        assert self.limit_ms is not None
        changes = np.flatnonzero(np.diff(self.limit_ms)) + 1
        limits_ms = self.limit_ms[np.append(0, changes)]
        return np.asarray(limits_ms[np.searchsorted(self.position_m[changes], position_m, side="right")])


def surveyed_geometry(survey: pl.DataFrame, source: str) -> TrackGeometry:
    position_m = floats(survey["position_m"]) - survey["position_m"][0]
    height_m, limit_ms, radius_m = (
        floats(column) if column.count() else None
        for column in (survey["height_m"], survey["limit_ms"].forward_fill().backward_fill(), survey["radius_m"])
    )
    if height_m is not None:
        known = ~np.isnan(height_m)
        height_m = np.interp(position_m, position_m[known], height_m[known])
    points = to_points(floats(survey["lat"]), floats(survey["lon"]))
    return TrackGeometry(source, position_m, points, height_m, limit_ms, radius_m)


def learn_geometry(
    offsets: Ints, time_s: Floats, points: Floats, speed_ms: Floats, stations: Floats, station_radius_m: float
) -> TrackGeometry:
    """Sketch the track from one typical run, draw it towards the fixes of the others, and end it at the stations."""
    rows, offsets = rows_of(offsets, spread_sample(np.arange(len(offsets) - 1), MOST_RUNS))
    time_s, points, speed_ms = time_s[rows], points.take(rows, axis=0), speed_ms[rows]
    track = _resample(_typical_run(offsets, points))
    for _ in range(REFINEMENTS):
        track_m = path_m(track)
        position_m, off_m = match_to_track(offsets, time_s, points, speed_ms, track, track_m)
        near = (off_m < STRAY_M) & (position_m > 0) & (position_m < track_m[-1])
        track = _resample(track + _mean_miss(track, track_m, position_m[near], points.compress(near, axis=0)))
    track = _between_stations(track, stations, station_radius_m)
    return TrackGeometry("learnt", path_m(track), track)


def _typical_run(offsets: Ints, points: Floats) -> Floats:
    """The points of a run of about the usual length that leaves the least unseen."""
    path = path_m(points)
    steps_m = np.diff(path, prepend=0)
    steps_m[offsets[:-1]] = 0
    length_m = np.add.reduceat(steps_m, offsets[:-1])
    coarseness_m = np.add.reduceat(steps_m**2, offsets[:-1]) / np.maximum(length_m, 1)
    run = np.argmin(np.abs(length_m - np.median(length_m)) + coarseness_m)
    own = slice(offsets[run], offsets[run + 1])
    # Fixes close together, as at a halt, would draw their scatter into the track.
    _, spaced = np.unique((path[own] - path[own][0]) // STEP_M, return_index=True)
    return points[own].take(np.append(spaced[: max(len(spaced) - 1, 1)], -1), axis=0)


def _mean_miss(track: Floats, track_m: Floats, position_m: Floats, points: Floats) -> Floats:
    """How far the fixes lie from the track on average, around each of its points."""
    index = np.interp(position_m, track_m, np.arange(len(track)))
    vertex, before = np.rint(index).astype(np.int64), index.astype(np.int64)
    steps = np.diff(track, axis=0, append=track[-1:])
    miss = points - track.take(before, axis=0) - (index - before)[:, None] * steps.take(before, axis=0)

    def gathered(values: Floats | None) -> Floats:
        return np.convolve(np.bincount(vertex, values, len(track)), [0.5, 1, 0.5])[1:-1]

    return np.column_stack([gathered(axis) for axis in miss.T]) / (gathered(None)[:, None] + 1)


def _between_stations(track: Floats, stations: Floats, radius_m: float) -> Floats:
    reach = min(2, len(track) - 1)
    outwards = np.array([track[0] - track[reach], track[-1] - track[-1 - reach]])
    outwards *= radius_m / np.maximum(np.linalg.norm(outwards, axis=1, keepdims=True), 1e-9)
    track = np.vstack([track[0] + outwards[0], track, track[-1] + outwards[1]])
    track_m = path_m(track)
    last_m = track_m[-1] - radius_m
    start_m, _, _ = project(stations, 0, track, track_m, 0, radius_m, 0.0, 2 * radius_m)
    end_m, _, _ = project(stations, 1, track, track_m, 0, last_m, last_m - radius_m, track_m[-1])
    if end_m - start_m < STEP_M:
        start_m, end_m = radius_m, max(last_m, radius_m + 1)
    return _at(_steps(start_m, end_m), track, track_m)


def _resample(track: Floats) -> Floats:
    track_m = path_m(track)
    return _at(_steps(0, track_m[-1]), track, track_m)


def _steps(start_m: float, end_m: float) -> Floats:
    return np.linspace(start_m, end_m, max(round((end_m - start_m) / STEP_M), 1) + 1)


def _at(position_m: Floats, track: Floats, track_m: Floats) -> Floats:
    return np.column_stack([np.interp(position_m, track_m, axis) for axis in track.T])
