"""A batch's coasting, cut into stretches that each measure the force that slows the train."""

import numpy as np
import polars as pl

from railcoast.pipeline.classify.forces import Forces
from railcoast.pipeline.classify.intervals import Intervals
from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.physics import GRAVITY_MS2, curve_gradient
from railcoast.pipeline.runs.geometry import east_north_m
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.tables.resistance import fitted_consist

STRETCH_S = 45.0
"""Chosen so that traction stands out from the speed noise, yet a wrong start of coasting spoils only one stretch."""
UNKNOWN_SLOPE_SD_N_PER_KG = 0.03
"""The force of a gradient of 3‰."""
CHORD_M, STRAIGHT_RADIUS_M = 150.0, 1500.0
"""Chosen so that the scatter of a track learnt from GPS does not pass for curves."""


def coasting_stretches(
    matched: MatchedRuns, intervals: Intervals, forces: Forces, rolling: Flags, final: Flags
) -> pl.DataFrame:
    """The table `coasting_stretches`.

    `rolling` marks the intervals between knots in which a train coasts, and `final` those after its coasting point.
    """
    knots = intervals.knots
    start, end, part = _cut(knots.time_s, rolling)
    run = intervals.run[end]

    def change(per_knot: Floats) -> Floats:
        return np.asarray(per_knot[end] - per_knot[start])

    interval_ms = intervals.mean_speed_ms
    interval_m = interval_ms * intervals.span_s
    length_m = np.maximum(change(np.cumsum(interval_m)), 1.0)

    def mean_over_distance(per_interval: Floats) -> Floats:
        return change(np.cumsum(per_interval * interval_m)) / length_m

    # Energy lost per kg and metre is a force per kg.
    kinetic_j_per_kg = intervals.rotating[intervals.run] * knots.speed_ms**2 / 2
    retarding = -change(kinetic_j_per_kg) / length_m
    duration_s = change(knots.time_s)
    # The difference of two independent speed readings has √2 times their noise.
    noise_ms2 = np.sqrt(2) * knots.noise_ms[run] / duration_s
    slope_sd = forces.level_sd_n_per_kg if forces.slope else UNKNOWN_SLOPE_SD_N_PER_KG
    half_train_m = np.nan_to_num(matched.length_m[run]) / 2
    start_m, end_m = knots.position_m[start] - half_train_m, knots.position_m[end] - half_train_m
    figures = {
        "part": part,
        "final": final[end],
        "start_m": start_m,
        "end_m": end_m,
        "duration_s": duration_s,
        "speed_ms": mean_over_distance(interval_ms),
        "squared_speed_m2s2": mean_over_distance(interval_ms**2),
        **_course(matched, run, start_m, end_m),
        "retarding_n_per_kg": retarding,
        "surveyed_n_per_kg": GRAVITY_MS2 * change(intervals.surveyed_m) / length_m,
        "resistance_n_per_kg": retarding - GRAVITY_MS2 * change(forces.height_m(intervals)) / length_m,
        "sd_n_per_kg": intervals.rotating[run] * noise_ms2,
        "line_sd_n_per_kg": np.where(np.isnan(intervals.axis_m[end]), 0, slope_sd),
    }
    about = matched.runs.select("run_id", "route", fitted_consist(), "service_date")[run]
    return about.hstack(pl.DataFrame(figures))


def _cut(time_s: Floats, rolling: Flags) -> tuple[Ints, Ints, Ints]:
    """Each stretch's first and last knot, and its number within its coasting. Interval `i` ends at knot `i`."""
    interval = np.flatnonzero(rolling)
    begins_coasting = np.diff(interval, prepend=-2) > 1
    coasting = np.cumsum(begins_coasting) - 1
    coasting_start_s = time_s[interval[begins_coasting] - 1][coasting]
    coasting_s = time_s[interval[np.roll(begins_coasting, -1)]][coasting] - coasting_start_s
    middle_s = (time_s[interval - 1] + time_s[interval]) / 2 - coasting_start_s
    slot = np.floor(middle_s / coasting_s * np.ceil(coasting_s / STRETCH_S))

    begins = begins_coasting | (np.diff(slot, prepend=-1) != 0)
    number = np.arange(begins.sum())
    part = number - number[begins_coasting[begins]][coasting[begins]]
    return interval[begins] - 1, interval[np.roll(begins, -1)], part


def _course(matched: MatchedRuns, run: Ints, start_m: Floats, end_m: Floats) -> dict[str, Floats]:
    """Each stretch's direction, and the force of the curves that no track file gives."""
    east_m, north_m, curve_climb_m = np.zeros((3, len(run)))
    for direction, route in enumerate(matched.routes):
        own, track = matched.direction[run] == direction, route.track
        grid_m = np.arange(0, track.length_m + CHORD_M, CHORD_M)
        east, north = (np.interp(grid_m, track.position_m, offset_m) for offset_m in east_north_m(track.points))
        climb_m = _curve_climb_m(east, north) * (track.radius_m is None)
        for change_m, along_grid_m in ((east_m, east), (north_m, north), (curve_climb_m, climb_m)):
            change_m[own] = np.interp(end_m[own], grid_m, along_grid_m) - np.interp(start_m[own], grid_m, along_grid_m)
    chord_m = np.maximum(np.hypot(east_m, north_m), 1.0)
    return {
        "east": east_m / chord_m,
        "north": north_m / chord_m,
        "curve_n_per_kg": GRAVITY_MS2 * curve_climb_m / chord_m,
    }


def _curve_climb_m(east_m: Floats, north_m: Floats) -> Floats:
    """At points `CHORD_M` apart, the climb that would cost as much as the curves so far."""
    bearing = np.unwrap(np.arctan2(np.diff(east_m), np.diff(north_m)))
    turn = np.abs(np.diff(bearing, prepend=bearing[0]))
    radius_m = CHORD_M / np.maximum(turn, 1e-9)
    gradient = np.where(radius_m < STRAIGHT_RADIUS_M, curve_gradient(radius_m), 0)
    return np.append(0, np.cumsum(gradient * CHORD_M))
