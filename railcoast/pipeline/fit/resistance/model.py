"""The fit of A, B and C, together with the heights of the track where no survey gives them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.fit.heights.evidence import Evidence
from railcoast.pipeline.fit.least_squares import SD_PER_MEDIAN_ERROR, Equations, Solution, prior, stacked
from railcoast.pipeline.fit.resistance import terms, traction
from railcoast.pipeline.runs.motion import floats

# Chosen sizes of the errors, each as a share of the resistance.
RUN_RELATIVE_SD = 0.05  # load and gusts, shared by a run's stretches; the fit raises it where the runs scatter more
ROUTE_RELATIVE_SD = 0.02  # tunnels, shelter from the wind and the state of the track
STRETCH_RELATIVE_SD = 0.03  # what the heights and the wind miss within one stretch

CURVE_SHARE, CURVE_SHARE_SD = 0.5, 0.5
"""How much of Röckl's force the curves of an unsurveyed course exert. Chosen to allow anything from none to all."""
UNKNOWNS = ("runs", "routes", "heights", "wind", "curves", "families")
"""In the order of their columns, from those that few stretches share to those that most do."""
LEAST_RESISTANCE_N_PER_KG = 0.01
FIRST_LATE_SHARE = 0.3
UNSURE_RELATIVE_SD = 0.08
"""A consist that is less sure than this is worth the risk of its coasting before the coasting point. Chosen."""
ENVELOPE_TURNS, MOST_TURNS = 3, 9
SETTLED = 0.002
"""The turns end when the mean resistance moves by less than this share."""


def fit_resistance(stretches: pl.DataFrame, consists: pl.DataFrame, evidence: Evidence | None) -> "Fit":
    """Fit Davis' formula to the stretches of coasting of all consists and routes at once.

    A train that coasts from x₀ to x₁ loses its kinetic energy to resistance and to height. Per kg and metre, in N/kg:

        ρ·(v₀² − v₁²) / (2·(x₁ − x₀))  =  A + B·v + C·(v + w)²  +  g·(h(x₁) − h(x₀)) / (x₁ − x₀)  +  errors

    ρ is the rotating mass factor, v the speed and w the head wind in m/s, and h the height in m. A, B and C are per
    kg, in N/kg, N/kg per m/s and N/kg per (m/s)². The left side is measured, and so is the height term on surveyed
    track. The per-car form of C is that of T. ten Siethof (bachelor thesis, University of Twente, 2017, §5.3).

    Resistance and an unknown height come apart because resistance opposes both directions and grows with speed,
    while a height does neither. The equation is solved by weighted least squares in turns. Each turn lowers the
    weight of the stretches that were probably driven with traction.

    `stretches` has the columns of `coasting_stretches` in the order driven, `surveyed`, and `consist_row`, a row of
    `consists`. `consists` has `family`, `cars`, `mass_kg` and `reference_speed_ms`.
    `evidence` is None if every route is surveyed.
    """
    model = Model(stretches, terms.Families.of(consists), evidence)
    final = stretches["final"].to_numpy()
    fit = model.solve(model.first_guess())
    for _ in range(ENVELOPE_TURNS):
        fit = model.solve(fit.next_state(final, towards_envelope=True))
    fit = _settled(fit, admitted=final)

    # Coasting earlier in a run is often a held throttle. It may sharpen an unsure figure, but not contradict it.
    speed_ms = floats(consists["reference_speed_ms"])
    resistance, sd = fit.resistance_at(speed_ms)
    admitted = final | (sd > UNSURE_RELATIVE_SD * resistance)[model.consist]
    if admitted.sum() == final.sum():
        return fit
    fuller_fit = _settled(fit, admitted)
    fuller_resistance, _ = fuller_fit.resistance_at(speed_ms)
    return fuller_fit if np.all(np.abs(fuller_resistance - resistance) < 2 * sd) else fit


def _settled(fit: "Fit", admitted: Flags) -> "Fit":
    for turn in range(MOST_TURNS):
        previous, fit = fit, fit.model.solve(fit.next_state(admitted, towards_envelope=False))
        if turn > 1 and abs(fit.state.resistance.mean() / previous.state.resistance.mean() - 1) < SETTLED:
            break
    return fit


