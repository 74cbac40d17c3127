"""Small statistics over grouped frames, as polars expressions."""

from collections.abc import Sequence

import polars as pl
from scipy import special

LEVEL = 0.05
"""Of every test, and what every interval leaves out."""

# Sums of floats change with the order of the rows and with the threads that add them. Sums of integers do not.
UNITS = 1e6


def in_units(value: pl.Expr) -> pl.Expr:
    """Whole millionths, which add up exactly."""
    return (value * UNITS).round().cast(pl.Int64)


def exact_sum(value: pl.Expr) -> pl.Expr:
    return in_units(value).sum() / UNITS


def moment_sums(value: pl.Expr) -> dict[str, pl.Expr]:
    """Aggregations that give `MEAN` and `SD`. Those of small groups add up to those of a larger one."""
    units = in_units(value).cast(pl.Int128)
    return {"runs": value.count().cast(pl.Int64), "total": units.sum(), "squares": (units * units).sum()}


_runs, _total = pl.col("runs"), pl.col("total")
MEAN = _total.cast(pl.Float64) / _runs / UNITS
SD = ((_runs * pl.col("squares") - _total * _total).cast(pl.Float64) / (_runs * (_runs - 1))).sqrt() / UNITS


def seconds_between(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    return (end - start).dt.total_seconds(fractional=True)


def evenly_chosen(most: int) -> pl.Expr:
    """True for at most this many rows of a group, evenly spread over it."""
    place = pl.int_range(pl.len(), dtype=pl.Int64)
    return place * most % pl.len() < most


def sample(name: str) -> pl.Expr:
    """An aggregation: the group's values as a sorted list."""
    return pl.col(name).drop_nulls().sort()


def quantile(values: pl.Expr, probability: float) -> pl.Expr:
    """Of a `sample`, linear between its values."""
    place = (values.list.len().cast(pl.Int64) - 1).clip(0) * probability
    below, above = (values.list.get(end.cast(pl.Int64), null_on_oob=True) for end in (place.floor(), place.ceil()))
    return below + (above - below) * (place - place.floor())


def quantiles(values: pl.Expr, probabilities: Sequence[float], min_runs: int) -> pl.Expr:
    """A list of quantiles of a `sample`, or nothing for one that is too small."""
    return pl.when(values.list.len() >= min_runs).then(pl.concat_list(quantile(values, p) for p in probabilities))


def share_with_interval(hits: pl.Expr, runs: pl.Expr, enough: pl.Expr) -> dict[str, pl.Expr]:
    """Wilson's interval, which also holds for shares near 0 and 1."""
    z = float(special.ndtri(1 - LEVEL / 2))
    share = pl.when(enough).then(hits / runs)
    centre = (hits + z**2 / 2) / (runs + z**2)
    reach = z * (runs * share * (1 - share) + z**2 / 4).sqrt() / (runs + z**2)
    return {"share": share, "share_low": (centre - reach).clip(0, 1), "share_high": (centre + reach).clip(0, 1)}


def _of_student(function: str, freedom: pl.Expr, value: pl.Expr) -> pl.Expr:
    def apply(columns: Sequence[pl.Series]) -> pl.Series:
        return pl.Series(getattr(special, function)(*(column.to_numpy() for column in columns)), nan_to_null=True)

    return pl.map_batches([freedom.cast(pl.Float64), value], apply, return_dtype=pl.Float64)


def two_sided_p(t: pl.Expr, freedom: pl.Expr) -> pl.Expr:
    return 2 * _of_student("stdtr", freedom, -t.abs())


def critical_t(freedom: pl.Expr, intervals: pl.Expr | int = 1) -> pl.Expr:
    """Standard errors to either side, for so many intervals to hold together."""
    return _of_student("stdtrit", freedom, 1 - pl.lit(LEVEL / 2) / intervals)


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
    return (
        ranked.group_by(*within, group)
        .agg(size=pl.len().cast(pl.Float64), rank_sum=rank.sum(), median=pl.col(value).median())
        .join(pooled, on=within)
        .filter(size >= min_runs, total - size >= min_runs, pl.col("rank_variance") > 0)
        .select(*within, group, "median", p_value=two_sided_p(score, pl.lit(float("inf"))))
    )


def with_holm(tests: pl.DataFrame) -> pl.DataFrame:
    """Correct each `p_value` for the other tests of its route."""
    p = pl.col("p_value")
    remaining = p.count() - pl.int_range(pl.len())
    corrected = (p * remaining).cum_max().clip(upper_bound=1).over("route")
    return (
        tests.sort("p_value", nulls_last=True)
        .with_columns(p_corrected=corrected)
        .with_columns(significant=pl.col("p_corrected") < LEVEL)
    )
