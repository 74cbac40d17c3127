"""A mixture of two or three normal distributions, fitted to many samples at once by expectation-maximisation (EM).

EM runs over bins of neighbouring points, each with its count, mean and variance. scikit-learn's `GaussianMixture`
finds the same mixtures, as the tests check, but one sample at a time and over a hundred times slower.
"""

import math

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled
from railcoast.pipeline.fit.distributions.families import Mixture
from railcoast.pipeline.fit.distributions.samples import Samples

RUNS_PER_COMPONENT = 10
"""Chosen so that a component has about three runs for each of its parameters."""

MOST_ROUNDS, SETTLED = 300, 0.005
"""EM stops when a round gains less log-likelihood than this, which is far below a difference that BIC notices."""

FEWEST_BINS, BINS_PER_ROOT_RUN = 16.0, 1.5
"""A sample of n points has about 1.5 √n bins, so that the bins narrow as fast as the fit's own error does."""

SPIKE_PARTS = 5
"""A spike starts on the densest fifth of the points."""

TINY = 1e-300
"""Keeps the density of a far-off bin from being 0."""

WEIGHT, MEAN, SD = range(3)
"""A fit has shape (samples, 3, components), with these rows."""


def fit_mixture(samples: Samples) -> Mixture:
    """Components by rising mean. A third one is taken only where it lowers the BIC."""
    bins = _bins(samples)
    # Half of the BIC's penalty for the three parameters of one component.
    penalty = 1.5 * np.log(samples.size)
    one_component = -samples.size * (np.log(samples.mean_and_sd()[1]) + 0.5)
    two, two_components = _best_fit(samples, bins, components=2, wanted=np.ones(len(samples), np.bool_))
    one_is_clearly_better = two_components - penalty < one_component - penalty / 2
    wanted = (samples.size >= 3 * RUNS_PER_COMPONENT) & ~one_is_clearly_better
    three, three_components = _best_fit(samples, bins, components=3, wanted=wanted)

    padded = np.concatenate([two, two[:, :, -1:]], axis=2)
    padded[:, WEIGHT, -1] = 0
    fits = np.where((three_components - penalty > two_components)[:, None, None], three, padded)
    by_mean = np.argsort(fits[:, MEAN : MEAN + 1], axis=2, kind="stable")
    fits = np.take_along_axis(fits, by_mean, axis=2)
    return Mixture(fits[:, WEIGHT], fits[:, MEAN], fits[:, SD])


def _best_fit(samples: Samples, bins: tuple[Floats, Ints], components: int, wanted: Flags) -> tuple[Floats, Floats]:
    """The likeliest fit from three starts, and its log-likelihood less n ln √2π; that is −∞ where not `wanted`."""
    # A component narrower than the mean spacing of the points would only describe a coincidence.
    least_sd = samples.span / samples.size
    starts = (_equal_shares(samples, components), _equal_widths(samples, components), _spike(samples, components))
    fits = np.full((len(starts), len(samples), 3, components), 1 / components)
    log_likelihood = np.full((len(starts), len(samples)), -np.inf)
    for way, start in enumerate(starts):
        for component, (mean, sd) in enumerate(start):
            fits[way, :, MEAN, component] = mean
            fits[way, :, SD, component] = np.maximum(sd, least_sd)
        work = np.empty((4, components))
        _maximise(*bins, np.flatnonzero(wanted), least_sd, fits[way], log_likelihood[way], work)
    best, each = log_likelihood.argmax(axis=0), np.arange(len(samples))
    return fits[best, each], log_likelihood[best, each]


