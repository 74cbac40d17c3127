"""The resistance tables, from the coasting measurements and the rolling stock."""

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline import physics
from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.resistance import fit_coefficients
from railcoast.pipeline.runs.motion import floats
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.resistance import Resistance, ResistanceCurves

LEAST_RUNS = 5
MOST_RUNS_PER_CONSIST, MOST_DAYS = 4000, 400  # more would not narrow the intervals, which wind and load decide
CURVE_POINTS = 25
INTERVAL = (0.025, 0.975)
COEFFICIENTS = ("a{}_n", "b{}_n_per_ms", "c{}_n_per_ms2")
PER_KG = ("a_n_per_kg", "b_n_per_ms_kg", "c_n_per_ms2_kg")
STRONGEST_N_PER_KG = 0.4  # a loss of speed beyond this was braking, or a slope


def resistance_tables(pieces: pl.DataFrame, seen: pl.Series, stock: pl.DataFrame) -> Tables:
    """One row for every consist in `seen`, with figures where enough of its family was seen coasting."""
    pieces = _sample(pieces.filter(col("resistance_n_per_kg").abs() < STRONGEST_N_PER_KG))
    consists = _consists(pieces, seen, stock)
    enough = (col("runs").sum().over("family") >= LEAST_RUNS) & (col("runs") > 0)
    fitting, lacking = consists.filter(enough), consists.filter(~enough)
    note = pl.lit(f"Too little coasting: it takes {LEAST_RUNS} runs of the family, and one of this consist.")
    lacking = lacking.select("consist", "mass_kg", "runs", "days", note=note)
    if fitting.is_empty():
        return {Resistance: lacking, ResistanceCurves: ResistanceCurves.create_empty()}

    rows = fitting.select("consist").with_row_index("consist_row")
    fitted = fit_coefficients(pieces.join(rows, on="consist", maintain_order="left"), fitting)
    mass_kg = floats(fitting["mass_kg"])
    formula = fitting.select(_formula_columns()).to_numpy().astype(np.float64) / mass_kg[:, None]
    low, high = np.quantile(fitted.draws, INTERVAL, axis=0)
    figures = dict(zip(PER_KG, fitted.best.T, strict=True))
    for side, values in {"": fitted.best, "_low": low, "_high": high}.items():
        figures |= {name.format(side): value * mass_kg for name, value in zip(COEFFICIENTS, values.T, strict=True)}

    covered_ms = np.linspace(floats(fitting["min_speed_ms"]), floats(fitting["max_speed_ms"]), CURVE_POINTS)
    speed_ms = np.vstack([floats(fitting["reference_speed_ms"]), covered_ms]).T
    best, given = _at(speed_ms, fitted.best), _at(speed_ms, formula)
    low, high = np.quantile(_at(speed_ms, fitted.draws), INTERVAL, axis=0)
    figures |= {
        "reference_n_per_kg": best[:, 0],
        "reference_low_n_per_kg": low[:, 0],
        "reference_high_n_per_kg": high[:, 0],
        "formula_ratio": given[:, 0] / np.where(best[:, 0] > 0, best[:, 0], np.nan),
    }
    names = "speed_ms", "fitted_n_per_kg", "low_n_per_kg", "high_n_per_kg", "formula_n_per_kg"
    curves = {
        name: values[:, 1:].ravel() for name, values in zip(names, (speed_ms, best, low, high, given), strict=True)
    }
    table = fitting.with_columns(**figures).with_columns(note=_caveats())
    return {
        Resistance: pl.concat([table, lacking], how="diagonal_relaxed").sort("consist"),
        ResistanceCurves: pl.DataFrame({"consist": np.repeat(fitting["consist"], CURVE_POINTS).astype(str), **curves}),
    }


def _sample(pieces: pl.DataFrame) -> pl.DataFrame:
    recent = col("service_date").rank("dense", descending=True) <= MOST_DAYS
    order = col("run_id").rank("dense").over("consist")
    stride = (order.max().over("consist") - 1) // MOST_RUNS_PER_CONSIST + 1
    return pieces.filter(recent).filter(order % stride == 0).sort("run_id", "speed_ms")


def _consists(pieces: pl.DataFrame, seen: pl.Series, stock: pl.DataFrame) -> pl.DataFrame:
    """A family is the listed consists whose names differ only in a closing number, as VIRM4 and VIRM6 do."""
    covered = pieces.group_by("consist").agg(
        runs=col("run_id").n_unique(),
        days=col("service_date").n_unique(),
        min_speed_ms=col("speed_ms").quantile(0.01, "lower"),
        max_speed_ms=col("speed_ms").quantile(0.99, "higher"),
        reference_speed_ms=(col("speed_ms") * col("duration_s")).sum() / col("duration_s").sum(),
        unsurveyed=(col("line_sd_n_per_kg") > 0).all(),
    )
    stem = col("consist").str.replace(r"[\s_./-]*\d+$", "")
    return (
        pl.DataFrame({"consist": seen.unique().sort()})
        .join(stock.rename({name.format(""): name.format("_given") for name in COEFFICIENTS}), on="consist", how="left")
        .join(covered, on="consist", how="left")
        .with_columns(
            col("runs", "days").fill_null(0),
            family=pl.when(col("cars").is_not_null() & col("mass_kg").is_not_null() & (stem != ""))
            .then(stem)
            .otherwise("consist"),
        )
        .sort("consist")
    )


def _formula_columns() -> list[pl.Expr]:
    """The user's A, B and C. One left out counts as zero, unless all are."""
    given = [col(name.format("_given")) for name in COEFFICIENTS]
    return [pl.when(pl.any_horizontal(g.is_not_null() for g in given)).then(g.fill_null(0)).name.keep() for g in given]


def _at(speed_ms: Floats, coefficients: Floats) -> Floats:
    """Resistance by consist and speed, for one set of coefficients or a stack of them."""
    a, b, c = np.moveaxis(coefficients, -1, 0)[..., None]
    return np.asarray(physics.resistance(speed_ms, a, b, c))


def _caveats() -> pl.Expr:
    caveats = {
        "No rolling stock is given, so the figures are per kg.": col("mass_kg").is_null(),
        "No heights are given, so slope and resistance are hard to tell apart.": col("unsurveyed"),
        "It rests mainly on the other consists of its family.": col("runs") < LEAST_RUNS,
    }
    texts = (pl.when(holds).then(pl.lit(text)) for text, holds in caveats.items())
    return pl.concat_str(texts, separator=" ", ignore_nulls=True).replace("", None)
