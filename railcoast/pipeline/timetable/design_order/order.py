"""The order of the corridors, and how it holds when the criteria weigh differently."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.timetable.design_order.scores import CRITERIA, SCORES

RANDOM_WEIGHTINGS = 1000
HEAVIEST = 2
CHANGES = {"without {}": 0, "double {}": HEAVIEST}

Routes = Mapping[str, Sequence[str]]
"""The nodes of each corridor, in running order."""

WEIGHTINGS = {
    words.format(criterion.replace("_", " ")): np.where(np.array(list(CRITERIA)) == criterion, weight, 1)
    for criterion in CRITERIA
    for words, weight in CHANGES.items()
}


@dataclass(frozen=True)
class Totals:
    """The sums over each corridor's nodes."""

    values: np.ndarray
    scores: np.ndarray

    @classmethod
    def of(cls, nodes: pl.DataFrame, routes: Routes) -> "Totals":
        figures = nodes.select("value", *SCORES).fill_null(0).to_numpy()
        row = {station: index for index, station in enumerate(nodes["station"])}
        sums = np.array([figures[[row[station] for station in route]].sum(axis=0) for route in routes.values()])
        return cls(sums[:, 0], sums[:, 1:])

    def weighted(self, weights: np.ndarray) -> np.ndarray:
        """A row of values for each row of weights. Only the change is added, so that a given value stands."""
        return np.asarray((self.values + (weights - 1) @ self.scores.T).round(6))


def ranks(values: np.ndarray) -> np.ndarray:
    """1 for the highest of each row; of equal values the first goes first."""
    return np.argsort(-values, kind="stable").argsort() + 1


def random_weights() -> np.ndarray:
    return np.random.default_rng(0).uniform(0, HEAVIEST, (RANDOM_WEIGHTINGS, len(CRITERIA)))
