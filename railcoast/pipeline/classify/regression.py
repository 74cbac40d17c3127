"""Generalised least squares with random effects: errors that a group of rows shares, such as the load of one run."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from railcoast.pipeline.compiled import Floats, Ints


class Design(NamedTuple):
    """A matrix with few entries a row: row `r` has `values[r]` in `columns[r]`, and zeros elsewhere."""

    columns: Ints
    values: Floats

    def beside(self, other: "Design", first_column: int) -> "Design":
        return Design(np.hstack([self.columns, other.columns + first_column]), np.hstack([self.values, other.values]))

    def times(self, unknowns: Floats) -> Floats:
        return np.asarray(np.einsum("rk,rk->r", self.values, unknowns[self.columns]))


class RandomEffect(NamedTuple):
    """Each row's group, and the standard deviation of the error that a group's rows share."""

    group: Ints
    sd: float


def normal_equations(
    design: Design, unknowns: int, measured: Floats, sd: Floats, inner: RandomEffect, outer: RandomEffect | None = None
) -> tuple[Floats, Floats]:
    """The information matrix and vector of `design @ unknowns = measured`. Each inner group lies in one outer group.

    By Woodbury's identity, a random effect of variance s² takes s²·u·uᵀ / (1 + s²·w) from the information, where u is
    the weighted sum of its group's rows and w the sum of their weights.
    """
    # With a column for the measurements and one of ones, a single product holds every sum that is needed.
    rows = len(measured)
    extra = Design(np.tile([0, 1], (rows, 1)), np.column_stack([measured, np.ones(rows)]))
    columns, values = design.beside(extra, unknowns)
    row_starts = np.arange(rows + 1) * columns.shape[1]
    weighted = sparse.csr_array(((values / sd[:, None]).ravel(), columns.ravel(), row_starts), (rows, unknowns + 2))
    product = (weighted.T @ weighted).toarray()

    _, first_row, group = np.unique(inner.group, return_index=True, return_inverse=True)
    by_inner = _sum_by_group(group, Design(columns, values / sd[:, None] ** 2), unknowns + 2)
    left_over = 1 / (1 + inner.sd**2 * by_inner[:, -1:])
    product -= inner.sd**2 * by_inner.T @ (by_inner * left_over)
    if outer:
        membership = np.unique(outer.group)[:, None] == outer.group[first_row]
        by_outer = membership @ (by_inner * left_over)
        product -= outer.sd**2 * by_outer.T @ (by_outer / (1 + outer.sd**2 * by_outer[:, -1:]))
    return product[:unknowns, :unknowns], product[:unknowns, unknowns]


def _sum_by_group(group: Ints, rows: Design, size: int) -> Floats:
    groups = int(group.max()) + 1
    cell = group[:, None] * size + rows.columns
    sums = np.bincount(cell.ravel(), rows.values.ravel(), groups * size)
    return np.asarray(sums, dtype=np.float64).reshape(groups, size)
