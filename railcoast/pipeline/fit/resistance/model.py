"""The fit of A, B and C, together with the heights of the track where no survey gives them."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.fit.heights.evidence import Evidence
from railcoast.pipeline.fit.resistance import terms
from railcoast.pipeline.fit.resistance.equations import Fit, Model
from railcoast.pipeline.fit.resistance.reweighting import next_state
from railcoast.pipeline.runs.motion import floats

UNSURE_RELATIVE_SD = 0.08
"""A consist that is less sure than this is worth the risk of its coasting before the coasting point. Chosen."""
ENVELOPE_TURNS, MOST_TURNS = 3, 9
SETTLED = 0.002
"""The turns end when the mean resistance moves by less than this share."""


def fit_resistance(stretches: pl.DataFrame, consists: pl.DataFrame, evidence: Evidence | None) -> Fit:
    """Fit Davis' formula to the stretches of coasting of all consists and routes at once.

    A train that coasts from x₀ to x₁ loses its kinetic energy to resistance and to height. Per kg and metre, in N/kg:

        ρ·(v₀² − v₁²) / (2·(x₁ − x₀))  =  A + B·v + C·(v + w)²  +  g·(h(x₁) − h(x₀)) / (x₁ − x₀)  +  errors

    ρ is the rotating mass factor, v the speed and w the head wind in m/s, and h the height in m. A, B and C are per
    kg, in N/kg, N/kg per m/s and N/kg per (m/s)². The left side is measured, and so is the height term on surveyed
    track. The per-car form of C is that of T. ten Siethof (bachelor thesis, University of Twente, 2017, §5.3).

    Resistance and an unknown height come apart because resistance opposes both directions and grows with speed,
    while a height does neither. The equation is solved by weighted least squares in turns. Each turn lowers the
    weight of the stretches that were probably driven with traction.

    `stretches` has the columns of `coasting_stretches` in the order driven, `surveyed`, `has_heights` from any source
    but the runs, and `consist_row`, a row of `consists`.
    `consists` has `family`, `cars`, `mass_kg` and `reference_speed_ms`.
    `evidence` is None if every route is surveyed.
    """
    model = Model(stretches, terms.Families.of(consists), evidence)
    final = stretches["final"].to_numpy()
    fit = model.solve(model.first_guess())
    for _ in range(ENVELOPE_TURNS):
        fit = model.solve(next_state(fit, final, towards_envelope=True))
    fit = _settled(fit, admitted=final)

    # Coasting earlier in a run is often a held throttle. It may sharpen an unsure figure, but not contradict it.
    speed_ms = floats(consists["reference_speed_ms"])
    resistance, sd = fit.corrected_coefficients().at(speed_ms)
    unsure = sd > UNSURE_RELATIVE_SD * resistance
    admitted = final | unsure[model.consist]
    if admitted.sum() == final.sum():
        return fit
    fuller_fit = _settled(fit, admitted)
    fuller_resistance, fuller_sd = fuller_fit.corrected_coefficients().at(speed_ms)
    agrees = np.all(np.abs(fuller_resistance - resistance) < 2 * sd)
    is_surer = fuller_sd[unsure].sum() < sd[unsure].sum()
    return fuller_fit if agrees and is_surer else fit


def _settled(fit: Fit, admitted: Flags) -> Fit:
    for turn in range(MOST_TURNS):
        previous, fit = fit, fit.model.solve(next_state(fit, admitted, towards_envelope=False))
        if turn > 1 and abs(fit.state.resistance.mean() / previous.state.resistance.mean() - 1) < SETTLED:
            break
    return fit
