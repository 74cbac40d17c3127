"""The p-value of a Kolmogorov-Smirnov distance from a distribution that was fitted to the same points.

The textbook p-value is then far too high. As in Lilliefors' test of the normal family, it is read from a table made
by drawing samples and fitting them as the pipeline does.
`python -m railcoast.pipeline.fit.distributions.goodness` makes that table anew.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.fit.distributions.candidates import fit_candidates

TABLE = Path(__file__).with_name("ks_critical.csv")
LEVELS = (0.999, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.001)
SIZES = (8, 12, 20, 30, 60, 150, 1000)
DRAWS, MIN_DRAWS = 20_000, 1000
"""Samples drawn for each family and size, and the fewest that give a row of the table its 0.001 level."""

LOPSIDED_MODE, LOPSIDED_WEIGHTS = 0.35, (0.5, 0.65, 0.8)
"""Where the forms begin: the mode's distance from the middle, in widths, and the largest weight of a mixture."""

Shape = tuple[int, int]


def _peaks(rng: np.random.Generator, shape: Shape) -> Floats:
    """Two peaks, or in one sample of three a third, of all weights, widths and distances."""
    per_sample = (shape[0], 1)
    first_weight = rng.uniform(0.1, 0.9, per_sample)
    second_share_of_rest = rng.uniform(0.3, 0.7, per_sample)
    distance = rng.uniform(3, 8, per_sample)
    second_sd = rng.uniform(0.3, 1.5, per_sample)
    has_third = rng.uniform(0, 3, per_sample) < 1
    beyond_first = rng.uniform(size=shape) > first_weight
    beyond_second = has_third & (rng.uniform(size=shape) > second_share_of_rest)
    peak = beyond_first * (1 + beyond_second)
    return rng.normal(peak * distance, np.where(peak == 1, second_sd, 1), size=shape)


# The first three give the same table whatever their parameters. The others do not, and take a spread of shapes.
NULLS: dict[str, Callable[[np.random.Generator, Shape], Floats]] = {
    "uniform": lambda rng, shape: rng.uniform(size=shape),
    "normal": lambda rng, shape: rng.normal(size=shape),
    "weibull": lambda rng, shape: rng.weibull(5, size=shape),
    "triangular": lambda rng, shape: rng.triangular(0, rng.uniform(size=(shape[0], 1)), 1, size=shape),
    "mixture": _peaks,
}


def _form() -> pl.Expr:
    """Lopsided fits stray further by chance, so they have their own rows in the table: 0 is the most even."""
    mode_share = (pl.col("mode_m") - pl.col("lower_m")) / (pl.col("upper_m") - pl.col("lower_m"))
    top_weight = pl.col("weights").list.max()
    return (
        pl.when(family="triangular")
        .then(((mode_share - 0.5).abs() > LOPSIDED_MODE).cast(pl.Int64))
        .when(family="mixture")
        .then(pl.sum_horizontal(top_weight > weight for weight in LOPSIDED_WEIGHTS))
        .otherwise(0)
    )


def p_values(fits: pl.DataFrame) -> pl.Series:
    """For rows of `fit_candidates`. Between the table's sizes and levels it is interpolated, beyond them held."""
    sizes = fits["size"].clip(1).to_numpy()
    statistic = fits["ks_distance"].to_numpy() * np.sqrt(sizes)
    families, forms = fits.select("family", form=_form())
    log_p = np.full(len(fits), np.nan)
    for (family, form), table in pl.read_csv(TABLE, glob=False).group_by("family", "form"):
        rows = ((families == family) & forms.eq_missing(form)).to_numpy()
        log_p[rows] = _log_p(statistic[rows], sizes[rows], table)
    return pl.Series("p_value", np.exp(log_p).round(4), nan_to_null=True)


def _log_p(statistic: Floats, sizes: Ints, table: pl.DataFrame) -> Floats:
    """Linear in the logarithms of the size and of the level. `critical` has shape (levels, fits)."""
    log_size, log_level = np.log(sizes), np.log(LEVELS)
    table_log_size = np.log(table["size"].to_numpy())
    critical = np.array([np.interp(log_size, table_log_size, table[str(level)].to_numpy()) for level in LEVELS])
    share_of_step = np.clip((statistic - critical[:-1]) / np.diff(critical, axis=0), 0, 1)
    return np.asarray(log_level[0] + (share_of_step * np.diff(log_level)[:, None]).sum(axis=0))


def critical_values(family: str, size: int) -> pl.DataFrame:
    """Rows of the table: the distance times √size that true samples exceed at each level."""
    points_m = 1000 * NULLS[family](np.random.default_rng(size), (DRAWS, size))
    scaled = pl.col("ks_distance") * size**0.5
    return (
        fit_candidates(pl.Series(np.sort(points_m)).arr.to_list(), size, [family])
        .filter("fitted")
        .group_by("family", "size", form=_form())
        .agg(pl.len(), *(scaled.quantile(1 - level).round(4).alias(str(level)) for level in LEVELS))
        .filter(pl.col("len") >= MIN_DRAWS)
        .drop("len")
        .sort("form")
    )


if __name__ == "__main__":
    pl.concat(critical_values(family, size) for family in NULLS for size in SIZES).write_csv(TABLE)
