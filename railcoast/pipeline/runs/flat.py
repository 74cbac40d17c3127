"""Many runs in flat arrays: run `r` has the rows from `offsets[r]` up to `offsets[r + 1]`."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints

RUN_SPACING_S = 100_000.0  # longer than any run


def offsets_of(rows: Ints) -> Ints:
    return np.append(0, np.cumsum(rows)).astype(np.int64)


def run_of_rows(offsets: Ints) -> Ints:
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def rows_of(offsets: Ints, runs: Ints) -> tuple[Ints, Ints]:
    """The rows of some runs, and those runs' offsets among them."""
    lengths = offsets[runs + 1] - offsets[runs]
    chosen = offsets_of(lengths)
    return np.arange(chosen[-1]) + np.repeat(offsets[runs] - chosen[:-1], lengths), chosen


def stretch_of(starts: Floats | Ints, values: Floats | Ints) -> Ints:
    """For each value the last of `starts` at or before it, or −1. Both rise.

    The few starts are sought among the many values, which is several times quicker than the reverse.
    """
    first_value = np.searchsorted(values, starts)
    return np.cumsum(np.bincount(first_value, minlength=len(values) + 1)[:-1]) - 1


def spread_sample(items: Ints, most: int) -> Ints:
    """At most `most` of the items, evenly spread, and the same ones every time."""
    return items if len(items) <= most else items[np.arange(most) * len(items) // most]


def one_clock_s(run: Ints, time_s: Floats) -> Floats:
    """Times since departure on one rising clock, so that one search serves all runs."""
    return run * RUN_SPACING_S + time_s


def ratio_by_run(run: Ints, above: Floats, below: Floats, runs: int) -> Floats:
    """Each run's sum of `above` over its sum of `below`; NaN where that is zero."""
    total = np.bincount(run, below, runs)
    return np.asarray(np.bincount(run, above, runs) / np.where(total > 0, total, np.nan))


def weighted_median_by_run(run: Ints, values: Floats, weights: Floats, runs: int) -> Floats:
    """NaN for a run without weight."""
    # As `np.lexsort`, but three times as fast: small integers are sorted by radix.
    by_value = np.argsort(values)
    order = by_value[np.argsort(run[by_value].astype(np.min_scalar_type(runs)), kind="stable")]
    weights = weights[order].clip(0)
    total = np.bincount(run, weights, runs)
    middle = np.searchsorted(np.cumsum(weights), np.cumsum(total) - total / 2)
    return np.where(total > 0, np.append(values[order], np.nan)[middle], np.nan)


def median_by_run(run: Ints, values: Floats) -> Floats:
    """For rows in the order of their runs. NaN is left out."""
    rows = pl.DataFrame({"run": run, "value": values}, nan_to_null=True).set_sorted("run")
    return rows.group_by("run", maintain_order=True).median()["value"].to_numpy()
