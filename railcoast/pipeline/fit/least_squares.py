"""Weighted least squares with many unknowns, of which each equation holds few."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from railcoast.pipeline.compiled import Floats, Ints

Matrix = Any
"""A scipy sparse array."""

SD_PER_MEDIAN_ERROR = 1.4826
"""A normal distribution's standard deviation over its median absolute error."""


class Equations(NamedTuple):
    """`matrix @ unknowns = values`. A row's `weight` is one over the variance of its error."""

    matrix: Matrix
    values: Floats
    weight: Floats

    def residuals(self, unknowns: Floats) -> Floats:
        return np.asarray(self.values - self.matrix @ unknowns)

    def among(self, unknowns: int, first: int) -> "Equations":
        """The same equations in a larger model, in which their own unknowns start at column `first`."""
        own = self.matrix.tocsr()
        matrix = sparse.csr_array((own.data, own.indices + first, own.indptr), (own.shape[0], unknowns))
        return self._replace(matrix=matrix)


def stacked(parts: Sequence[Equations]) -> Equations:
    matrices, values, weights = zip(*parts, strict=True)
    return Equations(sparse.vstack(matrices, format="csr"), np.concatenate(values), np.concatenate(weights))


def prior(mean: Floats, sd: Floats) -> Equations:
    """What is known of each unknown beforehand."""
    return Equations(sparse.eye_array(len(mean), format="csr"), mean, sd**-2.0)


def by_column(columns: Ints, values: Floats, width: int) -> Matrix:
    """The matrix whose row `r` has `values[r]` in `columns[r]`. Both have the shape (rows, entries)."""
    rows, entries = columns.shape
    return sparse.csr_array((values.ravel(), columns.ravel(), entries * np.arange(rows + 1)), (rows, width), copy=True)


class Solution:
    """The estimate of the unknowns, and its uncertainty.

    The unknowns are eliminated in the order of their columns. That is quick if those that few equations share come
    first, and those that most equations share come last.
    """

    def __init__(self, equations: Equations) -> None:
        self._root_weight = np.sqrt(equations.weight)
        self._whitened = sparse.diags_array(self._root_weight) @ equations.matrix
        # Converting the product from CSR to CSC sorts its indices, which spares `splu` a slower sort.
        information = (self._whitened.T.tocsr() @ self._whitened).tocsc()
        self._factors = splu(information, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
        self.estimate = self.response(equations.values)

    def response(self, values: Floats) -> Floats:
        """The estimate that these values of the equations would give. It is linear in them."""
        return np.asarray(self._factors.solve(self._whitened.T @ (self._root_weight * values)))

    def covariance(self, combinations: Matrix) -> Floats:
        """The covariance matrix of `combinations @ estimate`."""
        return np.asarray(combinations @ self._factors.solve(combinations.T.toarray()))

    def errors(self, draws: int) -> Floats:
        """Random errors that the estimate could have, of the shape (unknowns, draws)."""
        random = np.random.default_rng(0)
        rows = self._whitened.shape[0]
        sums = np.column_stack([self._whitened.T @ random.standard_normal(rows) for _ in range(draws)])
        return np.asarray(self._factors.solve(sums))
