"""Coasting as a measurement of resistance: the fall in speed over whole pieces, less what the slope explains."""

import numpy as np
import polars as pl

from railcoast.pipeline.classify.forces import Forces, Intervals
from railcoast.pipeline.classify.learning import USUAL_GRADIENT_SD
from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.physics import GRAVITY_MS2
from railcoast.pipeline.runs.geometry import east_north_m
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.runs.track_geometry import TrackGeometry

PIECE_S = 120.0  # short enough for resistance to be nearly constant
UNKNOWN_SLOPE_SD_N_PER_KG = GRAVITY_MS2 * USUAL_GRADIENT_SD / 2


def coasting_stretches(matched: MatchedRuns, intervals: Intervals, forces: Forces, rolling: Flags) -> pl.DataFrame:
    knots = intervals.knots
    rows = np.flatnonzero(rolling | np.roll(rolling, -1))
    time_s, speed_ms = knots.time_s[rows], knots.speed_ms[rows]
    stretch = np.cumsum(~rolling[rows]) - 1
    since_s = time_s - time_s[~rolling[rows]][stretch]
    length_s = since_s[~np.roll(rolling, -1)[rows]][stretch]
    part = np.floor(since_s / (length_s + 1e-6) * np.ceil(length_s / PIECE_S))
    opens = (np.diff(stretch, prepend=-1) != 0) | (np.diff(part, prepend=-1) != 0)
    piece, first, last = np.cumsum(opens) - 1, np.flatnonzero(opens), np.flatnonzero(np.roll(opens, -1))
    knot_count = last - first + 1

    def mean(values: Floats) -> Floats:
        return np.bincount(piece, values, len(first)) / knot_count

    run = intervals.run[rows[first]]
    lifted_ms = GRAVITY_MS2 * intervals.gradient(forces.height_m(intervals))[rows] * intervals.span_s[rows]
    level_ms = intervals.rotating[run][piece] * speed_ms + np.cumsum(lifted_ms)
    centred_s = time_s - mean(time_s)[piece]
    spread_s2 = np.maximum(mean(centred_s**2), 1e-6)
    east, north = np.array([_heading(route.track) for route in matched.routes])[matched.direction[run]].T
    line_sd = forces.level_sd_n_per_kg if forces.slope else UNKNOWN_SLOPE_SD_N_PER_KG
    figures = pl.DataFrame(
        {
            "duration_s": time_s[last] - time_s[first],
            "speed_ms": mean(speed_ms),
            "squared_speed_m2s2": mean(speed_ms**2),
            "east": east,
            "north": north,
            "resistance_n_per_kg": -mean(centred_s * level_ms) / spread_s2,
            "sd_n_per_kg": intervals.rotating[run] * knots.noise_ms[run] / np.sqrt(spread_s2 * knot_count),
            "line_sd_n_per_kg": np.where(np.isnan(intervals.axis_m[rows[first]]), 0, line_sd),
        }
    )
    about = matched.runs.select("run_id", "route", pl.col("consist").fill_null("unknown"), "service_date")[run]
    return about.hstack(figures).filter(knot_count >= 2)


def _heading(track: TrackGeometry) -> Floats:
    """East and north, of the route as a whole: by opposite headings alone can wind be told from resistance."""
    return np.array([along_m[-1] / track.length_m for along_m in east_north_m(track.points)])
