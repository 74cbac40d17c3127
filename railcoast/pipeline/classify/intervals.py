"""From matched runs to the intervals between their knots, with the height under each train."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcoast.pipeline import physics
from railcoast.pipeline.classify.knots import Knots, knots_of
from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.runs.flat import run_of_rows
from railcoast.pipeline.runs.matched import MatchedRuns, Route
from railcoast.pipeline.runs.motion import floats
from railcoast.pipeline.runs.track_geometry import TrackGeometry

USUAL_LENGTH_M, USUAL_ROTATING_MASS_FACTOR = 100.0, 1.06  # of a multiple unit of four cars
OVERHANG_M = 1000.0  # trains stand a little beyond the ends of their track
HEIGHT_STEP_M = 10.0
SAME_LENGTH_SHARE = 0.02  # two directions that differ less follow one track


@dataclass(frozen=True)
class Intervals:
    """The runs of a track, with all that is known before their phases."""

    knots: Knots
    surveyed_m: Floats  # per knot: height of the train's centre of mass, curves counted as climbs
    axis_m: Floats  # per knot: that centre on an axis that both directions share; NaN with a survey
    altitude_m: Floats  # per knot, from GPS
    consist: Ints  # per run, as are the rest
    rotating: Floats
    wind_group: Ints  # one per day and direction

    def of(self, runs: Ints) -> "Intervals":
        knots, rows = self.knots.of(runs)
        per_knot = self.surveyed_m[rows], self.axis_m[rows], self.altitude_m[rows]
        return Intervals(knots, *per_knot, self.consist[runs], self.rotating[runs], self.wind_group[runs])

    @cached_property
    def surveyed(self) -> Flags:
        """Per run: whether a track file gives its heights."""
        return np.isnan(self.axis_m[self.knots.offsets[:-1]])

    @cached_property
    def run(self) -> Ints:
        """Per interval, as are the next five."""
        return run_of_rows(self.knots.offsets)

    @cached_property
    def span_s(self) -> Floats:
        return self.knots.steps(self.knots.time_s)

    @cached_property
    def distance_m(self) -> Floats:
        """At least a metre, so that one can divide by it."""
        return np.maximum(self.knots.steps(self.knots.position_m), 1.0)

    @cached_property
    def gained_ms(self) -> Floats:
        return self.knots.steps(self.knots.speed_ms)

    @cached_property
    def mean_speed_ms(self) -> Floats:
        return self.knots.speed_ms - self.gained_ms / 2

    def gradient(self, height_m: Floats) -> Floats:
        return self.knots.steps(height_m) / self.distance_m


def intervals_of(matched: MatchedRuns) -> Intervals:
    offsets = matched.offsets
    derived_fixes = np.add.reduceat(matched.fixes["derived"].to_numpy(), offsets[:-1], dtype=np.int64)
    derived = derived_fixes > np.diff(offsets) / 2
    knots, first_fix = knots_of(offsets, matched.time_s, matched.position_m, matched.speed_ms, derived)
    run = run_of_rows(knots.offsets)
    length_m = np.nan_to_num(matched.length_m, nan=USUAL_LENGTH_M)
    surveyed_m, axis_m = np.zeros(len(run)), np.full(len(run), np.nan)
    for route in matched.routes:
        own = slice(knots.offsets[route.runs.start], knots.offsets[route.runs.stop])
        head_m, own_length_m = knots.position_m[own], length_m[run[own]]
        if route.track.height_m is not None or route.track.radius_m is not None:
            surveyed_m[own] = _centre_height_m(route.track, head_m, own_length_m)
        if route.track.height_m is None:
            axis_m[own] = on_axis_m(matched.routes, route, head_m - own_length_m / 2)
    day = matched.runs["service_date"].to_physical().to_numpy().astype(np.int64)
    rotating = np.nan_to_num(matched.of_stock("rotating_mass_factor"), nan=USUAL_ROTATING_MASS_FACTOR)
    altitude_m = floats(matched.fixes["altitude_m"])[first_fix]
    return Intervals(knots, surveyed_m, axis_m, altitude_m, matched.consist, rotating, 2 * day + matched.direction)


def on_axis_m(routes: list[Route], route: Route, position_m: Floats) -> Floats:
    """Positions of either direction on one axis. A way back by another track gets its own part of the axis."""
    there_m, own_m = routes[0].track.length_m, route.track.length_m
    position_m = position_m.clip(0, own_m)
    if route is routes[0]:
        return position_m
    if abs(own_m - there_m) < SAME_LENGTH_SHARE * there_m:
        return there_m * (1 - position_m / own_m)
    return there_m + OVERHANG_M + position_m


def _centre_height_m(track: TrackGeometry, head_m: Floats, length_m: Floats) -> Floats:
    """The mean height under the train. Its slope is the gradient averaged between tail and head."""
    height_m = np.zeros(len(track.position_m)) if track.height_m is None else track.height_m
    if track.radius_m is not None:
        height_m = physics.effective_height_m(track.position_m, height_m, track.radius_m)
    grid_m = np.arange(-2 * OVERHANG_M, track.length_m + OVERHANG_M, HEIGHT_STEP_M)
    heights_m = np.interp(grid_m + HEIGHT_STEP_M / 2, track.position_m, height_m - height_m[0])
    area_m2 = np.append(0, np.cumsum(heights_m)) * HEIGHT_STEP_M

    def area_to(at_m: Floats) -> Floats:
        cell = ((at_m - grid_m[0]) / HEIGHT_STEP_M).astype(np.int64).clip(0, len(grid_m) - 1)
        return np.asarray(area_m2[cell] + heights_m[cell] * (at_m - grid_m[cell]))

    return (area_to(head_m) - area_to(head_m - length_m)) / length_m
