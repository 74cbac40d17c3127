"""Is a change of driving on a known date found, and none where there is none? `python -m benchmarks.changes [SEEDS]`.

First from generated fixes, where a share of the drivers follows the advice from the eighth day on. Then from generated
runs, often enough to count the false alarms while delays, consists and weather change on that date.
"""

import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.generated import runs as generated
from benchmarks.savings import generated_runs, predicted, training
from railcoast.pipeline.fit.progress import progress
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.journeys import RunLabels
from railcoast.pipeline.tables.progress import Changes
from railcoast.pipeline.tables.runs import Runs

TRAINING = date(2024, 3, 11)
SETTINGS = Settings(report={"changes": {"Training": TRAINING}})
TRIALS = 400


def confounded_runs(
    rng: np.random.Generator, effect_j_per_kg: float = 0, days: int = 14, daily: int = 30
) -> pl.DataFrame:
    """From the training on, trains leave later and are longer. Only `effect_j_per_kg` is a change in driving."""
    day = np.repeat(np.arange(days), daily)
    after, count = day >= days // 2, len(day)
    delay_s = rng.exponential(np.where(after, 80, 40))
    long = rng.random(count) < np.where(after, 0.7, 0.3)
    weather = rng.normal(0, 25, days)[day]
    green = rng.random(count) < np.where(delay_s < 60, 0.8, 0.3)
    energy = 2000 + 2 * delay_s.clip(0, 180) - 500 * long + weather + rng.normal(0, 60, count) + effect_j_per_kg * after
    start = pl.lit(TRAINING).cast(pl.Datetime("us", "UTC"))
    return generated.runs(
        count,
        departure=generated.after(start, pl.lit(pl.Series((day - days // 2) * 86_400.0 + 40_000))),
        departure_delay_s=delay_s,
        arrival_delay_s=delay_s + rng.normal(0, 30, count),
        consist=np.where(long, "long", "short"),
        style=np.where(green, "green", "sporty"),
        running_time_s=1300 - 30 * long + rng.normal(0, 20, count),
        traction_j_per_kg=energy,
    )


def changes(runs: pl.DataFrame) -> pl.DataFrame:
    return progress(runs.lazy(), RunLabels.create_empty().lazy(), SETTINGS)[Changes].filter(scope="network")


def from_fixes(folder: Path, seed: int) -> None:
    usual = generated_runs(folder / "usual", "", days=14, seed=seed)
    predicted(usual, Settings())
    for share in (0, 0.5, 1):
        recording = f"{training(usual, make_up_delay=False)}first_date = {TRAINING}\nshare = {share}\n"
        out = generated_runs(folder / str(share), recording, days=14, seed=seed) if share else usual
        found = changes(Runs.load(out))
        energy = found.filter(figure="traction_j_per_kg").row(0, named=True)
        effect, low, high = (energy[f"effect{end}"] / energy["mean_before"] for end in ("", "_low", "_high"))
        clear = ", ".join(found.filter("significant")["figure"]) or "nothing"
        print(f"seed {seed}, {share:.0%} trained: energy {effect:.1%} ({low:.1%} to {high:.1%}); found {clear}")


def main(seeds: int) -> None:
    for seed in range(seeds):
        with TemporaryDirectory() as folder:
            from_fixes(Path(folder), seed)
    rng = np.random.default_rng(1)
    trials = [changes(confounded_runs(rng)) for _ in range(TRIALS)]
    rows = pl.concat(trials).filter("enough")
    covered = (rows["effect_low"] <= 0) & (rows["effect_high"] >= 0)
    alarms = np.mean([trial["significant"].any() for trial in trials])
    print(f"No change, {TRIALS} trials: {alarms:.1%} find one, and {covered.mean():.1%} of the intervals hold 0")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
