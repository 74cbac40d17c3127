"""Generalised least squares with random effects: errors that a group of rows shares, such as the load of one run."""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints, compiled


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
    _, first_row, group = np.unique(inner.group, return_index=True, return_inverse=True)
    product, by_inner = np.zeros((unknowns + 2, unknowns + 2)), np.zeros((len(first_row), unknowns + 2))
    _add_rows(*design.beside(extra, unknowns), sd**-2.0, group, product, by_inner)

    product -= _taken_by_groups(by_inner, inner.sd)
    if outer:
        membership = np.unique(outer.group)[:, None] == outer.group[first_row]
        by_outer = membership @ (by_inner / (1 + inner.sd**2 * by_inner[:, -1:]))
        product -= _taken_by_groups(by_outer, outer.sd)
    return product[:unknowns, :unknowns], product[:unknowns, unknowns]


def _taken_by_groups(sums: Floats, sd: float) -> Floats:
    """The sum of s²·u·uᵀ / (1 + s²·w) over the groups. Each row of `sums` is a u, and ends with its w."""
    scaled = sums * (sd / np.sqrt(1 + sd**2 * sums[:, -1:]))
    return np.asarray(scaled.T @ scaled)


@compiled
def _add_rows(columns: Ints, values: Floats, weight: Floats, group: Ints, product: Floats, sums: Floats) -> None:
    """Add each weighted row to the `sums` of its group, and its outer product with itself to `product`."""
    for row in range(len(weight)):
        for one in range(columns.shape[1]):
            weighted = weight[row] * values[row, one]
            sums[group[row], columns[row, one]] += weighted
            for other in range(columns.shape[1]):
                product[columns[row, one], columns[row, other]] += weighted * values[row, other]
