"""Maximum-likelihood fits of the families with one peak. Points are sorted, and not all equal."""

import math

import numpy as np

from railcoast.pipeline.compiled import Floats, compiled


@compiled
def mean_and_sd(points: Floats) -> tuple[float, float]:
    total, squares = 0.0, 0.0
    for x in points:
        total += x
    mean = total / len(points)
    for x in points:
        squares += (x - mean) ** 2
    return mean, math.sqrt(squares / len(points))


@compiled
def fit_weibull(points: Floats) -> tuple[float, float]:
    """Shape and scale of positive points, by Newton's method on the shape."""
    logs = np.empty(len(points))
    for i in range(len(points)):
        logs[i] = math.log(points[i] / points[-1])
    mean_log, sd_log = mean_and_sd(logs)
    shape, total = math.pi / math.sqrt(6) / sd_log, 0.0
    for _ in range(50):
        total, first, second = 0.0, 0.0, 0.0
        for log in logs:
            weight = math.exp(shape * log)
            total += weight
            first += weight * log
            second += weight * log * log
        step = (first / total - mean_log - 1 / shape) / (second / total - (first / total) ** 2 + 1 / shape**2)
        if abs(step) < 1e-7 * shape:
            break
        shape = max(shape - step, shape / 2)
    return shape, points[-1] * (total / len(points)) ** (1 / shape)


@compiled
def _best_peak(points: Floats, lower: float, upper: float) -> tuple[int, float]:
    """The point at which the mode is likeliest between these ends, and the log-likelihood there, less a constant."""
    n = len(points)
    falling, beyond = np.empty(n), 0.0
    for i in range(n - 1, -1, -1):
        log = math.log(upper - points[i])
        beyond += log
        falling[i] = beyond - (n - i) * log
    peak, best, before = 0, -math.inf, 0.0
    for i in range(n):
        log = math.log(points[i] - lower)
        before += log
        likelihood = before - (i + 1) * log + falling[i]
        if likelihood > best:
            peak, best = i, likelihood
    return peak, best - n * math.log(upper - lower)


@compiled
def _best_ends(points: Floats, peak: int) -> tuple[float, float]:
    """The likeliest ends for a mode at this point. Each overhang beyond the points is scaled until it is at rest."""
    n, mode, first, last = len(points), points[peak], points[0], points[-1]
    least = 1e-9 * (last - first)
    lower, upper = first - (last - first) / math.sqrt(n), last + (last - first) / math.sqrt(n)
    for _ in range(100):
        left, right = 0.0, 0.0
        for i in range(peak):
            left += (mode - points[i]) / (points[i] - lower)
        for i in range(peak + 1, n):
            right += (points[i] - mode) / (upper - points[i])
        width = upper - lower
        lower = first - max((first - lower) * left / (mode - lower) * width / n, least)
        upper = last + max((upper - last) * right / (upper - mode) * width / n, least)
        if abs(upper - lower - width) < 1e-4 * width / math.sqrt(n):
            break
    return lower, upper


@compiled
def fit_triangular(points: Floats) -> tuple[float, float, float]:
    """Lower end, mode and upper end. The likelihood has many summits, so it is climbed from five modes."""
    best, fit = -math.inf, (0.0, 0.0, 0.0)
    tried = np.zeros(len(points), np.bool_)
    for start in range(5):
        peak = start * (len(points) - 1) // 4
        while not tried[peak]:
            tried[peak] = True
            lower, upper = _best_ends(points, peak)
            peak, likelihood = _best_peak(points, lower, upper)
            if likelihood > best:
                best, fit = likelihood, (lower, points[peak], upper)
    return fit
