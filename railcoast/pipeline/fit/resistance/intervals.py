"""From the fit's estimate and covariance to coefficients that are not negative, with their 95% intervals."""

import numpy as np
import polars as pl

from railcoast.pipeline import physics
from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.resistance.equations import Fit
from railcoast.pipeline.fit.resistance.hidden_forces import false_coasting
from railcoast.pipeline.runs.motion import floats

DRAWS = 1000
INTERVAL = (0.025, 0.975)
CURVE_POINTS = 25
COEFFICIENTS = ("a{}_n", "b{}_n_per_ms", "c{}_n_per_ms2")
PER_KG = ("a_n_per_kg", "b_n_per_ms_kg", "c_n_per_ms2_kg")

# What no amount of coasting averages out, as a share of the resistance. Chosen.
METHOD_RELATIVE_SD = 0.01  # the listed mass and rotating mass factor, and the scale of the speeds
UNLISTED_RELATIVE_SD = 0.025  # a rotating mass factor that is assumed, where trains have 1.03 to 1.12


def with_figures(consists: pl.DataFrame, fit: Fit) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fit's consists with the figures of `resistance`, and the table `resistance_curves`."""
    reference_ms = floats(consists["reference_speed_ms"])  # NaN for a consist whose stretches all lost their weight
    best, draws = _physical_coefficients(fit)
    draws *= _common_errors(consists, _at(reference_ms[:, None], best)[:, 0])[..., None]

    mass_kg = floats(consists["mass_kg"])
    low, high = np.quantile(draws, INTERVAL, axis=0)
    figures = dict(zip(PER_KG, best.T, strict=True))
    for bound, per_kg in {"": best, "_low": low, "_high": high}.items():
        figures |= {name.format(bound): per_kg[:, term] * mass_kg for term, name in enumerate(COEFFICIENTS)}

    formula = np.column_stack([floats(consists[name.format("_given")]) / mass_kg for name in COEFFICIENTS])
    reference = {name: values[:, 0] for name, values in _curve(reference_ms[:, None], best, draws, formula).items()}
    fitted = reference["fitted_n_per_kg"]
    figures |= {
        "reference_n_per_kg": fitted,
        "reference_low_n_per_kg": reference["low_n_per_kg"],
        "reference_high_n_per_kg": reference["high_n_per_kg"],
        "formula_ratio": reference["formula_n_per_kg"] / np.where(fitted > 0, fitted, np.nan),
    }

    covered_ms = np.linspace(floats(consists["min_speed_ms"]), floats(consists["max_speed_ms"]), CURVE_POINTS).T
    curves = {name: values.ravel() for name, values in _curve(covered_ms, best, draws, formula).items()}
    names = consists["consist"].gather(np.repeat(np.arange(consists.height), CURVE_POINTS))
    return consists.with_columns(**figures), pl.DataFrame({"consist": names, **curves})


def _physical_coefficients(fit: Fit) -> tuple[Floats, Floats]:
    """A, B and C per kg: the best estimate (consists, 3), and draws from its uncertainty (DRAWS, consists, 3).

    Each is moved to the likeliest point without a negative coefficient, by non-negative least squares.
    """
    from scipy.optimize import nnls  # slow to import, and needless where a helper does the fit

    estimates, covariances = fit.corrected_coefficients()
    pattern, multiples = false_coasting(fit.model.stretches, fit.state.resistance * ~fit.state.lone, DRAWS)
    missed = fit.response(pattern)
    # The first point is the estimate itself.
    normal = np.vstack([np.zeros(3), np.random.default_rng(0).standard_normal((DRAWS, 3))])
    points = np.empty((DRAWS + 1, *estimates.shape))
    for consist, (estimate, covariance) in enumerate(zip(estimates, covariances, strict=True)):
        root = np.linalg.cholesky(covariance)
        whiten = np.linalg.inv(root)
        drawn = estimate + normal @ root.T
        drawn[1:] += multiples[:, None] * missed[consist]
        for row in np.flatnonzero((drawn < 0).any(axis=1)):
            drawn[row], _ = nnls(whiten, whiten @ drawn[row])
        points[:, consist] = drawn
    return points[0], points[1:]


def _common_errors(consists: pl.DataFrame, resistance: Floats) -> Floats:
    """Factors (DRAWS, consists) for the errors that the model does not hold."""
    listed = consists["rotating_mass_factor"].is_not_null().to_numpy()
    of_method = np.where(listed, METHOD_RELATIVE_SD, UNLISTED_RELATIVE_SD)
    of_halves = floats(consists["extra_sd_n_per_kg"].fill_null(0)) / np.maximum(resistance, 1e-6)
    normal = np.random.default_rng(1).standard_normal((DRAWS, 1))
    return np.asarray(np.maximum(1 + normal * np.hypot(of_method, of_halves), 0))


def _curve(speed_ms: Floats, best: Floats, draws: Floats, formula: Floats) -> dict[str, Floats]:
    """The columns of `resistance_curves`, in the shape of `speed_ms`: (consists, speeds)."""
    low, high = np.quantile(_at(speed_ms, draws), INTERVAL, axis=0)
    return {
        "speed_ms": speed_ms,
        "fitted_n_per_kg": _at(speed_ms, best),
        "low_n_per_kg": low,
        "high_n_per_kg": high,
        "formula_n_per_kg": _at(speed_ms, formula),
    }


def _at(speed_ms: Floats, coefficients: Floats) -> Floats:
    a, b, c = np.moveaxis(coefficients, -1, 0)[..., None]
    return np.asarray(physics.resistance(speed_ms, a, b, c))
