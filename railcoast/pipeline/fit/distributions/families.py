"""The candidate distributions of a position. Their parameters have the names of the published columns.

A parameter is an array that broadcasts against the positions. The formulas are those of `scipy.stats`, against which
they are tested. They are written out because importing that module takes longer than a night's fits.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import special

from railcoast.pipeline.compiled import Floats, Ints

BISECTIONS = 40
"""They narrow a quantile to 10⁻¹² of the first bracket."""

LARGEST_LOG_HAZARD = 690.0
"""Its exponential is still a float."""


@dataclass(frozen=True)
class Family(ABC):
    @classmethod
    def parameter_names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    def take(self, index: Ints) -> Self:
        """Of many fits, those at `index`."""
        return type(self)(*(getattr(self, name)[index] for name in self.parameter_names()))

    def free_parameters(self) -> int | Ints:
        return len(self.parameter_names())

    @abstractmethod
    def pdf(self, position_m: Floats) -> Floats:
        """The probability density, per metre."""

    @abstractmethod
    def cdf(self, position_m: Floats) -> Floats:
        """The share of the distribution below the position."""

    @abstractmethod
    def ppf(self, share: float) -> Floats:
        """The position with this share of the distribution below it."""


@dataclass(frozen=True)
class Uniform(Family):
    lower_m: Floats
    upper_m: Floats

    def pdf(self, position_m: Floats) -> Floats:
        inside = (self.lower_m <= position_m) & (position_m <= self.upper_m)
        return inside / (self.upper_m - self.lower_m)

    def cdf(self, position_m: Floats) -> Floats:
        return np.clip((position_m - self.lower_m) / (self.upper_m - self.lower_m), 0, 1)

    def ppf(self, share: float) -> Floats:
        return self.lower_m + share * (self.upper_m - self.lower_m)


@dataclass(frozen=True)
class Normal(Family):
    mean_m: Floats
    sd_m: Floats

    def pdf(self, position_m: Floats) -> Floats:
        score = (position_m - self.mean_m) / self.sd_m
        return np.asarray(np.exp(-(score**2) / 2) / (self.sd_m * np.sqrt(2 * np.pi)))

    def cdf(self, position_m: Floats) -> Floats:
        return np.asarray(special.ndtr((position_m - self.mean_m) / self.sd_m))

    def ppf(self, share: float) -> Floats:
        return np.asarray(self.mean_m + self.sd_m * special.ndtri(share))


@dataclass(frozen=True)
class Weibull(Family):
    """Measured from the route's origin. With the cumulative hazard H = (x / scale) ** shape, the cdf is 1 − exp(−H)."""

    shape: Floats
    scale_m: Floats

    def pdf(self, position_m: Floats) -> Floats:
        hazard = self._cumulative_hazard(position_m)
        return np.asarray(hazard * np.exp(-hazard) * self.shape / np.where(position_m > 0, position_m, 1))

    def cdf(self, position_m: Floats) -> Floats:
        return -np.expm1(-self._cumulative_hazard(position_m))

    def ppf(self, share: float) -> Floats:
        return np.asarray(self.scale_m * (-np.log1p(-share)) ** (1 / self.shape))

    def _cumulative_hazard(self, position_m: Floats) -> Floats:
        log_hazard = special.xlogy(self.shape, position_m.clip(0) / self.scale_m)
        return np.asarray(np.exp(log_hazard.clip(max=LARGEST_LOG_HAZARD)))


@dataclass(frozen=True)
class Triangular(Family):
    lower_m: Floats
    mode_m: Floats
    upper_m: Floats

    def pdf(self, position_m: Floats) -> Floats:
        # Where the mode lies at an end, the side without width is not the one that is chosen.
        with np.errstate(divide="ignore", invalid="ignore"):
            rising = (position_m - self.lower_m) / (self.mode_m - self.lower_m)
            falling = (self.upper_m - position_m) / (self.upper_m - self.mode_m)
        share_of_peak = np.select([position_m < self.mode_m, position_m > self.mode_m], [rising, falling], 1.0)
        return np.asarray(share_of_peak.clip(0) * 2 / (self.upper_m - self.lower_m))

    def cdf(self, position_m: Floats) -> Floats:
        height = self.pdf(position_m)
        area_before = height * (position_m - self.lower_m) / 2
        area_after = height * (self.upper_m - position_m) / 2
        return np.where(position_m <= self.mode_m, area_before, 1 - area_after)

    def ppf(self, share: float) -> Floats:
        width_m, rise_m = self.upper_m - self.lower_m, self.mode_m - self.lower_m
        on_rise_m = self.lower_m + np.sqrt(share * width_m * rise_m)
        on_fall_m = self.upper_m - np.sqrt((1 - share) * width_m * (self.upper_m - self.mode_m))
        return np.where(share * width_m <= rise_m, on_rise_m, on_fall_m)


@dataclass(frozen=True)
class Mixture(Family):
    """Normal components along each parameter's last axis. A component of weight 0 is absent."""

    weights: Floats
    means_m: Floats
    sds_m: Floats

    def free_parameters(self) -> Ints:
        """Three for each component, less one because the weights add up to 1."""
        return np.asarray(3 * (self.weights > 0).sum(axis=-1) - 1)

    def pdf(self, position_m: Floats) -> Floats:
        return np.asarray((self.weights * self._components().pdf(position_m[..., None])).sum(axis=-1))

    def cdf(self, position_m: Floats) -> Floats:
        return np.asarray((self.weights * self._components().cdf(position_m[..., None])).sum(axis=-1))

    def ppf(self, share: float) -> Floats:
        """By bisection, between the lowest and the highest of the components' own quantiles."""
        quantiles_m = self._components().ppf(share)
        low_m, high_m = quantiles_m.min(axis=-1), quantiles_m.max(axis=-1)
        for _ in range(BISECTIONS):
            middle_m = (low_m + high_m) / 2
            too_low = self.cdf(middle_m) < share
            low_m, high_m = np.where(too_low, middle_m, low_m), np.where(too_low, high_m, middle_m)
        return np.asarray((low_m + high_m) / 2)

    def _components(self) -> Normal:
        return Normal(self.means_m, self.sds_m)
