"""Time of the statistical tables on generated runs: `python -m benchmarks.fits`."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.generated import runs as generated
from benchmarks.generated.runs import STEPS
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs

ROUTES_AND_RUNS_EACH = ((300, 250), (4, 187_500))
STRETCHES = [("accelerate", 80, 25), ("cruise", 200, 25), ("coast", 40, 24), ("brake", 20, 15)] * 3 + [("brake", 30, 0)]


def main() -> None:
    for routes, each in ROUTES_AND_RUNS_EACH:
        with TemporaryDirectory() as scratch:
            folder, runs = Path(scratch), generated.unrelated_runs(np.random.default_rng(1), routes, each)
            generated.night(folder, runs, generated.phases(runs, STRETCHES))  # also compiles
            print(f"{routes} routes, {len(runs):,} runs, {len(runs) * len(STRETCHES):,} phases")
            for step in STEPS:
                started = time.perf_counter()
                for table, frame in step.compute(Inputs(folder, folder, Settings())).items():
                    table.publish(frame, folder)
                print(f"  {step.name:<10} {time.perf_counter() - started:5.2f} s")


if __name__ == "__main__":
    main()
