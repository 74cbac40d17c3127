"""A figure of a driver that is either a constant or drawn anew for each run."""

from functools import lru_cache
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator
from scipy.special import ndtri

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.settings.section import Section

PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43)


class Distribution(Section):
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
            return np.asarray(self.normal[0] + self.normal[1] * ndtri(probability))
        if self.mixture:
            weight, mean, sd = np.array(self.mixture).T
            edges = np.append(0, weight.cumsum()) / weight.sum()
            part = np.searchsorted(edges, probability) - 1
            within = (probability - edges[part]) / np.diff(edges)[part]
            return np.asarray(mean[part] + sd[part] * ndtri(within.clip(1e-9, 1 - 1e-9)))
        if self.weibull:
            return np.asarray(self.weibull[0] * (-np.log1p(-probability)) ** (1 / self.weibull[1]))
        return np.asarray(-(self.exponential or 0) * np.log1p(-probability))

    @property
    def median(self) -> float:
        return float(self.at(np.array([0.5]))[0])


def constant(value: float) -> Distribution:
    return Distribution(quantiles=[value])


def spread_evenly(rng: np.random.Generator, *shape: int) -> Floats:
    """Uniform random numbers that cover 0 to 1 evenly along the last axis, so that few runs give steady percentiles."""
    return np.asarray((rng.random(shape).argsort() + rng.random(shape)) / shape[-1])


@lru_cache(maxsize=4)
def halton(dimensions: int, runs: int) -> Floats:
    """Fixed numbers that also cover the combinations of the first rows evenly, which steadies percentiles further."""
    base, place = np.array(PRIMES[:dimensions], float)[:, None], np.arange(runs)
    mirrored = np.sum([place // base**digit % base / base ** (digit + 1) for digit in range(runs.bit_length())], axis=0)
    return np.asarray((np.argsort(mirrored).argsort() + 0.5) / runs)
