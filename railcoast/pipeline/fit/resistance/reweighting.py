"""One turn of the fit: from its residuals to new weights for the stretches."""

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.fit.least_squares import SD_PER_MEDIAN_ERROR
from railcoast.pipeline.fit.resistance import traction
from railcoast.pipeline.fit.resistance.equations import RUN_RELATIVE_SD, STRETCH_RELATIVE_SD, Fit, Model, State
from railcoast.pipeline.runs.motion import floats

LONE_RELATIVE_SD = 0.5  # traction in a stretch that no other run is there to reveal
LEAST_RESISTANCE_N_PER_KG = 0.01


def next_state(fit: Fit, admitted: Flags, towards_envelope: bool) -> State:
    """New weights from this fit's residuals. Stretches that are not `admitted` get none."""
    model, state = fit.model, fit.state
    a, b, c = (model.families.form @ fit.estimate("families"))[model.consist].T
    wind_ms = model.wind @ fit.estimate("wind")
    resistance = np.maximum(a + b * model.speed_ms + c * (model.speed_ms + wind_ms) ** 2, LEAST_RESISTANCE_N_PER_KG)

    # A stretch's own residual leaves out what it shares with its run.
    own_residual = fit.coasting.residuals(fit.solution.estimate)
    residual = own_residual + state.resistance * (model.runs @ fit.estimate("runs"))
    sd = np.hypot(model.noise, STRETCH_RELATIVE_SD * resistance)
    run_relative_sd = RUN_RELATIVE_SD
    if not towards_envelope:
        sd *= max(_robust_sd(own_residual / sd, state.probability), 1.0)
        run_relative_sd = max(_run_relative_sd(fit, residual / resistance, sd / resistance), RUN_RELATIVE_SD)

    retarding = floats(model.stretches["retarding_n_per_kg"])
    relative_sd = np.hypot(run_relative_sd, LONE_RELATIVE_SD * state.lone)
    errors = traction.Residuals(residual, np.hypot(sd, relative_sd * resistance), resistance, retarding, model.noise)
    if towards_envelope:
        probability, late_share = traction.near_upper_envelope(errors), state.late_share
    else:
        probability, late_share = traction.coasting_probability(errors, model.stretches, state.late_share)
    probability, lone = _distrusting_lone(model, probability * admitted)
    return State(
        resistance=resistance,
        c=c.clip(0),
        head_wind_ms=wind_ms,
        probability=probability,
        sd=np.hypot(sd, LONE_RELATIVE_SD * resistance * lone),
        late_share=late_share,
        lone=lone,
        run_relative_sd=run_relative_sd,
        heights=fit.estimate("heights"),
    )


def _distrusting_lone(model: Model, probability: Floats) -> tuple[Floats, Flags]:
    """Lower weights for the stretches that no other run checks, and those of them that terrain or altitude checks."""
    lone = traction.is_lone(model.stretches, probability)
    has_heights = model.stretches["has_heights"].to_numpy()
    # Those heights are too rough to tell cruising from coasting, so a steady speed is taken as cruising.
    unsteady = traction.unlike_steady(floats(model.stretches["retarding_n_per_kg"]), 1.5 * model.noise)
    trust = np.where(has_heights, unsteady, traction.UNPROVEN_WEIGHT)
    return np.where(lone, trust * probability, probability), lone & has_heights


def _run_relative_sd(fit: Fit, residual: Floats, sd: Floats) -> float:
    """How much the runs' mean residuals scatter beyond what their stretches explain."""
    weight = fit.state.probability / sd**2
    run_weight = fit.model.runs.T @ weight + 1e-9
    run_mean = fit.model.runs.T @ (weight * residual) / run_weight
    trust = np.minimum(fit.model.runs.T @ fit.state.probability, 1.0)
    expected_sd = np.sqrt(fit.state.run_relative_sd**2 + 1 / run_weight)
    return fit.state.run_relative_sd * _robust_sd(run_mean / expected_sd, trust)


def _robust_sd(errors: Floats, weights: Floats) -> float:
    median = np.quantile(np.abs(errors), 0.5, weights=weights + 1e-9, method="inverted_cdf")
    return float(SD_PER_MEDIAN_ERROR * median)
