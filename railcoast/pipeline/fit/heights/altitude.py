"""The altitude that a batch's receivers report along a route."""

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.heights.network import STEP_M
from railcoast.pipeline.fit.least_squares import SD_PER_MEDIAN_ERROR
from railcoast.pipeline.runs.matched import MatchedRuns, Route
from railcoast.pipeline.runs.motion import floats

LONE_RUN_SD_M = 10.0
"""Chosen as the error of one receiver's altitude, where no second run shows it."""
MEDIAN_OVER_MEAN_SD = 1.25
"""How much less precise the median of normal values is than their mean."""


def altitude_columns(matched: MatchedRuns, route: Route) -> dict[str, Floats]:
    """At each point of the route's track, the median altitude of the runs and its standard error, or NaN."""
    altitude_m, sd_m = np.full((2, int(route.track.length_m // STEP_M) + 1), np.nan)
    rows = slice(matched.offsets[route.runs.start], matched.offsets[route.runs.stop])
    reported = pl.Series(floats(matched.fixes["altitude_m"][rows]), nan_to_null=True)
    # A feed without altitudes may fill the column with one number.
    if reported.min() != reported.max():
        cell = (matched.position_m[rows] // STEP_M).astype(np.int64)
        fixes = pl.DataFrame({"cell": cell, "run": matched.run[rows], "altitude_m": reported})
        cells = _by_cell(fixes.filter(col("cell").is_between(0, len(sd_m) - 1)).drop_nulls())
        altitude_m[cells["cell"]], sd_m[cells["cell"]] = cells["altitude_m"], cells["sd_m"]
    middle_m = STEP_M * (np.arange(len(sd_m)) + 0.5)
    return {
        "gps_altitude_m": np.interp(route.track.position_m, middle_m, altitude_m),
        "gps_altitude_sd_m": np.interp(route.track.position_m, middle_m, sd_m),
    }


def _by_cell(fixes: pl.DataFrame) -> pl.DataFrame:
    """Each run counts once in a cell, since its fixes there share one error."""
    altitude_m = col("altitude_m")
    passes = fixes.group_by("cell", "run").agg(altitude_m.median())
    error_m = (altitude_m - altitude_m.median().over("cell")).abs().filter(pl.len().over("cell") > 3)
    run_sd_m = passes.select(SD_PER_MEDIAN_ERROR * error_m.median()).item() or LONE_RUN_SD_M
    return passes.group_by("cell").agg(altitude_m.median(), sd_m=MEDIAN_OVER_MEAN_SD * run_sd_m / pl.len().sqrt())
