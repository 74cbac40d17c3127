"""Many samples of positions in one flat array, so that one numpy call serves every route and delay class."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.runs.flat import offsets_of, sum_by_run


@dataclass(frozen=True)
class Samples:
    """Sample `i` has the points from `offsets[i]` up to `offsets[i + 1]`: at least one, in rising order."""

    points: Floats
    offsets: Ints

    @classmethod
    def of(cls, lists: pl.Series) -> "Samples":
        points = lists.explode(empty_as_null=False).cast(pl.Float64).to_numpy(writable=True)
        return cls(points, offsets_of(lists.list.len().to_numpy().astype(np.int64)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def size(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def owner(self) -> Ints:
        """For each point, its sample."""
        return np.repeat(np.arange(len(self)), self.size)

    @cached_property
    def rank(self) -> Ints:
        """For each point, its place in its sample, from 0."""
        return np.arange(len(self.points)) - self.offsets[self.owner]

    @property
    def lowest(self) -> Floats:
        return self.points[self.offsets[:-1]]

    @property
    def highest(self) -> Floats:
        return self.points[self.offsets[1:] - 1]

    @property
    def span(self) -> Floats:
        return self.highest - self.lowest

    def sum(self, values: Floats) -> Floats:
        """Per sample, of one value per point."""
        return sum_by_run(self.offsets, values)

    def mean_and_sd(self, values: Floats | None = None) -> tuple[Floats, Floats]:
        """Per sample, of its points or of one value per point. The sd is that of maximum likelihood, over n."""
        values = self.points if values is None else values
        mean = self.sum(values) / self.size
        variance = self.sum((values - mean[self.owner]) ** 2) / self.size
        return mean, np.sqrt(variance)

    def part(self, first_rank: Ints, stop_rank: Ints) -> "Samples":
        """Of each sample, the points from one rank up to another."""
        inside = (self.rank >= first_rank[self.owner]) & (self.rank < stop_rank[self.owner])
        return Samples(self.points[inside], offsets_of(stop_rank - first_rank))
