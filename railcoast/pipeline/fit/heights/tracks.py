"""The table `tracks`: each route's geometry with the heights of the whole network."""

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.heights.evidence import Evidence
from railcoast.pipeline.fit.least_squares import Solution
from railcoast.pipeline.fit.resistance.equations import Fit
from railcoast.pipeline.physics import GRAVITY_MS2
from railcoast.pipeline.runs.motion import floats

DRAWS = 50
"""Enough to give a standard deviation to within about 10%."""
ROBUST_TURNS = 5


def tracks_table(geometry: pl.DataFrame, evidence: Evidence | None, fit: Fit | None) -> pl.DataFrame:
    """A surveyed route keeps its own heights. `evidence` is None if all are, and `fit` if no train coasts."""
    if evidence is None:
        return geometry
    if fit:
        solution, columns = fit.solution, fit.model.columns["heights"]
    else:
        solution, columns = _without_runs(evidence), slice(None)
    learnt = geometry.with_row_index().filter(col("height_source") != "survey").drop("height_source")
    learnt = learnt.join(evidence.sources(), on="route", how="left", maintain_order="left")

    rows = learnt.select(own=pl.int_range(pl.len()), route="route").select(
        origin=col("own").first().over("route"),
        # A route's last point repeats the gradient that leads to it.
        behind=pl.min_horizontal("own", col("own").last().over("route") - 1),
    )
    origin, behind = rows["origin"].to_numpy(), rows["behind"].to_numpy()
    position_m = floats(learnt["position_m"])
    step_m = np.maximum(position_m[behind + 1] - position_m[behind], 1e-3)
    heights = evidence.heights_at(learnt["route"], position_m)

    def profile(unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """Per row: the height, the rise from the route's origin, and the gradient."""
        height_m = heights @ unknowns
        return height_m, height_m - height_m[origin], (height_m[behind + 1] - height_m[behind]) / step_m

    height_m, rise_m, gradient = profile(solution.estimate[columns])
    squares = sum(np.square(profile(error)[1:]) for error in solution.errors(DRAWS)[columns].T)
    rise_sd_m, gradient_sd = np.sqrt(np.divide(squares, DRAWS))
    coasted = fit.model.stretches["route"].unique().to_list() if fit else []
    from_runs = col("route").is_in(coasted) | (col("gradient") != 0).any().over("route")
    learnt = learnt.with_columns(gradient=gradient, gradient_sd=gradient_sd, rise_sd_m=rise_sd_m).with_columns(
        height_m=pl.when(col("height_source") == "terrain").then(height_m).otherwise(rise_m),
        height_source=col("height_source").fill_null(
            pl.when(from_runs).then(pl.lit("runs")).otherwise(pl.lit("level"))
        ),
    )
    surveyed = geometry.with_row_index().filter(height_source="survey")
    return pl.concat([surveyed, learnt], how="diagonal_relaxed").sort("index").drop("index")


def resistance_with_heights(stretches: pl.LazyFrame, tracks: pl.LazyFrame) -> pl.LazyFrame:
    """Coasting stretches whose `resistance_n_per_kg` rests on the heights in `tracks`, not on their batch's."""
    points = tracks.filter(col("height_source") != "survey").select("route", "position_m", "height_m", "gradient")
    for end in ("start_m", "end_m"):
        before = stretches.sort(end).join_asof(
            points.sort("position_m"), left_on=end, right_on="position_m", by="route", check_sortedness=False
        )
        height_m = col("height_m") + col("gradient") * (col(end) - col("position_m"))
        stretches = before.with_columns(height_m.alias(f"height_{end}")).drop("position_m", "height_m", "gradient")
    gradient = (col("height_end_m") - col("height_start_m")) / (col("end_m") - col("start_m")).clip(1)
    resistance = col("retarding_n_per_kg") - col("surveyed_n_per_kg") - GRAVITY_MS2 * gradient
    return stretches.with_columns(resistance_n_per_kg=pl.coalesce(resistance, "resistance_n_per_kg"))


def _without_runs(evidence: Evidence) -> Solution:
    solution = Solution(evidence.equations(None))
    for _ in range(ROBUST_TURNS):
        solution = Solution(evidence.equations(solution.estimate))
    return solution
