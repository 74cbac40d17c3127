"""How well styles, coasting points and energy are told: `python -m benchmarks.labels`, for docs/method.md.

Needs the test data in ../shared.
"""

from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from polars import col

from benchmarks.generated.service import random_service
from benchmarks.scoring import analyse, copy_of, styles_of_thinned_boston
from railcoast.pipeline.tables.runs import Runs

SEEDS = range(100, 120)
THRESHOLDS = '\n[phases]\nmethod = "thresholds"\n'
PROBABILITY_BOUNDS = (0.1, 1 / 3, 2 / 3, 0.9)

_coasting_miss_s = (col("coast_start") - col("coast_start_true")).dt.total_milliseconds().abs() / 1000
_energy_miss = (col("traction_j_per_kg") - col("traction_j_per_kg_true")).abs()
# Title: the figure, whether a high value is the good one, and its format.
FIGURES = {
    "style right": (col("style").eq_missing(col("style_true")).mean(), True, "{:.0%}"),
    "wrong": ((col("style") != col("style_true")).sum() / pl.len(), False, "{:.1%}"),
    "coasting point, p90 error, s": (_coasting_miss_s.quantile(0.9), False, "{:.0f}"),
    "within 2 sd": ((_coasting_miss_s <= 2 * col("coast_start_sd_s")).mean(), True, "{:.0%}"),
    "energy, median error": ((_energy_miss / col("traction_j_per_kg_true")).median(), False, "{:.1%}"),
    "energy within 2 sd": ((_energy_miss <= 2 * col("traction_sd_j_per_kg")).mean(), True, "{:.0%}"),
}


def edited_main_line(edit, folder):
    raw, truth = copy_of("mainline", folder)
    for path in (raw / "gps").iterdir():
        edit(pl.read_csv(path)).write_csv(path)
    return raw, truth


def every_other_fix(fixes):
    return fixes.filter(pl.int_range(pl.len()).over("train_id") % 2 == 0)


CASES = {
    "20 random railways, no heights": [partial(random_service, seed=seed, heights="none") for seed in SEEDS],
    "20 random railways, surveyed": [partial(random_service, seed=seed) for seed in SEEDS],
    "3 hilly lines, no heights": [partial(copy_of, f"hills/{number}") for number in (2, 4, 6)],
    "main line, no heights": [partial(copy_of, "mainline", without=["tracks"])],
    "main line, surveyed": [partial(copy_of, "mainline")],
    "main line, surveyed, every 20 s": [partial(edited_main_line, every_other_fix)],
    "main line, surveyed, no speeds": [partial(edited_main_line, lambda fixes: fixes.drop("speed_kmh"))],
    "corridor, no heights": [partial(copy_of, "corridor", without=["tracks"])],
    "corridor, surveyed": [partial(copy_of, "corridor")],
    "corridor, surveyed, thresholds": [partial(copy_of, "corridor", settings=THRESHOLDS)],
}


def beside_truth(truth, out):
    """The unhindered runs whose true style is clear, with the truth in `*_true`."""
    true = pl.read_parquet(truth / "runs.parquet").with_columns(col("train_id", "route", "style").cast(pl.String))
    free = col("lost_s") <= 1 if "lost_s" in true.columns else ~col("hindered")
    if "traction_j_per_kg" not in true.columns:
        true = true.with_columns(traction_j_per_kg=pl.lit(None, pl.Float64))
    true = true.filter(free, col("style") != "borderline")
    return Runs.load(out).join(true, on=["train_id", "service_date", "route"], suffix="_true")


def figures_of(runs):
    return runs.select(**{title: figure for title, (figure, _, _) in FIGURES.items()})


def _analysed(make):
    with TemporaryDirectory() as scratch:
        raw, truth = make(Path(scratch))
        return beside_truth(truth, analyse(raw))


def _cell(values, high_is_good, form):
    if not values.count():
        return ""
    worst = values.min() if high_is_good else values.max()
    return form.format(values.median()) + (f" ({form.format(worst)})" if len(values) > 1 else "")


def _calibration(runs):
    probability = col("green_probability")
    band = pl.sum_horizontal(probability > bound for bound in PROBABILITY_BOUNDS)
    by_band = runs.drop_nulls("green_probability").group_by(band=band)
    return by_band.agg(pl.len(), stated=probability.mean(), green=(col("style_true") == "green").mean()).sort("band")


def main():
    print("| generated input |", " | ".join(FIGURES), "|\n|" + " --- |" * (len(FIGURES) + 1))
    of_random_railways = []
    for name, makers in CASES.items():
        lines = [_analysed(make) for make in makers]
        figures = pl.concat(map(figures_of, lines))
        cells = (_cell(figures[title], *how) for title, (_, *how) in FIGURES.items())
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
        if "random" in name:
            of_random_railways += [line.select("green_probability", "style_true") for line in lines]
    print("`green_probability` on the random railways:", _calibration(pl.concat(of_random_railways)))
    with TemporaryDirectory() as scratch:
        pairs = styles_of_thinned_boston(Path(scratch))
    print("Boston, styles with all fixes and with half:", dict(Counter(pairs.rows())))


if __name__ == "__main__":
    main()
