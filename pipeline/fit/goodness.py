"""The p-value of a Kolmogorov-Smirnov distance from a distribution that was fitted to the same points.

The textbook value is then far too kind. As Lilliefors did for the normal family, we read it from a table made by
drawing samples and fitting them as the pipeline does. `python -m pipeline.fit.goodness` makes that table anew.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from pipeline.compiled import Floats
from pipeline.fit.candidates import fit_candidates

TABLE = Path(__file__).with_name("ks_critical.csv")
LEVELS = (0.999, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.001)
SIZES = (8, 12, 20, 30, 60, 150, 500, 2000)
DRAWS = 10_000

Shape = tuple[int, int]


def _two_peaks(rng: np.random.Generator, shape: Shape) -> Floats:
    weight, distance, sd = (rng.uniform(*ends, size=(shape[0], 1)) for ends in ((0.2, 0.8), (3, 8), (0.5, 1.5)))
    noise = rng.normal(size=shape)
    return np.where(rng.uniform(size=shape) < weight, noise, distance + sd * noise)


# The first three give the same table whatever their parameters. The others do not, and take a spread of shapes.
NULLS: dict[str, Callable[[np.random.Generator, Shape], Floats]] = {
    "uniform": lambda rng, shape: rng.uniform(size=shape),
    "normal": lambda rng, shape: rng.normal(size=shape),
    "weibull": lambda rng, shape: rng.weibull(5, size=shape),
    "triangular": lambda rng, shape: rng.triangular(0, rng.uniform(size=(shape[0], 1)), 1, size=shape),
    "mixture": _two_peaks,
}


def p_values(fits: pl.DataFrame) -> pl.Series:
    """For rows of `fit_candidates`. Between the table's sizes and levels it is interpolated, beyond them held."""
    sizes = fits["size"].clip(1).to_numpy()
    scaled = fits["ks_distance"].to_numpy() * np.sqrt(sizes)
    log_p = np.full(len(fits), np.nan)
    for (family,), table in pl.read_csv(TABLE, glob=False).group_by("family"):
        rows = (fits["family"] == family).to_numpy()
        critical = [np.interp(np.log(sizes[rows]), np.log(table["size"]), table[str(level)]) for level in LEVELS]
        passed = np.clip((scaled[rows] - critical[:-1]) / np.diff(critical, axis=0), 0, 1)
        log_p[rows] = np.log(LEVELS[0]) + (passed * np.diff(np.log(LEVELS))[:, None]).sum(axis=0)
    return pl.Series("p_value", np.exp(log_p).round(4), nan_to_null=True)


def critical_values(family: str, size: int, draws: int = DRAWS) -> pl.DataFrame:
    """One row of the table: the distance times √size that true samples exceed at each level."""
    points_m = 1000 * NULLS[family](np.random.default_rng(size), (draws, size))
    fits = fit_candidates(pl.Series(np.sort(points_m)).arr.to_list(), size, [family])
    scaled = pl.col("ks_distance") * size**0.5
    levels = (scaled.quantile(1 - level).round(4).alias(str(level)) for level in LEVELS)
    return fits.select(pl.lit(family).alias("family"), pl.lit(size).alias("size"), *levels).drop_nulls()


if __name__ == "__main__":
    pl.concat(critical_values(family, size) for family in NULLS for size in SIZES).write_csv(TABLE)
