"""Many runs in flat arrays: run `r` has the rows from `offsets[r]` up to `offsets[r + 1]`."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled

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


@compiled
def stretch_of(starts: Floats, values: Floats) -> Ints:
    """For each value the last of the rising `starts` at or before it, or −1.

    Each search walks on from the one before. Where the values rise too, that is far quicker than `np.searchsorted`.
    """
    found, stretch = np.empty(len(values), np.int64), -1
    for i in range(len(values)):
        while stretch + 1 < len(starts) and starts[stretch + 1] <= values[i]:
            stretch += 1
        while stretch >= 0 and starts[stretch] > values[i]:
            stretch -= 1
        found[i] = stretch
    return found


def first_reaching(rising: Floats, values: Floats) -> Ints:
    """For each value the first of `rising` at or beyond it, as `np.searchsorted` gives it. See `stretch_of`."""
    return stretch_of(rising, np.nextafter(values, -np.inf)) + 1


@compiled
def interpolate_evenly(values: Floats, step: float, at: Floats) -> Floats:
    """`np.interp` for values at even steps from zero, which need no search. NaN gets the first value."""
    found, last = np.empty(len(at)), len(values) - 1
    for i in range(len(at)):
        steps = min(at[i] / step, last) if at[i] > 0 else 0.0
        below = min(int(steps), last - 1)
        found[i] = values[below] + (steps - below) * (values[below + 1] - values[below])
    return found


def sum_by_run(offsets: Ints, values: Floats | Flags) -> Floats:
    """Each run must have a row."""
    return np.add.reduceat(values, offsets[:-1], dtype=np.float64)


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
