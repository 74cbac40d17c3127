"""Small statistics over grouped frames, as polars expressions."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy import special

LEVEL = 0.05
"""The significance level of every test. Intervals cover 1 − LEVEL."""

UNITS = 1e6
"""Figures are summed as whole millionths. A sum of floats would change with the order of the rows and the threads."""


def in_units(value: pl.Expr) -> pl.Expr:
    """Whole millionths, which add up exactly."""
    return (value * UNITS).round().cast(pl.Int64)


def exact_sum(value: pl.Expr) -> pl.Expr:
    return in_units(value).sum() / UNITS


def moment_sums(value: pl.Expr) -> dict[str, pl.Expr]:
    """Aggregations that give `MEAN` and `SD`. Those of small groups add up to those of a larger one."""
    units = in_units(value).cast(pl.Int128)
    return {"runs": value.count().cast(pl.Int64), "total": units.sum(), "squares": (units * units).sum()}


_count, _total = pl.col("runs"), pl.col("total")
_variance = (_count * pl.col("squares") - _total * _total).cast(pl.Float64) / (_count * (_count - 1))
MEAN = _total.cast(pl.Float64) / _count / UNITS
SD = _variance.sqrt() / UNITS


def seconds_between(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    return (end - start).dt.total_seconds(fractional=True)


def together(name: str) -> pl.Expr:
    """A sort key that brings equal texts together, in no fixed order. It sorts twice as fast as the texts."""
    return pl.col(name).cast(pl.Categorical).to_physical()


def evenly_chosen(most: int) -> pl.Expr:
    """True for at most this many rows of a group, evenly spread over it."""
    place = pl.int_range(pl.len(), dtype=pl.Int64)
    return place * most % pl.len() < most


def sample(name: str) -> pl.Expr:
    """An aggregation: the group's values as a sorted list."""
    return pl.col(name).drop_nulls().sort()


def quantile(values: pl.Expr, probability: float) -> pl.Expr:
    """Of a `sample`, linear between its values, as numpy's default."""
    last_index = (values.list.len().cast(pl.Int64) - 1).clip(0)
    index = last_index * probability
    below = values.list.get(index.floor().cast(pl.Int64), null_on_oob=True)
    above = values.list.get(index.ceil().cast(pl.Int64), null_on_oob=True)
    return below + (above - below) * (index - index.floor())


def quantiles(values: pl.Expr, probabilities: Sequence[float], min_runs: int) -> pl.Expr:
    """A list of each `quantile` of a `sample`, or nothing for one that is too small."""
    # The formula of `quantile` on whole lists, as an expression for each probability is slow to build and plan.
    size = values.list.len().cast(pl.Int64)
    index = pl.lit(list(probabilities), pl.List(pl.Float64)) * (size.fill_null(0) - 1).clip(0)
    floor, ceiling = (index.list.eval(end.cast(pl.Int64)) for end in (pl.element().floor(), pl.element().ceil()))
    below, above = (values.list.gather(end, null_on_oob=True) for end in (floor, ceiling))
    return pl.when(size >= min_runs).then(below + (above - below) * (index - floor))


def share_with_interval(hits: pl.Expr, runs: pl.Expr, enough: pl.Expr) -> dict[str, pl.Expr]:
    """The share p of hits in n runs with Wilson's score interval, which also holds near 0 and 1:

    (n p + z² / 2 ± z √(n p (1 − p) + z² / 4)) / (n + z²)
    """
    z = float(special.ndtri(1 - LEVEL / 2))
    share = pl.when(enough).then(hits / runs)
    centre = (hits + z**2 / 2) / (runs + z**2)
    margin = z * (runs * share * (1 - share) + z**2 / 4).sqrt() / (runs + z**2)
    return {"share": share, "share_low": (centre - margin).clip(0, 1), "share_high": (centre + margin).clip(0, 1)}


def two_sided_p(rows: pl.DataFrame, t: pl.Expr, freedom: pl.Expr) -> pl.Series:
    """For each row, the p-value of Student's t with these degrees of freedom."""
    return 2 * _apply(special.stdtr, rows, freedom, -t.abs())


def critical_t(rows: pl.DataFrame, freedom: pl.Expr, intervals: pl.Expr | int = 1) -> pl.Series:
    """The standard errors to either side of an estimate, for this many intervals to hold together (Bonferroni)."""
    return _apply(special.stdtrit, rows, freedom, 1 - pl.lit(LEVEL / 2) / intervals)


def _apply(function: np.ufunc, rows: pl.DataFrame, freedom: pl.Expr, value: pl.Expr) -> pl.Series:
    """Not within an expression: polars can deadlock when its threads wait for the GIL while another thread uses it."""
    given = rows.with_columns(freedom=freedom.cast(pl.Float64), value=value)
    return pl.Series(function(given["freedom"].to_numpy(), given["value"].to_numpy()), nan_to_null=True)


def rank_test(frame: pl.DataFrame, value: str, group: str, within: Sequence[str], min_runs: int) -> pl.DataFrame:
    """The Mann-Whitney test of each `group` against all other rows that share its `within` keys.

    Gives the keys, the group's `median` and the two-sided `p_value`, where both sides have `min_runs` values.
    It equals `scipy.stats.mannwhitneyu` with the normal approximation, but tests all routes in one pass.
    """
    rank, size, total = pl.col("rank"), pl.col("size"), pl.col("total")
    ranked = (
        frame.select(*within, group, value)
        .drop_nulls(value)
        .with_columns(rank=pl.col(value).rank().over(within).cast(pl.Float64))
    )
    pooled = ranked.group_by(within).agg(total=pl.len().cast(pl.Float64), rank_variance=rank.var())
    expected_sum = size * (total + 1) / 2
    # The variance of a sum of `size` ranks drawn without replacement. This form allows for ties.
    sum_variance = size * (total - size) / total * pl.col("rank_variance")
    score = (pl.col("rank_sum") - expected_sum) / sum_variance.sqrt()
    groups = (
        ranked.group_by(*within, group)
        .agg(size=pl.len().cast(pl.Float64), rank_sum=rank.sum(), median=pl.col(value).median())
        .join(pooled, on=within)
        .filter(size >= min_runs, total - size >= min_runs, pl.col("rank_variance") > 0)
    )
    return groups.select(*within, group, "median", p_value=two_sided_p(groups, score, pl.lit(float("inf"))))


def with_holm(tests: pl.DataFrame) -> pl.DataFrame:
    """Add `p_corrected` and `significant`, by Holm's correction over the tests of each route.

    Of m p-values in rising order, the i-th is multiplied by m − i + 1, and none may then be under an earlier one.
    """
    p = pl.col("p_value")
    remaining = p.count() - pl.int_range(pl.len())
    corrected = (p * remaining).cum_max().clip(upper_bound=1).over("route")
    return (
        tests.sort("p_value", nulls_last=True)
        .with_columns(p_corrected=corrected)
        .with_columns(significant=pl.col("p_corrected") < LEVEL)
    )
