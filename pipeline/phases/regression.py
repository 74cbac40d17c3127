"""Least squares in which groups of rows share an error, as the pieces of one run share its load."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pipeline.compiled import Floats, Ints


def normal_equations(
    design: sparse.csr_array, seen: Floats, sd: Floats, shared: Sequence[tuple[Ints, float]]
) -> tuple[Floats, Floats]:
    """The information matrix and vector of `design @ unknowns = seen`.

    `shared` gives each row's group and the size of the groups' errors, from small groups to those that contain them.
    """
    rows = sparse.hstack([design, sparse.csr_array(seen[:, None])], format="csr")
    weight = 1 / sd**2
    sums = sparse.diags_array(weight) @ rows
    information = (rows.T @ sums).toarray()
    member = np.arange(len(seen))
    for labels, group_sd in shared:
        _, first, group = np.unique(labels[member], return_index=True, return_inverse=True)
        gather = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
        member, weight, sums = member[first], gather @ weight, gather @ sums
        # Woodbury's identity takes out what a group's common error could explain.
        absorbed = 1 / (weight + 1 / group_sd**2)
        information -= (sums.T @ (sparse.diags_array(absorbed) @ sums)).toarray()
        left = 1 - absorbed * weight
        weight, sums = left * weight, sparse.diags_array(left) @ sums
    return information[:-1, :-1], information[:-1, -1]
