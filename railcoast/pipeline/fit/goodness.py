"""The p-value of a Kolmogorov-Smirnov distance from a distribution that was fitted to the same points.

The textbook value is then far too kind. As Lilliefors did for the normal family, we read it from a table made by
drawing samples and fitting them as the pipeline does.
`python -m railcoast.pipeline.fit.goodness` makes that table anew.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.candidates import fit_candidates

TABLE = Path(__file__).with_name("ks_critical.csv")
LEVELS = (0.999, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.001)
SIZES = (8, 12, 20, 30, 60, 150, 1000)
DRAWS = 20_000
MIN_DRAWS = 1000

Shape = tuple[int, int]


def _peaks(rng: np.random.Generator, shape: Shape) -> Floats:
    """Two peaks, or in one sample of three a third, of all weights, widths and distances."""
    ranges = np.array([(0.1, 0.9), (0.3, 0.7), (3, 8), (0.3, 1.5), (0, 3)])
    first, second, distance, sd, third = (rng.uniform(low, high, size=(shape[0], 1)) for low, high in ranges)
    peak = (rng.uniform(size=shape) > first) * (1 + (third < 1) * (rng.uniform(size=shape) > second))
    return rng.normal(peak * distance, np.where(peak == 1, sd, 1), size=shape)


# The first three give the same table whatever their parameters. The others do not, and take a spread of shapes.
NULLS: dict[str, Callable[[np.random.Generator, Shape], Floats]] = {
    "uniform": lambda rng, shape: rng.uniform(size=shape),
    "normal": lambda rng, shape: rng.normal(size=shape),
    "weibull": lambda rng, shape: rng.weibull(5, size=shape),
    "triangular": lambda rng, shape: rng.triangular(0, rng.uniform(size=(shape[0], 1)), 1, size=shape),
    "mixture": _peaks,
}


def _form() -> pl.Expr:
    """Lopsided fits stray further by chance, so they have their own rows: 0 is the most even."""
    fit = pl.col("parameters").list
    lower, mode, upper = (fit.get(place, null_on_oob=True) for place in range(3))
    off_centre, top_weight = ((mode - lower) / (upper - lower) - 0.5).abs(), fit.head(fit.len() // 3).list.max()
    return (
        pl.when(family="triangular")
        .then((off_centre > 0.35).cast(pl.Int64))
        .when(family="mixture")
        .then(pl.sum_horizontal(top_weight > weight for weight in (0.5, 0.65, 0.8)))
        .otherwise(0)
    )


def p_values(fits: pl.DataFrame) -> pl.Series:
    """For rows of `fit_candidates`. Between the table's sizes and levels it is interpolated, beyond them held."""
    sizes = fits["size"].clip(1).to_numpy()
    scaled = fits["ks_distance"].to_numpy() * np.sqrt(sizes)
    families, forms = fits.select("family", form=_form())
    log_p = np.full(len(fits), np.nan)
    for (family, form), table in pl.read_csv(TABLE, glob=False).group_by("family", "form"):
        rows = ((families == family) & forms.eq_missing(form)).to_numpy()
        critical = np.array([np.interp(np.log(sizes[rows]), np.log(table["size"]), table[str(p)]) for p in LEVELS])
        passed = np.clip((scaled[rows] - critical[:-1]) / np.diff(critical, axis=0), 0, 1)
        log_p[rows] = np.log(LEVELS[0]) + (passed * np.diff(np.log(LEVELS))[:, None]).sum(axis=0)
    return pl.Series("p_value", np.exp(log_p).round(4), nan_to_null=True)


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
