"""Does the predicted saving come true? `python -m benchmarks.savings [SEEDS]`.

Generated days are analysed, and then generated again with the same delays, loads and wind, but with drivers who
follow the published cards. Those drivers have the true train, and the cards only the fitted one.
"""

import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.product import ROOT
from benchmarks.scoring import analyse
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.simulate.nightly import simulate_routes
from railcoast.pipeline.simulate.tools import generate
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.savings import SavingTotals
from railcoast.pipeline.tables.simulation import LineCards

EXAMPLES = ROOT / "examples/simulate"
SHORT_TRACK = "position_m,limit_kmh,height_m\n0,80,0\n900,120,2\n3000,120,14\n5200,60,6\n6000,,6\n"
SHORT_DRIVERS = """planned_running_time_s = 330
departure_delay_s = { exponential = 25 }
[[types]]
name = "sporty"
traction_share = { uniform = [0.6, 1.0] }
cruise_margin_kmh = { uniform = [0, 8] }
drift_kmh = { uniform = [0, 5] }
braking_share = { uniform = [0.7, 1.1] }
"""


@dataclass(frozen=True)
class Trial:
    """Shares of the traction energy at the wheel."""

    predicted: float
    low: float
    high: float
    measured: float
    """As the two nights measure it."""
    true: float
    """As the generator knows it, for the same runs."""
    left: float
    """The saving that is predicted for the drivers who follow the advice."""


def generated_runs(folder: Path, recording: str, *, short: bool = False, **options: int) -> Path:
    """Generate `folder/raw` on the sample's line, or on a short hilly one, and publish its runs in `folder/out`."""
    folder.mkdir(parents=True)
    track, drivers = EXAMPLES / "Heath-Vale.csv", EXAMPLES / "drivers.toml"
    if short:
        (track := folder / "Hill-Dale.csv").write_text(SHORT_TRACK)
        (drivers := folder / "drivers.toml").write_text(SHORT_DRIVERS)
    (folder / "recording.toml").write_text(recording)
    stock = EXAMPLES / "rolling_stock.csv"
    generate(
        track, stock, drivers, folder / "raw", recording=folder / "recording.toml", truth=folder / "truth", **options
    )
    return analyse(folder / "raw")


def predicted(out: Path, settings: Settings) -> dict:
    """Publish the cards, and give the network's row of `saving_totals`."""
    tables = simulate_routes(Inputs(out.with_name("raw"), out, settings))
    LineCards.publish(tables[LineCards], out)
    totals = tables[SavingTotals].filter(scope="network", make_up_delay=settings.simulation.make_up_delay)
    return totals.row(0, named=True)


def training(out: Path, make_up_delay: bool) -> str:
    return f"[training]\ncards = '{LineCards.path(out)}'\nmake_up_delay = {str(make_up_delay).lower()}\n"


def trial(folder: Path, settings: Settings, **options) -> Trial:
    before = generated_runs(folder / "before", "", **options)
    saving = predicted(before, settings)
    after = generated_runs(folder / "after", training(before, settings.simulation.make_up_delay), **options)
    free = Runs.load(before).filter(~pl.col("reject_reasons").list.contains("hindered"))
    truths = [pl.read_parquet(out.with_name("truth") / "runs.parquet") for out in (before, after)]
    measured, true = _fall(free, Runs.load(before), Runs.load(after)), _fall(free, *truths)
    shares = (saving[f"saving_{part}share"] for part in ("", "low_", "high_"))
    return Trial(*shares, measured, true, left=predicted(after, settings)["saving_share"])


def _fall(runs: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame) -> float:
    """The share by which the traction energy of these runs falls, each weighted by the mass of its consist."""
    keys = ["train_id", "service_date"]
    both = runs.select(*keys, mass=pl.col("energy_kwh") / pl.col("traction_j_per_kg"))
    for name, table in (("before", before), ("after", after)):
        both = both.join(table.select(*keys, pl.col("traction_j_per_kg").alias(name)), on=keys).drop_nulls()
    return 1 - both["after"].dot(both["mass"]) / both["before"].dot(both["mass"])


def main(seeds: int) -> None:
    print("line    make_up_delay  seed  predicted (95% interval)  measured   true  left")
    for short in (False, True):
        for make_up_delay in (True, False):
            for seed in range(seeds):
                with TemporaryDirectory() as folder:
                    settings = Settings(simulation={"make_up_delay": make_up_delay})
                    one = trial(Path(folder), settings, short=short, days=10, seed=seed)
                print(
                    f"{'6 km' if short else '20 km':7} {make_up_delay!s:14} {seed:4}  {one.predicted:6.1%} "
                    f"({one.low:5.1%} to {one.high:5.1%})  {one.measured:8.1%} {one.true:6.1%} {one.left:5.1%}",
                    flush=True,
                )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
