"""The fit checks itself: two halves of the data, fitted apart, should give the same resistance."""

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.fit.resistance.equations import Fit
from railcoast.pipeline.runs.motion import floats
from railcoast.pipeline.tables.resistance import ResistanceHalves

LEAST_RUNS = 3
"""Of a consist in each half. With fewer, that half repeats what the other consists and the priors say."""
DISAGREEING_SD = 2.5
"""Chance gives a difference of this many standard deviations in one of four splits about 5% of the time."""

_MOSTLY_EAST_WEST = (col("east").abs().sum() > col("north").abs().sum()).over("consist")
_FORWARD = pl.when(_MOSTLY_EAST_WEST).then("east").otherwise("north")
_DAY = col("service_date").rank("dense")
IN_FIRST_HALF = {
    "directions": _FORWARD.mean().over("route", "consist") > 0,
    "routes": col("track").rank("dense").over("consist") % 2 == 1,
    "speeds": col("speed_ms") < col("speed_ms").median().over("consist"),
    "days": _DAY.max() / 2 >= _DAY,
}


def compare_halves(fit: Fit, consists: pl.DataFrame) -> pl.DataFrame:
    """The table `resistance_halves`. `consists` has the fit's consists with their `reference_speed_ms`."""
    speed_ms = floats(consists["reference_speed_ms"])
    stretches = fit.model.stretches
    compared: list[pl.DataFrame] = [ResistanceHalves.create_empty()]
    for split, in_first in IN_FIRST_HALF.items():
        first = stretches.select(in_first).to_series().to_numpy()
        halves = {"first": first, "second": ~first}
        figures: dict[str, Floats | Ints] = {f"{name}_runs": _runs(fit, half) for name, half in halves.items()}
        enough = np.minimum(*figures.values()) >= LEAST_RUNS
        if not enough.any():
            continue
        for name, half in halves.items():
            figures[f"{name}_n_per_kg"], figures[f"{name}_sd_n_per_kg"] = fit.on(half).coefficients().at(speed_ms)
        table = consists.select("consist", split=pl.lit(split), speed_ms=speed_ms, **figures).filter(enough)
        compared.append(table.with_columns(agree=_difference() ** 2 <= DISAGREEING_SD**2 * _chance_variance()))
    return pl.concat(compared, how="diagonal_relaxed").sort("consist", maintain_order=True)


def disagreement(halves: pl.DataFrame) -> pl.DataFrame:
    """Per consist whose halves disagree: the `splits`, and the `extra_sd_n_per_kg` that the worst of them calls for.

    The difference that chance does not explain is put down to an error in each half, as in a random-effects
    meta-analysis. The standard error of the mean of two such halves is half that difference.
    """
    unexplained = _difference() ** 2 - _chance_variance()
    apart = halves.filter(~col("agree")).group_by("consist")
    return apart.agg(splits=col("split").str.join(" and "), extra_sd_n_per_kg=(unexplained.max() / 4).sqrt())


def _difference() -> pl.Expr:
    return col("first_n_per_kg") - col("second_n_per_kg")


def _chance_variance() -> pl.Expr:
    return col("first_sd_n_per_kg") ** 2 + col("second_sd_n_per_kg") ** 2


def _runs(fit: Fit, half: Flags) -> Ints:
    coasted = fit.model.stretches.filter(half & fit.used)
    return np.bincount(coasted.unique("run_id")["consist_row"], minlength=len(fit.model.families.form))
