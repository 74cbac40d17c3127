"""How often the 95% interval of the resistance holds the truth: `python -m benchmarks.intervals [LINES [FIRST_SEED]]`.

Each random line is analysed four times: with a survey, without heights, with GPS altitude and with terrain.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from polars import col

from benchmarks.generated.service import HEIGHTS, random_service
from benchmarks.scoring import analyse
from railcoast.pipeline.tables.resistance import Resistance, ResistanceHalves

LINES = 42
FIRST_SEED = 200
"""The fit was developed on lower seeds."""


def judged(seed, heights):
    """Each consist's fit and the bounds of its interval, as shares off the truth."""
    with TemporaryDirectory() as scratch:
        raw, truth = random_service(Path(scratch), seed, heights)
        out = analyse(raw)
        fits = Resistance.load(out).join(pl.read_csv(truth / "resistance.csv"), on="consist", suffix="_true")
        warned = not ResistanceHalves.load(out)["agree"].all()
    speed_ms = col("reference_speed_ms")
    true_n = col("a_n_true") + col("b_n_per_ms_true") * speed_ms + col("c_n_per_ms2_true") * speed_ms**2
    figures = {"error": "reference_n_per_kg", "low": "reference_low_n_per_kg", "high": "reference_high_n_per_kg"}
    off = {name: col(column) * col("mass_kg") / true_n - 1 for name, column in figures.items()}
    return fits.select("consist", seed=seed, heights=pl.lit(heights), warned=warned, **off)


def summary(fits):
    return fits.select(
        col("error").is_not_null().mean().alias("published"),
        pl.lit(0).is_between(col("low"), col("high")).drop_nulls().mean().alias("interval holds"),
        col("error").abs().median().alias("median error"),
        col("error").abs().max().alias("worst error"),
        ((col("high") - col("low")) / 2).median().alias("median half interval"),
        col("warned").filter(col("seed").is_first_distinct()).mean().alias("lines whose check warns"),
    )


def main(lines=LINES, first_seed=FIRST_SEED):
    for heights in HEIGHTS:
        fits = pl.concat(judged(seed, heights) for seed in range(first_seed, first_seed + lines))
        shares = summary(fits).row(0, named=True)
        if heights == HEIGHTS[0]:
            print("| heights | consists |", " | ".join(shares), "|\n|" + " --- |" * (len(shares) + 2))
        print(
            f"| {heights} | {fits.height} |", " | ".join(f"{share:.1%}" for share in shares.values()), "|", flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
