"""A, B and C per consist, from the pieces of coasting of all routes.

One linear model holds every family of consists, since they share each day's wind. Within a family A and B go with
mass, and C is a part for head and tail plus a part per car. Load varies per run, and a route whose slope is learnt or
unknown has an error of its own. The intervals come from that model, with the coefficients kept from going negative.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import optimize

from railcoast.pipeline.classify.forces import USUAL_RESISTANCE, USUAL_RESISTANCE_SD
from railcoast.pipeline.classify.regression import Design, Shared, normal_equations
from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.runs.motion import floats

TERMS = 4  # per family: A, B, C of head and tail, C per car
WIND_SD_MS, PREVAILING_WIND_SD_MS = 3.0, 2.0
LOAD_SD_SHARE, LEAST_SD_SHARE = 0.05, 0.02  # of the resistance
CONSIST_SD_SHARE = 0.015  # how far a consist may depart from its family's form
METHOD_SD_SHARE = 0.008  # what no amount of coasting averages out, such as the rotating mass
OUTLIER_SD = 3.0
TURNS, DRAWS = 4, 400


@dataclass(frozen=True)
class Fitted:
    """Per consist A, B and C per kg: the best estimate, and draws from its uncertainty."""

    best: Floats
    draws: Floats


def fit_coefficients(pieces: pl.DataFrame, consists: pl.DataFrame) -> Fitted:
    """`pieces` is sorted by run, and has a `consist_row` into `consists`, which has `family`, `cars` and `mass_kg`."""
    to_coefficients, prior_mean, prior_sd = _family_form(consists)
    bounded = len(prior_mean) - consists.height
    used = np.nonzero(to_coefficients.any(axis=1))[1].reshape(consists.height, -1)
    form = np.take_along_axis(to_coefficients, used[:, None, :], axis=2)
    consist, run = pieces["consist_row"].to_numpy(), _labels(pieces["run_id"])
    speed_ms, squared, seen = (
        floats(pieces[name]) for name in ("speed_ms", "squared_speed_m2s2", "resistance_n_per_kg")
    )
    usual = max(float(np.median(seen)), USUAL_RESISTANCE[0])
    noise = np.hypot(floats(pieces["sd_n_per_kg"]), LEAST_SD_SHARE * usual)
    wind, wind_sd = _wind_terms(pieces)
    slopes = _slope_terms(pieces)
    prior_sd = np.concatenate([prior_sd, wind_sd, np.ones(slopes.columns.max() + 1)])
    estimate = np.append(prior_mean, np.zeros(len(prior_sd) - len(prior_mean)))
    prior_vector, own = estimate / prior_sd**2, slice(len(prior_mean))
    blowing = slice(own.stop, own.stop + len(wind_sd))
    sd, load_sd = noise, LOAD_SD_SHARE * usual
    for _ in range(TURNS):
        # The air term C·(v + w)² is made linear in C and w round their last estimates.
        c, head_ms = (to_coefficients @ estimate[own])[consist, 2], wind.times(estimate[blowing])
        per_wind = 2 * c * (speed_ms + head_ms)
        terms = np.column_stack([np.ones(len(seen)), speed_ms, squared + 2 * speed_ms * head_ms + head_ms**2])
        of_consists = Design(used[consist], np.einsum("nk,nkp->np", terms, form[consist]))
        of_wind = Design(wind.columns, per_wind[:, None] * wind.values)
        design = of_consists.beside(of_wind, blowing.start).beside(slopes, blowing.stop)
        target = seen + per_wind * head_ms
        information, vector = normal_equations(design, len(estimate), target, sd, Shared(run, load_sd))
        scaled = np.linalg.inv(information * np.outer(prior_sd, prior_sd) + np.eye(len(prior_sd)))
        covariance = scaled * np.outer(prior_sd, prior_sd)
        estimate = covariance @ (vector + prior_vector)
        sd, load_sd = _errors(target - design.times(estimate), run, noise, LEAST_SD_SHARE * usual)

    root = np.linalg.cholesky(scaled[own, own]) * prior_sd[own, None]
    random = np.random.default_rng(0)
    draws = estimate[own] + random.standard_normal((DRAWS, own.stop)) @ root.T
    physical = _nearest_physical(np.vstack([estimate[own], draws]), root, bounded)
    coefficients = np.einsum("ckp,dp->dck", to_coefficients, physical).clip(0)
    return Fitted(coefficients[0], coefficients[1:] * random.normal(1, METHOD_SD_SHARE, (DRAWS, 1, 1)))


def _labels(column: pl.Series) -> Ints:
    return column.rank("dense").to_numpy().astype(np.int64) - 1


def _family_form(consists: pl.DataFrame) -> tuple[Floats, Floats, Floats]:
    """The map from the unknowns to each consist's A, B and C per kg, and the unknowns' prior mean and spread."""
    family, rows = _labels(consists["family"]), np.arange(consists.height)
    mass_kg, cars = (floats(consists[name].fill_null(1)) for name in ("mass_kg", "cars"))
    mean_kg, mean_cars = (np.bincount(family, values) / np.bincount(family) for values in (mass_kg, cars))
    families = len(mean_kg)
    form = np.zeros((consists.height, 3, TERMS * families + consists.height))
    form[rows, 0, TERMS * family] = form[rows, 1, TERMS * family + 1] = 1
    form[rows, 2, TERMS * family + 2] = mean_kg[family] / mass_kg
    form[rows, 2, TERMS * family + 3] = mean_kg[family] / mass_kg * cars / mean_cars[family]
    form[rows, 2, TERMS * families + rows] = 1
    halves = np.array([1, 1, 0.5, 0.5])
    mean = np.append(np.tile(USUAL_RESISTANCE[[0, 1, 2, 2]] * halves, families), np.zeros(consists.height))
    departure_sd = np.full(consists.height, CONSIST_SD_SHARE * USUAL_RESISTANCE[2])
    return form, mean, np.append(np.tile(USUAL_RESISTANCE_SD[[0, 1, 2, 2]], families), departure_sd)


def _wind_terms(pieces: pl.DataFrame) -> tuple[Design, Floats]:
    """Each piece's head wind, from a prevailing wind and each day's departure from it, both east and north."""
    day = _labels(pieces["service_date"])
    heading = pieces.select("east", "north").to_numpy()
    daily = _by_group(day, heading)
    sd = np.append(np.full(2, PREVAILING_WIND_SD_MS), np.full(daily.columns.max() + 1, WIND_SD_MS))
    return _by_group(0 * day, heading).beside(daily, 2), sd


def _slope_terms(pieces: pl.DataFrame) -> Design:
    """A doubtful slope shifts a route's pieces, and since speed falls along the line, tilts them too."""
    squared = pl.col("squared_speed_m2s2")
    line_sd = pl.col("line_sd_n_per_kg")
    tilt = line_sd * 2 * (squared / squared.mean().over("route") - 1)
    doubtful = pieces.select(pl.when(line_sd > 0).then("route").otherwise(pl.lit(""))).to_series()
    return _by_group(_labels(doubtful), pieces.select(line_sd, tilt=tilt).to_numpy())


