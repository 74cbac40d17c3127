"""The candidate distributions of a position. A family is its place in `FAMILIES`, and a fit is an array of parameters:

uniform: lower, upper. normal: mean, sd. Weibull: shape, scale. triangular: lower, mode, upper.
mixture: all weights, then all means, then all sds.
"""

import math

import numpy as np

from railcoast.pipeline.compiled import Floats, compiled

UNIFORM, NORMAL, WEIBULL, TRIANGULAR = range(4)
ROOT_TWO, ROOT_TWO_PI = math.sqrt(2), math.sqrt(2 * math.pi)
NEGLIGIBLE = 1e-300


@compiled
def _normal(x: float, mean: float, sd: float) -> tuple[float, float]:
    z = (x - mean) / sd
    return math.exp(-z * z / 2) / (sd * ROOT_TWO_PI), math.erfc(-z / ROOT_TWO) / 2


@compiled
def _triangular(x: float, lower: float, mode: float, upper: float) -> tuple[float, float]:
    if not lower <= x <= upper:
        return 0.0, 1.0 if x > upper else 0.0
    peak = 2 / (upper - lower)
    if x <= mode:
        height = peak if x == mode else peak * (x - lower) / (mode - lower)
        return height, height * (x - lower) / 2
    height = peak * (upper - x) / (upper - mode)
    return height, 1 - height * (upper - x) / 2


@compiled
def density_and_share(family: int, fit: Floats, x: float) -> tuple[float, float]:
    """The density at `x`, and the share of the distribution below it."""
    if family == UNIFORM:
        share = (x - fit[0]) / (fit[1] - fit[0])
        return (0 <= share <= 1) / (fit[1] - fit[0]), min(max(share, 0.0), 1.0)
    if family == NORMAL:
        return _normal(x, fit[0], fit[1])
    if family == TRIANGULAR:
        return _triangular(x, fit[0], fit[1], fit[2])
    if family == WEIBULL:
        if x <= 0:
            return 0.0, 0.0
        hazard = min((x / fit[1]) ** fit[0], 1 / NEGLIGIBLE)
        beyond = math.exp(-hazard)
        return hazard * beyond * fit[0] / x, 1 - beyond
    count, density, share = len(fit) // 3, 0.0, 0.0
    for k in range(count):
        height, below = _normal(x, fit[count + k], fit[2 * count + k])
        density += fit[k] * height
        share += fit[k] * below
    return density, share


@compiled
def densities(family: int, fit: Floats, positions: Floats) -> Floats:
    heights = np.empty(len(positions))
    for i in range(len(positions)):
        heights[i] = density_and_share(family, fit, positions[i])[0]
    return heights


@compiled
def likelihood_and_gap(family: int, fit: Floats, points: Floats) -> tuple[float, float]:
    """The log-likelihood of sorted points, and their Kolmogorov-Smirnov distance from the fit."""
    n, likelihood, gap = len(points), 0.0, 0.0
    for i in range(n):
        density, share = density_and_share(family, fit, points[i])
        likelihood += math.log(max(density, NEGLIGIBLE))
        gap = max(gap, share - i / n, (i + 1) / n - share)
    return likelihood, gap


@compiled
def position_at(family: int, fit: Floats, share: float, points: Floats) -> float:
    """A quantile of the fit to sorted points, by bisection to a billionth of their span."""
    first, last = float(points[0]), float(points[-1])
    low, high = first - 2 * (last - first), last + 2 * (last - first)
    for _ in range(32):
        middle = (low + high) / 2
        if density_and_share(family, fit, middle)[1] < share:
            low = middle
        else:
            high = middle
    return (low + high) / 2
