"""The equations of `model.fit_resistance` for given weights, and their solution."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.fit.heights.evidence import Evidence
from railcoast.pipeline.fit.least_squares import Equations, Solution, prior, stacked
from railcoast.pipeline.fit.resistance import terms, traction
from railcoast.pipeline.fit.resistance.hidden_forces import hidden_forces
from railcoast.pipeline.fit.resistance.terms import Coefficients
from railcoast.pipeline.runs.motion import floats

# Chosen sizes of the errors, each as a share of the resistance.
RUN_RELATIVE_SD = 0.05  # load and gusts, shared by a run's stretches; the fit raises it where the runs scatter more
ROUTE_RELATIVE_SD = 0.02  # tunnels, shelter from the wind and the state of the track
STRETCH_RELATIVE_SD = 0.03  # what the heights and the wind miss within one stretch

FIRST_LATE_SHARE = 0.3
CURVE_SHARE, CURVE_SHARE_SD = 0.5, 0.5
"""How much of Röckl's force the curves of an unsurveyed course exert. Chosen to allow anything from none to all."""
UNKNOWNS = ("runs", "routes", "heights", "wind", "curves", "families")
"""In the order of their columns, from those that few stretches share to those that most do."""


@dataclass(frozen=True)
class State:
    """What one turn hands to the next. The first seven are per stretch."""

    resistance: Floats  # N/kg, in the day's wind
    c: Floats  # C per kg
    head_wind_ms: Floats
    probability: Floats  # that the train coasted freely
    sd: Floats  # N/kg, of the error that a stretch does not share with others
    late_share: Floats  # of the coastings like this one, those that begin later than labelled
    lone: Flags  # checked by terrain or altitude alone, and by no other run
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
            np.zeros(len(c), bool),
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

    def coefficients(self) -> Coefficients:
        families = self.model.families
        others = sparse.csr_array((3 * len(families.form), self.model.columns["families"].start))
        covariance = self.solution.covariance(sparse.hstack([others, families.coefficients], format="csr"))
        own = np.arange(len(covariance)).reshape(-1, 3)
        return Coefficients(families.form @ self.estimate("families"), covariance[own[:, :, None], own[:, None, :]])

    def corrected_coefficients(self) -> Coefficients:
        """Corrected for the forces that no residual shows, and widened by their uncertainty."""
        model, state = self.model, self.state
        estimate, covariance = self.coefficients()
        for pattern, mean, sd in hidden_forces(
            model.stretches, state.resistance, state.sd, state.late_share, state.lone
        ):
            change = self.response(pattern)
            estimate = estimate + mean * change
            covariance = covariance + sd**2 * change[:, :, None] * change[:, None, :]
        return Coefficients(estimate, covariance)

    def response(self, force: Floats) -> Floats:
        """How A, B and C (consists, 3) would change if each stretch had measured this much more force."""
        change = self.solution.response(np.append(force, np.zeros(len(self.known_beforehand.values))))
        return np.asarray(self.model.families.form @ change[self.model.columns["families"]])

    def on(self, chosen: Flags) -> "Fit":
        """The fit to some of the stretches alone, each with the weight that it has here."""
        return replace(self, coasting=Equations(*(part[np.flatnonzero(chosen)] for part in self.coasting)))
