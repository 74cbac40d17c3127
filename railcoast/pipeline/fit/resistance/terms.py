"""The terms of the equation in `model.py`. Each is a matrix with a row per stretch and a column per unknown."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.fit.heights.evidence import Evidence
from railcoast.pipeline.fit.least_squares import Matrix, by_column
from railcoast.pipeline.physics import GRAVITY_MS2
from railcoast.pipeline.runs.motion import floats

USUAL = np.array([0.011, 1e-4, 1.75e-5, 1.75e-5])
USUAL_SD = np.array([0.006, 2e-4, 4e-5, 4e-5])
"""Per kg: A, B, the C of head and tail, and the C of the cars. Chosen to span passenger trains, heavy and light."""
CONSIST_C_SD = 5e-7
"""How far a consist's C per kg may depart from its family's form: about 1.5% of a usual C."""
PREVAILING_WIND_SD_MS, DAILY_WIND_SD_MS = 2.0, 3.0
"""Of the eastward and the northward part. Chosen for open country, at the height of a train."""


class Coefficients(NamedTuple):
    """A, B and C per kg. They are not yet kept from going negative."""

    estimate: Floats  # (consists, 3)
    covariance: Floats  # (consists, 3, 3)

    def at(self, speed_ms: Floats) -> tuple[Floats, Floats]:
        """Each consist's resistance at its own speed, and the standard deviation of that, in N/kg."""
        powers = speed_ms[:, None] ** np.arange(3)
        variance = np.einsum("ci,cij,cj->c", powers, self.covariance, powers)
        return np.sum(powers * self.estimate, axis=1), np.sqrt(variance)


@dataclass(frozen=True)
class Families:
    """Consists of one family share A and B per kg. Their C is a part for head and tail plus a part per car."""

    form: Floats  # (consists, 3, unknowns): takes the unknowns to each consist's A, B and C per kg
    prior_mean: Floats
    prior_sd: Floats

    @classmethod
    def of(cls, consists: pl.DataFrame) -> "Families":
        """The unknowns are the four of `USUAL` for each family, then each consist's departure in C."""
        family, consist = labels(consists["family"]), np.arange(consists.height)
        mass_kg, cars = (floats(consists[name].fill_null(1)) for name in ("mass_kg", "cars"))
        members = np.bincount(family)
        relative_mass = mass_kg / (np.bincount(family, mass_kg) / members)[family]
        relative_cars = cars / (np.bincount(family, cars) / members)[family]

        first, shared = len(USUAL) * family, len(USUAL) * len(members)
        form = np.zeros((consists.height, 3, shared + consists.height))
        form[consist, 0, first] = 1
        form[consist, 1, first + 1] = 1
        form[consist, 2, first + 2] = 1 / relative_mass
        form[consist, 2, first + 3] = relative_cars / relative_mass
        form[consist, 2, shared + consist] = 1
        mean = np.append(np.tile(USUAL, len(members)), np.zeros(consists.height))
        sd = np.append(np.tile(USUAL_SD, len(members)), np.full(consists.height, CONSIST_C_SD))
        return cls(form, mean, sd)

    @property
    def coefficients(self) -> Matrix:
        """`form` with the rows A, B, C of the first consist, then those of the second, and so on."""
        return sparse.csr_array(self.form.reshape(-1, self.form.shape[-1]))

    def term(self, consist: Ints, speed_ms: Floats, squared_air_speed_m2s2: Floats) -> Matrix:
        factors = np.column_stack([np.ones(len(consist)), speed_ms, squared_air_speed_m2s2])
        return by_column(3 * consist[:, None] + np.arange(3), factors, 3 * len(self.form)) @ self.coefficients


def prior_sd_n_per_kg(speed_ms: pl.Expr) -> pl.Expr:
    """How unsure the resistance is before any measurement."""
    a_sd, b_sd, ends_sd, cars_sd = USUAL_SD.tolist()
    variance: pl.Expr = a_sd**2 + (b_sd * speed_ms) ** 2 + (ends_sd**2 + cars_sd**2) * speed_ms**4
    return variance.sqrt()


def labels(column: pl.Series) -> Ints:
    """A number from 0 for each distinct value."""
    return column.rank("dense").to_numpy().astype(np.int64) - 1


def per_group(column: pl.Series) -> Matrix:
    """An unknown for each distinct value, which its stretches share."""
    group = labels(column)
    return by_column(group[:, None], np.ones((len(group), 1)), group.max(initial=-1) + 1)


def head_wind(stretches: pl.DataFrame) -> tuple[Matrix, Floats]:
    """The head wind in m/s, and the prior sd of its unknowns: each day's wind and the prevailing one, as vectors."""
    day = labels(stretches["service_date"])
    days = day.max(initial=-1) + 1
    prevailing = np.full(len(day), days)
    columns = 2 * np.column_stack([day, day, prevailing, prevailing]) + [0, 1, 0, 1]
    heading = np.tile(stretches.select("east", "north").to_numpy(), 2)
    sd_ms = np.append(np.full(2 * days, DAILY_WIND_SD_MS), np.full(2, PREVAILING_WIND_SD_MS))
    return by_column(columns, heading, len(sd_ms)), sd_ms


def gravity(stretches: pl.DataFrame, evidence: Evidence) -> Matrix:
    """g·(h(end) − h(start)) / length, for the stretches on a route without surveyed heights."""
    start_m, end_m = floats(stretches["start_m"]), floats(stretches["end_m"])
    rise_m = evidence.heights_at(stretches["route"], end_m) - evidence.heights_at(stretches["route"], start_m)
    unsurveyed = ~stretches["surveyed"].to_numpy()
    return sparse.diags_array(unsurveyed * GRAVITY_MS2 / np.maximum(end_m - start_m, 1.0)) @ rise_m