@dataclass(frozen=True)
class State:
    """What one turn hands to the next. The first six are per stretch."""

    resistance: Floats  # N/kg, in the day's wind
    c: Floats  # C per kg
    head_wind_ms: Floats
    probability: Floats  # that the train coasted freely
    sd: Floats  # N/kg, of the error that a stretch does not share with others
    late_share: Floats  # of the coastings like this one, those that begin later than labelled
    run_relative_sd: float = RUN_RELATIVE_SD
    heights: Floats | None = None


class Model:
    """The equations of `fit_resistance`, with a block of columns for each kind of `UNKNOWNS`."""

    def __init__(self, stretches: pl.DataFrame, families: terms.Families, evidence: Evidence | None) -> None:
        self.stretches, self.families, self.evidence = stretches, families, evidence
        self.consist = stretches["consist_row"].to_numpy().astype(np.int64)
        self.speed_ms, self.noise = floats(stretches["speed_ms"]), floats(stretches["sd_n_per_kg"])
        self.measured = floats(stretches["retarding_n_per_kg"] - stretches["surveyed_n_per_kg"])
        self.runs, self.routes = terms.per_group(stretches["run_id"]), terms.per_group(stretches["route"])
        self.gravity = terms.gravity(stretches, evidence) if evidence else sparse.csr_array((stretches.height, 0))
        self.wind, self.wind_sd_ms = terms.head_wind(stretches)
        self.curves = sparse.csr_array(floats(stretches["curve_n_per_kg"])[:, None])

        blocks = self.runs, self.routes, self.gravity, self.wind, self.curves, families.coefficients
        ends = np.cumsum([block.shape[1] for block in blocks]).tolist()
        columns = map(slice, [0, *ends], ends)
        self.columns = dict(zip(UNKNOWNS, columns, strict=True))
        self.unknowns: int = ends[-1]

    def first_guess(self) -> State:
        """A usual train in still air."""
        a, b, c = (self.families.form @ self.families.prior_mean)[self.consist].T
        resistance = a + b * self.speed_ms + c * self.speed_ms**2
        sd = np.hypot(self.noise, STRETCH_RELATIVE_SD * resistance)
        return State(
            resistance,
            c,
            np.zeros(len(c)),
            traction.has_lost_speed(self.stretches),
            sd,
            np.full(len(c), FIRST_LATE_SHARE),
        )

    def solve(self, state: State) -> "Fit":
        # C·(v + w)² is made linear in C and in w, round their last estimates.
        wind_ms = state.head_wind_ms
        squared_air_speed = floats(self.stretches["squared_speed_m2s2"]) + 2 * self.speed_ms * wind_ms + wind_ms**2
        force_per_wind = 2 * state.c * (self.speed_ms + wind_ms)
        share_of_resistance = sparse.diags_array(state.resistance)
        blocks = [
            share_of_resistance @ self.runs,
            share_of_resistance @ self.routes,
            self.gravity,
            sparse.diags_array(force_per_wind) @ self.wind,
            self.curves,
            self.families.term(self.consist, self.speed_ms, squared_air_speed),
        ]
        values = self.measured + force_per_wind * wind_ms
        coasting = Equations(sparse.hstack(blocks, format="csr"), values, state.probability / state.sd**2)
        return Fit(self, state, coasting, self._known_beforehand(state))

    def _known_beforehand(self, state: State) -> Equations:
        def round_zero(sd: float | Floats, unknowns: int) -> Equations:
            return prior(np.zeros(unknowns), np.full(unknowns, sd))

        known = {
            "runs": round_zero(state.run_relative_sd, self.runs.shape[1]),
            "routes": round_zero(ROUTE_RELATIVE_SD, self.routes.shape[1]),
            "wind": round_zero(self.wind_sd_ms, self.wind.shape[1]),
            "curves": prior(np.array([CURVE_SHARE]), np.array([CURVE_SHARE_SD])),
            "families": prior(self.families.prior_mean, self.families.prior_sd),
        }
        if self.evidence:
            known["heights"] = self.evidence.equations(state.heights)
        return stacked([part.among(self.unknowns, self.columns[name].start) for name, part in known.items()])


