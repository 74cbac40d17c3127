"""From placed runs to what the state machine needs: knots, and the slope under each train."""

import numpy as np

from pipeline import physics
from pipeline.compiled import Floats
from pipeline.line.placing import Placed, Route
from pipeline.phases.forces import Passages
from pipeline.phases.knots import knots_of
from pipeline.runs.course import Course
from pipeline.runs.flat import run_of_rows
from pipeline.runs.motion import floats

USUAL_LENGTH_M, USUAL_ROTATING_MASS_FACTOR = 100.0, 1.06
OVERHANG_M = 1000.0  # trains stand a little beyond the ends of their line
HEIGHT_STEP_M = 10.0
SAME_LENGTH_SHARE = 0.02  # two directions that differ less follow one track


def passages_of(placed: Placed) -> Passages:
    offsets = placed.offsets
    derived = np.add.reduceat(placed.fixes["derived"].to_numpy(), offsets[:-1], dtype=np.int64) > np.diff(offsets) / 2
    knots, first_fix = knots_of(offsets, placed.time_s, placed.position_m, placed.speed_ms, derived)
    run = run_of_rows(knots.offsets)
    length_m = np.nan_to_num(placed.length_m, nan=USUAL_LENGTH_M)
    surveyed_m, axis_m = np.zeros(len(run)), np.full(len(run), np.nan)
    for route in placed.routes:
        own = slice(knots.offsets[route.runs.start], knots.offsets[route.runs.stop])
        head_m, own_length_m = knots.position_m[own], length_m[run[own]]
        if route.course.height_m is not None or route.course.radius_m is not None:
            surveyed_m[own] = _centre_height_m(route.course, head_m, own_length_m)
        if route.course.height_m is None:
            axis_m[own] = on_axis_m(placed.routes, route, head_m - own_length_m / 2)
    day = placed.runs["service_date"].to_physical().to_numpy().astype(np.int64)
    rotating = np.nan_to_num(placed.of_stock("rotating_mass_factor"), nan=USUAL_ROTATING_MASS_FACTOR)
    altitude_m = floats(placed.fixes["altitude_m"])[first_fix]
    return Passages(knots, surveyed_m, axis_m, altitude_m, placed.consist, rotating, 2 * day + placed.direction)


def on_axis_m(routes: list[Route], route: Route, position_m: Floats) -> Floats:
    """Positions of either direction on one axis. A way back by another track gets its own part of the axis."""
    there_m, own_m = routes[0].course.length_m, route.course.length_m
    position_m = position_m.clip(0, own_m)
    if route is routes[0]:
        return position_m
    if abs(own_m - there_m) < SAME_LENGTH_SHARE * there_m:
        return there_m * (1 - position_m / own_m)
    return there_m + OVERHANG_M + position_m


def _centre_height_m(course: Course, head_m: Floats, length_m: Floats) -> Floats:
    """The mean height under the train. Its slope is the gradient averaged between tail and head."""
    height_m = np.zeros(len(course.position_m)) if course.height_m is None else course.height_m
    if course.radius_m is not None:
        height_m = physics.effective_height_m(course.position_m, height_m, course.radius_m)
    grid_m = np.arange(-2 * OVERHANG_M, course.length_m + OVERHANG_M, HEIGHT_STEP_M)
    heights_m = np.interp(grid_m + HEIGHT_STEP_M / 2, course.position_m, height_m - height_m[0])
    area_m2 = np.append(0, np.cumsum(heights_m)) * HEIGHT_STEP_M

    def area_to(at_m: Floats) -> Floats:
        cell = ((at_m - grid_m[0]) / HEIGHT_STEP_M).astype(np.int64).clip(0, len(grid_m) - 1)
        return np.asarray(area_m2[cell] + heights_m[cell] * (at_m - grid_m[cell]))

    return (area_to(head_m) - area_to(head_m - length_m)) / length_m