def _equal_shares(samples: Samples, components: int) -> list[tuple[Floats, Floats]]:
    """Starting means and sds: each component on an equal number of points."""
    edges = [k * samples.size // components for k in range(components + 1)]
    return [samples.part(edges[k], edges[k + 1]).mean_and_sd() for k in range(components)]


def _equal_widths(samples: Samples, components: int) -> list[tuple[Floats, Floats]]:
    """Each component on an equal part of the span, which is three of its sds wide."""
    sd = samples.span / components / 3
    return [(samples.lowest + samples.span * (k + 0.5) / components, sd) for k in range(components)]


def _spike(samples: Samples, components: int) -> list[tuple[Floats, Floats]]:
    """A narrow component on a broad base, which is what an advised coasting point gives."""
    window = samples.size // SPIKE_PARTS
    window_end = np.arange(len(samples.points)) + window[samples.owner]
    fits_in = window_end < samples.offsets[samples.owner + 1]
    width = np.where(fits_in, samples.points.take(window_end, mode="clip") - samples.points, np.inf)
    is_narrowest = width == np.minimum.reduceat(width, samples.offsets[:-1])[samples.owner]
    densest = np.minimum.reduceat(np.where(is_narrowest, samples.rank, len(width)), samples.offsets[:-1])
    return [samples.part(densest, densest + window + 1).mean_and_sd(), *_equal_shares(samples, components - 1)]


def _bins(samples: Samples) -> tuple[Floats, Ints]:
    """Rows of count, mean and variance, and where each sample's bins begin among them."""
    resolution = np.maximum(FEWEST_BINS, BINS_PER_ROOT_RUN * np.sqrt(samples.size))
    begins = np.zeros(len(samples.points), np.bool_)
    _mark_bins(samples.points, samples.offsets, samples.size / resolution, samples.span / resolution, begins)
    bins = Samples(samples.points, np.append(np.flatnonzero(begins), len(begins)))
    mean, sd = bins.mean_and_sd()
    return np.column_stack([bins.size, mean, sd * sd]), np.searchsorted(bins.offsets, samples.offsets)


@compiled
def _mark_bins(points: Floats, offsets: Ints, most_points: Floats, widest: Floats, begins: Flags) -> None:
    """Mark each bin's first point. A bin is small both in its count and in its width."""
    for sample in range(len(offsets) - 1):
        first = offsets[sample]
        begins[first] = True
        for i in range(first + 1, offsets[sample + 1]):
            if i - first >= most_points[sample] or points[i] - points[first] > widest[sample]:
                begins[i] = True
                first = i


@compiled
def _maximise(
    bins: Floats, offsets: Ints, samples: Ints, least_sd: Floats, fits: Floats, log_likelihood: Floats, work: Floats
) -> None:
    """Run EM on each of `samples`, and put the results in `fits` and `log_likelihood`."""
    for i in range(len(samples)):
        sample = samples[i]
        for _ in range(MOST_ROUNDS):
            before = log_likelihood[sample]
            own_bins = bins[offsets[sample] : offsets[sample + 1]]
            log_likelihood[sample] = _em_round(own_bins, fits[sample], least_sd[sample], work)
            if log_likelihood[sample] - before < SETTLED:
                break


@compiled
def _em_round(bins: Floats, fit: Floats, least_sd: float, work: Floats) -> float:
    """Improve `fit` once. Returns the log-likelihood that it had before, less n ln √2π."""
    densities, counts, deviations, squares = work[0], work[1], work[2], work[3]
    components = len(counts)
    for k in range(components):
        counts[k] = deviations[k] = squares[k] = 0.0
    log_likelihood, size = 0.0, 0.0

    # Expectation: share each bin's points among the components, in proportion to their densities.
    for i in range(len(bins)):
        count, mean, variance = bins[i, 0], bins[i, 1], bins[i, 2]
        total = 0.0
        for k in range(components):
            deviation = mean - fit[MEAN, k]
            squared_score = (deviation * deviation + variance) / (fit[SD, k] * fit[SD, k])
            densities[k] = fit[WEIGHT, k] / fit[SD, k] * math.exp(-squared_score / 2) + TINY
            total += densities[k]
        size += count
        log_likelihood += count * math.log(total)
        for k in range(components):
            share, deviation = count * densities[k] / total, mean - fit[MEAN, k]
            counts[k] += share
            deviations[k] += share * deviation
            squares[k] += share * (deviation * deviation + variance)

    # Maximisation: each component takes the weight, mean and spread of its share.
    for k in range(components):
        shift = deviations[k] / counts[k]
        fit[WEIGHT, k] = counts[k] / size
        fit[MEAN, k] += shift
        fit[SD, k] = math.sqrt(max(squares[k] / counts[k] - shift * shift, least_sd * least_sd))
    return log_likelihood