@dataclass(frozen=True)
class Fit:
    model: Model
    state: State
    coasting: Equations  # one per stretch
    known_beforehand: Equations

    @cached_property
    def solution(self) -> Solution:
        return Solution(stacked([self.coasting, self.known_beforehand]))

    @property
    def used(self) -> Flags:
        """The stretches that kept much of their weight."""
        return self.state.probability > 0.25

    def estimate(self, unknowns: str) -> Floats:
        return self.solution.estimate[self.model.columns[unknowns]]

    def coefficients(self) -> tuple[Floats, Floats]:
        """A, B and C per kg (consists, 3) and their covariance (consists, 3, 3). They may be negative."""
        families = self.model.families
        others = sparse.csr_array((3 * len(families.form), self.model.columns["families"].start))
        covariance = self.solution.covariance(sparse.hstack([others, families.coefficients], format="csr"))
        own = np.arange(len(covariance)).reshape(-1, 3)
        return families.form @ self.estimate("families"), covariance[own[:, :, None], own[:, None, :]]

    def resistance_at(self, speed_ms: Floats) -> tuple[Floats, Floats]:
        """Each consist's resistance at its own speed, and the standard deviation of that, in N/kg."""
        coefficients, covariance = self.coefficients()
        powers = speed_ms[:, None] ** np.arange(3)
        return np.sum(powers * coefficients, axis=1), np.sqrt(np.einsum("ci,cij,cj->c", powers, covariance, powers))

    def response(self, force: Floats) -> Floats:
        """How A, B and C (consists, 3) would change if each stretch had measured this much more force."""
        change = self.solution.response(np.append(force, np.zeros(len(self.known_beforehand.values))))
        return self.model.families.form @ change[self.model.columns["families"]]

    def on(self, chosen: Flags) -> "Fit":
        """The fit to some of the stretches alone, each with the weight that it has here."""
        return replace(self, coasting=Equations(*(part[np.flatnonzero(chosen)] for part in self.coasting)))

    def next_state(self, admitted: Flags, towards_envelope: bool) -> State:
        """New weights from this fit's residuals. Stretches that are not `admitted` get next to none."""
        model, state = self.model, self.state
        a, b, c = (model.families.form @ self.estimate("families"))[model.consist].T
        wind_ms = model.wind @ self.estimate("wind")
        resistance = np.maximum(a + b * model.speed_ms + c * (model.speed_ms + wind_ms) ** 2, LEAST_RESISTANCE_N_PER_KG)

        own_residual = self.coasting.residuals(self.solution.estimate)
        residual = own_residual + state.resistance * (model.runs @ self.estimate("runs"))
        sd = np.hypot(model.noise, STRETCH_RELATIVE_SD * resistance)
        run_relative_sd = RUN_RELATIVE_SD
        if not towards_envelope:
            sd *= max(_robust_sd(own_residual / sd, state.probability), 1.0)
            run_relative_sd = max(self._run_relative_sd(residual / resistance, sd / resistance), RUN_RELATIVE_SD)

        retarding = floats(model.stretches["retarding_n_per_kg"])
        errors = traction.Residuals(
            residual, np.hypot(sd, run_relative_sd * resistance), resistance, retarding, model.noise
        )
        if towards_envelope:
            probability, late_share = traction.near_upper_envelope(errors), state.late_share
        else:
            probability, late_share = traction.coasting_probability(errors, model.stretches, state.late_share)
        probability *= np.where(admitted, 1.0, traction.UNPROVEN_WEIGHT)
        probability *= traction.has_company(model.stretches, probability)
        return State(
            resistance, c.clip(0), wind_ms, probability, sd, late_share, run_relative_sd, self.estimate("heights")
        )

    def _run_relative_sd(self, residual: Floats, sd: Floats) -> float:
        """How much the runs' mean residuals scatter beyond what their stretches explain."""
        weight = self.state.probability / sd**2
        run_weight = self.model.runs.T @ weight + 1e-9
        run_mean = self.model.runs.T @ (weight * residual) / run_weight
        trust = np.minimum(self.model.runs.T @ self.state.probability, 1.0)
        expected_sd = np.sqrt(self.state.run_relative_sd**2 + 1 / run_weight)
        return self.state.run_relative_sd * _robust_sd(run_mean / expected_sd, trust)


def _robust_sd(errors: Floats, weights: Floats) -> float:
    median = np.quantile(np.abs(errors), 0.5, weights=weights + 1e-9, method="inverted_cdf")
    return float(SD_PER_MEDIAN_ERROR * median)
