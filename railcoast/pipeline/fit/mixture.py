"""A mixture of two or three normal distributions, by expectation-maximisation over bins of the sorted points."""

import math

import numpy as np

from railcoast.pipeline.compiled import Floats, compiled
from railcoast.pipeline.fit.families import NEGLIGIBLE
from railcoast.pipeline.fit.likelihood import mean_and_sd

RUNS_PER_COMPONENT = 10
SETTLED = 0.005
"""Gain of log-likelihood in one round at which a fit is done."""

EQUAL_SHARES, EQUAL_WIDTHS, SPIKE = range(3)
"""Where the components start. A spike on a broad base is what an advised point gives."""


@compiled
def _bins(points: Floats) -> Floats:
    """Count, mean and variance of neighbouring points. A bin is small both in count and in width."""
    n, resolution = len(points), max(16.0, 1.5 * math.sqrt(len(points)))
    bins, used, first = np.empty((n, 3)), 0, 0
    width = (points[-1] - points[0]) / resolution
    for i in range(1, n + 1):
        if i == n or i - first >= n / resolution or points[i] - points[first] > width:
            mean, sd = mean_and_sd(points[first:i])
            bins[used, 0], bins[used, 1], bins[used, 2] = i - first, mean, sd * sd
            used, first = used + 1, i
    return bins[:used]


@compiled
def _start(points: Floats, count: int, way: int, least_sd: float) -> Floats:
    n, span, fit = len(points), points[-1] - points[0], np.empty((3, count))
    for k in range(count):
        mean, sd = mean_and_sd(points[k * n // count : (k + 1) * n // count])
        if way == EQUAL_WIDTHS:
            mean, sd = points[0] + span * (k + 0.5) / count, span / count / 3
        elif way == SPIKE and k == 0:
            window, densest = n // 5, 0
            for i in range(n - window):
                if points[i + window] - points[i] < points[densest + window] - points[densest]:
                    densest = i
            mean, sd = mean_and_sd(points[densest : densest + window + 1])
        elif way == SPIKE:
            mean, sd = mean_and_sd(points[(k - 1) * n // (count - 1) : k * n // (count - 1)])
        fit[0, k], fit[1, k], fit[2, k] = 1 / count, mean, max(sd, least_sd)
    return fit


@compiled
def _improve(fit: Floats, bins: Floats, n: int, least_sd: float) -> float:
    """Improve `fit` in place until it settles. Returns its log-likelihood over the bins, less a constant."""
    count, likelihood = fit.shape[1], -math.inf
    heights, sums = np.empty(count), np.empty((3, count))
    for _ in range(300):
        before, likelihood = likelihood, 0.0
        sums.fill(0.0)
        for i in range(len(bins)):
            size, mean, variance, total = bins[i, 0], bins[i, 1], bins[i, 2], 0.0
            for k in range(count):
                squared = ((mean - fit[1, k]) ** 2 + variance) / fit[2, k] ** 2
                heights[k] = fit[0, k] / fit[2, k] * math.exp(-squared / 2) + NEGLIGIBLE
                total += heights[k]
            likelihood += size * math.log(total)
            for k in range(count):
                taken, offset = size * heights[k] / total, mean - fit[1, k]
                sums[0, k] += taken
                sums[1, k] += taken * offset
                sums[2, k] += taken * (offset * offset + variance)
        for k in range(count):
            shift = sums[1, k] / sums[0, k]
            fit[0, k] = sums[0, k] / n
            fit[1, k] += shift
            fit[2, k] = math.sqrt(max(sums[2, k] / sums[0, k] - shift * shift, least_sd**2))
        if likelihood - before < SETTLED:
            break
    return likelihood


@compiled
def fit_mixture(points: Floats, parameters: Floats) -> None:
    """Put weights, means and sds in `parameters`, by rising mean. A third component must pay for itself by BIC."""
    n, bins = len(points), _bins(points)
    # A component narrower than the mean spacing of the points would only describe a coincidence.
    least_sd, price = (points[-1] - points[0]) / n, 1.5 * math.log(n)
    of_one = -n * (math.log(mean_and_sd(points)[1]) + 0.5) - price
    best, fit = -math.inf, np.empty((3, 0))
    for count in range(2, min(3, n // RUNS_PER_COMPONENT) + 1):
        for way in range(SPIKE + 1):
            candidate = _start(points, count, way, least_sd)
            score = _improve(candidate, bins, n, least_sd) - count * price
            if score > best:
                best, fit = score, candidate
        if best < of_one - price / 2:  # one peak does clearly better than two
            break
    count = fit.shape[1]
    for k in range(count):
        place = 0
        for other in range(count):
            place += fit[1, other] < fit[1, k] or (fit[1, other] == fit[1, k] and other < k)
        for row in range(3):
            parameters[row * count + place] = fit[row, k]
