"""Least squares in which groups of rows share an error, as the pieces of one run share its load."""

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


class Shared(NamedTuple):
    """Each row's group, and the size of the error that a group's rows have in common."""

    group: Ints
    sd: float


def normal_equations(
    design: Design, unknowns: int, seen: Floats, sd: Floats, runs: Shared, days: Shared | None = None
) -> tuple[Floats, Floats]:
    """The information matrix and vector of `design @ unknowns = seen`. A run's rows are adjacent and in one day."""
    # With a column for what was seen and one of ones, a single product holds every sum that is needed.
    extra = Design(np.tile([0, 1], (len(seen), 1)), np.column_stack([seen, np.ones(len(seen))]))
    day = np.unique(days.group, return_inverse=True)[1] if days else np.zeros_like(runs.group)
    product, by_day = _sum_by_run(*design.beside(extra, unknowns), unknowns + 2, sd**-2, runs.group, runs.sd, day)
    if days:
        product -= by_day.T @ (by_day * (days.sd**2 / (1 + days.sd**2 * by_day[:, -1:])))
    return product[:unknowns, :unknowns], product[:unknowns, unknowns]


@compiled
def _sum_by_run(
    columns: Ints, values: Floats, size: int, weight: Floats, run: Ints, run_sd: float, day: Ints
) -> tuple[Floats, Floats]:
    """Woodbury's identity takes out what a run's common error could explain. What is left is summed by day."""
    product, by_day = np.zeros((size, size)), np.zeros((day.max() + 1, size))
    sums, touched = np.zeros(size), np.empty(size, dtype=np.int64)
    for row in range(len(run)):
        for k in range(columns.shape[1]):
            weighted = weight[row] * values[row, k]
            sums[columns[row, k]] += weighted
            for other in range(columns.shape[1]):
                product[columns[row, k], columns[row, other]] += weighted * values[row, other]
        if row + 1 < len(run) and run[row + 1] == run[row]:
            continue
        count = 0
        for column in range(size):
            if sums[column] != 0:
                touched[count], count = column, count + 1
        absorbed = run_sd**2 / (1 + run_sd**2 * sums[-1])
        for i in touched[:count]:
            by_day[day[row], i] += sums[i] * (1 - absorbed * sums[-1])
            for j in touched[:count]:
                product[i, j] -= absorbed * sums[i] * sums[j]
        sums[:] = 0
    return product, by_day
