"""Fits of the families with at most one peak, to many samples at once. No sample has all its points equal.

`scipy.stats` gives the same fits, as the tests check, but one sample at a time and over a hundred times slower.
"""

import math

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled
from railcoast.pipeline.fit.distributions.families import Normal, Triangular, Uniform, Weibull
from railcoast.pipeline.fit.distributions.samples import Samples

MOST_NEWTON_STEPS, SHAPE_TOLERANCE = 50, 1e-7
"""Newton's method takes about five steps to a relative change this small."""

STARTING_MODES = 5
MOST_END_STEPS, END_TOLERANCE = 100, 1e-4
"""The ends have settled when the width changes by this share of its sampling error, width / √n."""

LEAST_OVERHANG = 1e-9
"""An end stays this share of the span beyond the outermost point, whose likelihood would otherwise be 0."""


def fit_uniform(samples: Samples) -> Uniform:
    """The unbiased ends, one mean spacing beyond the points. Ends on the points would favour this family."""
    spacing_m = samples.span / (samples.size - 1)
    return Uniform(samples.lowest - spacing_m, samples.highest + spacing_m)


def fit_normal(samples: Samples) -> Normal:
    return Normal(*samples.mean_and_sd())


def fit_weibull(samples: Samples) -> Weibull:
    """Maximum likelihood for positive points x. The shape k solves, by Newton's method,

        Σ xᵏ ln x / Σ xᵏ − mean(ln x) − 1 / k = 0,

    and the scale is then mean(xᵏ) ** (1 / k).
    """
    # Relative to the highest point, xᵏ cannot overflow.
    log_x = np.log(samples.points / samples.highest[samples.owner])
    mean_log, sd_log = samples.mean_and_sd(log_x)
    shape = np.pi / np.sqrt(6) / sd_log  # the moment estimate: ln x has a Gumbel distribution
    for _ in range(MOST_NEWTON_STEPS):
        power = np.exp(shape[samples.owner] * log_x)
        total = samples.sum(power)
        weighted_mean = samples.sum(power * log_x) / total
        weighted_variance = samples.sum(power * log_x * log_x) / total - weighted_mean**2
        step = (weighted_mean - mean_log - 1 / shape) / (weighted_variance + 1 / shape**2)
        settled = np.abs(step) < SHAPE_TOLERANCE * shape
        if settled.all():
            break
        shape = np.where(settled, shape, np.maximum(shape - step, shape / 2))
    return Weibull(shape, samples.highest * (total / samples.size) ** (1 / shape))


def fit_triangular(samples: Samples) -> Triangular:
    """Maximum likelihood. The likeliest mode always lies at one of the points."""
    fits = np.zeros((3, len(samples)))
    tried, work = np.zeros(len(samples.points), np.bool_), np.empty(len(samples.points))
    _fit_triangles(samples.points, samples.offsets, tried, work, fits)
    return Triangular(*fits)


@compiled
def _fit_triangles(all_points: Floats, offsets: Ints, tried: Flags, work: Floats, fits: Floats) -> None:
    """Fill each sample's column of `fits` with its lower end, mode and upper end.

    The likelihood has many local maxima. From each of several starting modes, the ends and the mode are improved in
    turn, until a mode comes up that was tried before.
    """
    for sample in range(len(offsets) - 1):
        first = offsets[sample]
        points = all_points[first : offsets[sample + 1]]
        best = -math.inf
        for start in range(STARTING_MODES):
            peak = start * (len(points) - 1) // (STARTING_MODES - 1)
            while not tried[first + peak]:
                tried[first + peak] = True
                lower, upper = _likeliest_ends(points, peak)
                peak, log_likelihood = _likeliest_peak(points, lower, upper, work)
                if log_likelihood > best:
                    best = log_likelihood
                    fits[0, sample], fits[1, sample], fits[2, sample] = lower, points[peak], upper


@compiled
def _likeliest_ends(points: Floats, peak: int) -> tuple[float, float]:
    """The ends a and b for a mode c at `points[peak]`. They lie some overhang beyond the outermost points."""
    count, mode = len(points), points[peak]
    lowest, highest = points[0], points[count - 1]
    span = highest - lowest
    least_overhang = LEAST_OVERHANG * span
    lower_overhang = upper_overhang = span / math.sqrt(count)
    for _ in range(MOST_END_STEPS):
        width = lower_overhang + span + upper_overhang
        spacing = width / count
        lower_overhang = max(_likelier_overhang(points[:peak], mode, lowest, lower_overhang, spacing), least_overhang)
        upper_overhang = max(_likelier_overhang(points[peak:], mode, highest, upper_overhang, spacing), least_overhang)
        new_width = lower_overhang + span + upper_overhang
        if abs(new_width - width) < END_TOLERANCE * width / math.sqrt(count):
            break
    return lowest - lower_overhang, highest + upper_overhang


@compiled
def _likelier_overhang(side: Floats, mode: float, outermost: float, overhang: float, spacing: float) -> float:
    """One step of Newton's method, for the points x on one `side` of the mode c. The likelihood is stationary where

        1 / Σ (1 / |x − end| − 1 / |c − end|) = (b − a) / n,

    which is the `spacing`. In this form the equation is almost linear in the overhang.
    """
    at_mode = 1 / (abs(mode - outermost) + overhang)
    total, decline = 0.0, 0.0  # the sum, and how fast it falls as the overhang grows
    for i in range(len(side)):
        at_point = 1 / (abs(side[i] - outermost) + overhang)
        total += at_point - at_mode
        decline += at_point * at_point - at_mode * at_mode
    if decline <= 0:  # the mode is the outermost point
        return 0.0
    slope = decline / total**2
    return max(overhang + (spacing - 1 / total) / slope, overhang / 10)  # a full step could pass the outermost point


@compiled
def _likeliest_peak(points: Floats, lower: float, upper: float, falling: Floats) -> tuple[int, float]:
    """The index of the likeliest mode c between the ends a and b, and the log-likelihood there, less n ln 2:

        Σ ln((x − a) / (c − a)) over x ≤ c  +  Σ ln((b − x) / (b − c)) over x ≥ c  −  n ln(b − a).

    `falling` is working space for the second sum.
    """
    count = len(points)
    total = 0.0
    for i in range(count - 1, -1, -1):
        log_distance = math.log(upper - points[i])
        total += log_distance
        falling[i] = total - (count - i) * log_distance
    peak, best, total = 0, -math.inf, 0.0
    for i in range(count):
        log_distance = math.log(points[i] - lower)
        total += log_distance
        rising = total - (i + 1) * log_distance
        if rising + falling[i] > best:
            peak, best = i, rising + falling[i]
    return peak, best - count * math.log(upper - lower)
