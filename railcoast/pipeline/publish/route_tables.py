"""One batch's part of the tables about routes."""

import numpy as np
import polars as pl

from railcoast.pipeline.classify.forces import Slope
from railcoast.pipeline.classify.intervals import on_axis_m
from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.filter.speed_floor import SpeedFloor
from railcoast.pipeline.fit.heights.altitude import altitude_columns
from railcoast.pipeline.fit.speed_limits import SpeedLimits
from railcoast.pipeline.runs.geometry import to_lat_lon
from railcoast.pipeline.runs.matched import MatchedRuns, Route
from railcoast.pipeline.runs.speeds import grid_along, quantiles, speeds_on_grid

PERCENTILES = (10, 25, 50, 75, 90)


def track_table(
    matched: MatchedRuns, route: Route, limits: SpeedLimits, floor: SpeedFloor, slope: Slope | None
) -> pl.DataFrame:
    track, position_m = route.track, route.track.position_m
    nothing = np.full(len(position_m), np.nan)
    if track.height_m is not None:
        height_m, gradient_sd = track.height_m, nothing
    elif slope:
        axis_m = on_axis_m(matched.routes, route, position_m)
        height_m = slope.height_at(axis_m) - slope.height_at(axis_m[:1])
        gradient_sd = slope.gradient_sd[slope.cell(axis_m)]
    else:
        height_m, gradient_sd = np.zeros(len(position_m)), nothing
    gradient = np.diff(height_m) / np.maximum(np.diff(position_m), 1e-3)
    lat, lon = to_lat_lon(track.points)
    return pl.DataFrame(
        {
            "route": route.name,
            "position_m": position_m,
            "lat": lat,
            "lon": lon,
            "height_m": height_m,
            "gradient": np.append(gradient, gradient[-1]),
            "gradient_sd": gradient_sd,
            "radius_m": nothing if track.radius_m is None else track.radius_m,
            "limit_ms": limits.at(position_m) if track.limit_ms is None else track.limit_ms,
            "floor_ms": floor.at(position_m),
            "height_source": "survey" if track.height_m is not None else "runs" if slope else "level",
            **altitude_columns(matched, route),
        }
    )


def speed_profile_table(matched: MatchedRuns, route: Route, kept: Flags) -> pl.DataFrame:
    runs = route.runs.start + np.flatnonzero(kept[route.runs])
    grid_m = grid_along(route.track.length_m) if len(runs) else np.empty(0)
    speeds_ms = speeds_on_grid(matched, runs, grid_m)
    spread_ms = quantiles(speeds_ms, tuple(percentile / 100 for percentile in PERCENTILES))
    figures = {f"p{percentile}_ms": values for percentile, values in zip(PERCENTILES, spread_ms, strict=True)}
    return pl.DataFrame({"position_m": grid_m, **figures}).with_columns(route=pl.lit(route.name), runs=len(runs))


def route_table(matched: MatchedRuns, route: Route, floor: SpeedFloor, slope: Slope | None) -> pl.DataFrame:
    """The run counts are this batch's; `combine.with_figures` adds the figures over all batches."""
    track, runs = route.track, matched.runs[route.runs]
    gradient_source = "survey" if track.height_m is not None else "learnt" if slope else "level"
    listed = matched.stock["listed"][matched.consist[route.runs]].any()
    assumptions = {
        "The track file is not used: it does not reach both stations.": route.track_misses_station,
        "The track is learnt from the runs.": track.source == "learnt",
        "The track is the other direction's track file, mirrored.": track.source == "mirrored",
        "Gradients are learnt from the runs, where trains coast.": gradient_source == "learnt",
        "Gradients are unknown: no heights, and too little coasting to learn them.": gradient_source == "level",
        "Speed limits are the speeds that the faster trains hold.": track.limit_ms is None,
        "Too few runs for a speed floor: only a halt counts as hindrance.": floor.source == "none",
        "Delays are unknown, so no run is rejected as late.": not runs["departure_delay_s"].count(),
        "Without a consist that the rolling stock lists, resistance and energy are per kg.": not listed,
    }
    row = {
        "route": route.name,
        "origin": route.origin,
        "destination": route.destination,
        "length_m": track.length_m,
        "runs": runs.height,
        "kept_runs": 0,
        "line_source": track.source,
        "gradient_source": gradient_source,
        "limit_source": "learnt" if track.limit_ms is None else "survey",
        "floor_source": floor.source,
        "assumed": [text for text, holds in assumptions.items() if holds],
    }
    return pl.DataFrame([row], schema_overrides={"assumed": pl.List(pl.String)})
