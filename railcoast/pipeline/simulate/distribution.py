"""A figure of a driver that is either a constant or drawn anew for each run."""

from functools import lru_cache
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.settings.section import SettingsSection

PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43)


class Distribution(SettingsSection):
    """A plain number, or a table with one of these keys."""

    quantiles: list[float] | None = None
    """Values at evenly spaced probabilities from 0 to 1."""
    uniform: tuple[float, float] | None = None
    """Lowest and highest value."""
    normal: tuple[float, NonNegativeFloat] | None = None
    """Mean and standard deviation."""
    weibull: tuple[PositiveFloat, PositiveFloat] | None = None
    """Scale and shape."""
    exponential: PositiveFloat | None = None
    """Mean."""
    mixture: list[tuple[PositiveFloat, float, NonNegativeFloat]] | None = None
    """Weight, mean and standard deviation of each normal component."""

    @model_validator(mode="before")
    @classmethod
    def _constant(cls, value: Any) -> Any:
        if isinstance(value, dict | Distribution):
            return value
        if isinstance(value, int | float) and not isinstance(value, bool):
            return {"quantiles": [value]}
        raise ValueError("the value should be a number, or a distribution such as { uniform = [1, 2] }")

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        if sum(bool(value) for _, value in self) != 1:
            raise ValueError(f"a distribution has exactly one of {', '.join(type(self).model_fields)}")
        if any(after < before for before, after in pairwise(self.quantiles or self.uniform or ())):
            raise ValueError("the values should rise")
        return self

    def at(self, probability: Floats) -> Floats:
        """The values for uniform random numbers."""
        if values := self.quantiles or self.uniform:
            return np.interp(probability * (len(values) - 1), np.arange(len(values)), values)
        probability = probability.clip(1e-9, 1 - 1e-9)
        if self.normal:
            return np.asarray(self.normal[0] + self.normal[1] * _normal_ppf(probability))
        if self.mixture:
            # The number first picks a component by weight, and its place within that share then picks the value.
            weight, mean, sd = np.array(self.mixture).T
            edges = np.append(0, weight.cumsum()) / weight.sum()
            part = np.searchsorted(edges, probability) - 1
            within = (probability - edges[part]) / np.diff(edges)[part]
            return np.asarray(mean[part] + sd[part] * _normal_ppf(within.clip(1e-9, 1 - 1e-9)))
        if self.weibull:
            return np.asarray(self.weibull[0] * (-np.log1p(-probability)) ** (1 / self.weibull[1]))
        return np.asarray(-(self.exponential or 0) * np.log1p(-probability))

    @property
    def median(self) -> float:
        return float(self.at(np.array([0.5]))[0])


def _normal_ppf(probability: Floats) -> Floats:
    from scipy.special import ndtri  # slow to import, and fitted drivers do not need it

    return np.asarray(ndtri(probability))


def constant(value: float) -> Distribution:
    return Distribution(quantiles=[value])


def spread_evenly(rng: np.random.Generator, *shape: int) -> Floats:
    """Uniform random numbers that cover 0 to 1 evenly along the last axis, so that few runs give steady percentiles."""
    stratum = rng.random(shape).argsort()  # a Latin hypercube
    within_stratum = rng.random(shape)
    return np.asarray((stratum + within_stratum) / shape[-1])


@lru_cache(maxsize=4)
def halton(dimensions: int, runs: int) -> Floats:
    """Fixed numbers that also cover the combinations of the first rows evenly, which steadies percentiles further.

    They are the ranks of a Halton sequence. `scipy.stats.qmc` has one too, but takes a second to import.
    """
    base = np.array(PRIMES[:dimensions], float)[:, None]
    index = np.arange(runs)
    mirrored = np.zeros((dimensions, runs))  # each index with its digits mirrored round the point
    for place in range(runs.bit_length()):
        digit = index // base**place % base
        mirrored += digit / base ** (place + 1)
    rank = np.argsort(mirrored).argsort()
    return np.asarray((rank + 0.5) / runs)
