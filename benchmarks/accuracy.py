"""The accuracy figures of docs/method.md: `python -m benchmarks.accuracy`. Needs the test data in ../shared."""

from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.generated.tracks import LIGHT_TRAINS, flat, generate, hilly, make_track
from benchmarks.scoring import analyse, copy_of, figures, styles_of_thinned_boston

WORST = {
    "running time": ("running time, s", max, "{:.1f}"),
    "style": ("style right", min, "{:.1%}"),
    "start, median error s": ("coasting start, median s", max, "{:.1f}"),
    "p90": ("p90 s", max, "{:.1f}"),
    "fixes": ("fixes right", min, "{:.1%}"),
    "resistance": ("resistance off", max, "{:.1%}"),
}


def random_line(seed: int, folder: Path, **options: object) -> tuple[Path, Path]:
    """18 to 40 km of gradients up to 12‰, with coasting points 4 to 10 km before the end."""
    random = np.random.default_rng(seed)
    length_m = 1000 * int(random.integers(18, 41))
    breaks_m = np.append(0, np.cumsum(random.uniform(600, 3000, 70)))
    height_m = np.append(0, np.cumsum(random.normal(0, 0.004, 70).clip(-0.012, 0.012) * np.diff(breaks_m)))
    limits_kmh = {0: 60, 600: random.choice([130, 140, 160]), length_m - 800: 60}
    track = make_track(length_m, limits_kmh, lambda at_m: np.interp(at_m, breaks_m, height_m))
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


def main() -> None:
    print("| input |", " | ".join(title for title, _, _ in WORST.values()), "|\n|" + " --- |" * (len(WORST) + 1))
    for name, makers in CASES.items():
        cells = []
        for values, (_, worst, form) in zip(np.array(list(map(scores, makers))).T, WORST.values(), strict=True):
            cells.append(form.format(np.median(values)) + (f" ({form.format(worst(values))})" * (len(values) > 1)))
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    with TemporaryDirectory() as scratch:
        pairs = styles_of_thinned_boston(Path(scratch))
    print("Boston, styles with all fixes and with half:", dict(Counter(pairs.rows())))


if __name__ == "__main__":
    main()
