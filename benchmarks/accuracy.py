"""The accuracy figures of docs/method.md: `python -m benchmarks.accuracy`. Needs the test data in ../shared."""

import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from polars import col

from pipeline.tables.runs import Runs
from tests.analysis import analyse, figures
from tests.simulate.lines import LIGHT_TRAINS, flat, generate, hilly, line
from tests.support import shared

WORST = {
    "running time": ("running time, s", max, "{:.1f}"),
    "style": ("style right", min, "{:.1%}"),
    "start, median error s": ("coasting start, median s", max, "{:.1f}"),
    "p90": ("p90 s", max, "{:.1f}"),
    "fixes": ("fixes right", min, "{:.1%}"),
    "resistance": ("resistance off", max, "{:.1%}"),
}


def copy_of(name: str, folder: Path, without: tuple[str, ...] = (), settings: str = "") -> tuple[Path, Path]:
    raw = folder / "raw"
    ignore = shutil.ignore_patterns(*without)
    shutil.copytree(shared(f"data/{name}/raw"), raw, ignore=ignore, copy_function=shutil.copyfile)
    with (raw / "settings.toml").open("a") as file:
        file.write(settings)
    return raw, shared(f"data/{name}/truth")


def random_line(seed: int, folder: Path, **options: object) -> tuple[Path, Path]:
    """18 to 40 km of gradients up to 12‰, with coasting points 4 to 10 km before the end."""
    random = np.random.default_rng(seed)
    length_m = 1000 * int(random.integers(18, 41))
    breaks_m = np.append(0, np.cumsum(random.uniform(600, 3000, 70)))
    height_m = np.append(0, np.cumsum(random.normal(0, 0.004, 70).clip(-0.012, 0.012) * np.diff(breaks_m)))
    limits_kmh = {0: 60, 600: random.choice([130, 140, 160]), length_m - 800: 60}
    track = line(length_m, limits_kmh, lambda at_m: np.interp(at_m, breaks_m, height_m))
    coast_km = length_m / 1000 - 10, length_m / 1000 - 4
    return generate(folder, track, trains=LIGHT_TRAINS, coast_km=coast_km, days=14, seed=seed, **options)


NO_TRACKS = {"without": ("tracks",)}
CASES = {
    "corridor": [partial(copy_of, "corridor")],
    "corridor, thresholds": [partial(copy_of, "corridor", settings='\n[phases]\nmethod = "thresholds"\n')],
    "corridor, no tracks": [partial(copy_of, "corridor", **NO_TRACKS)],
    "flat": [flat],
    "hilly": [hilly],
    "hilly, no tracks": [partial(hilly, **NO_TRACKS)],
    "hilly, two peaks": [partial(hilly, two_peaks=True)],
    "hilly, whole mph": [partial(hilly, speed_step_kmh=1.609)],
    "hilly, no speeds": [partial(hilly, speed=False)],
    **{f"hilly, every {seconds} s": [partial(hilly, interval_s=seconds)] for seconds in (1, 20, 30)},
    "ten random lines": [partial(random_line, seed) for seed in range(10)],
    "the same, no tracks": [partial(random_line, seed, **NO_TRACKS) for seed in range(10)],
}


def scores(make: partial[tuple[Path, Path]]) -> list[float]:
    """Of the worse direction, consist and speed."""
    with TemporaryDirectory() as scratch:
        raw, truth = make(Path(scratch))
        found = figures(truth, analyse(raw), "runs", "phases", "resistance")
    return [worst(value for name, value, *_ in found if part in name) for part, (_, worst, _) in WORST.items()]


def thinned_boston() -> str:
    with TemporaryDirectory() as scratch:
        raw, _ = copy_of("boston", Path(scratch))
        whole = Runs.load(analyse(raw)).drop_nulls("style")
        fixes = pl.read_parquet(raw / "gps").unique(["vehicle_id", "vehicle_timestamp"]).sort("vehicle_timestamp")
        shutil.rmtree(raw / "gps")
        every_other = fixes.filter(pl.int_range(pl.len()).over("vehicle_id") % 2 == 0)
        every_other.write_parquet(raw / "gps/thinned.parquet", mkdir=True)
        thinned = Runs.load(analyse(raw))
    same_run = (col("departure") - col("departure_right")).abs() < pl.duration(minutes=2)
    both = whole.join(thinned, on=["train_id", "route"]).filter(same_run).drop_nulls("style_right")
    changed = (both["style"] != both["style_right"]).sum()
    return f"Boston: {whole.height} runs have a style; with half the fixes {both.height} do, and {changed} changed it"


def main() -> None:
    print("| input |", " | ".join(title for title, _, _ in WORST.values()), "|\n|" + " --- |" * (len(WORST) + 1))
    for name, makers in CASES.items():
        cells = []
        for values, (_, worst, form) in zip(np.array(list(map(scores, makers))).T, WORST.values(), strict=True):
            cells.append(form.format(np.median(values)) + (f" ({form.format(worst(values))})" * (len(values) > 1)))
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    print(thinned_boston())


if __name__ == "__main__":
    main()