def _by_group(group: Ints, values: Floats) -> Design:
    """The two columns of `values`, once for every group."""
    return Design(np.column_stack([2 * group, 2 * group + 1]), np.ascontiguousarray(values))


def _errors(residual: Floats, run: Ints, noise: Floats, least_load_sd: float) -> tuple[Floats, float]:
    """Each piece's own uncertainty, wide for an outlier, and the spread that the pieces of a run share."""
    pieces = np.bincount(run)
    of_run = np.bincount(run, residual) / pieces
    spread = np.median(np.abs(of_run)) / 0.6745
    load_sd = max(np.sqrt(max(spread**2 - np.median(np.bincount(run, noise**2) / pieces**2), 0)), least_load_sd)
    miss = np.abs(residual) / np.hypot(noise, load_sd)
    scale = max(np.median(miss) / 0.6745, 1.0)
    excess = np.maximum(miss / (scale * OUTLIER_SD), 1)
    return np.hypot(noise * scale, np.abs(residual) * (excess - 1) * OUTLIER_SD), float(load_sd)


def _nearest_physical(points: Floats, root: Floats, bounded: int) -> Floats:
    """For each point, the likeliest one whose first `bounded` unknowns are not negative."""
    lower = np.linalg.cholesky(root[:bounded] @ root[:bounded].T)
    whiten = np.linalg.inv(lower)
    moved = np.array([optimize.nnls(whiten, whiten @ point)[0] - point for point in points[:, :bounded]])
    # The other unknowns follow through their correlation.
    return np.asarray(points + moved @ whiten.T @ root[:, :bounded].T)
