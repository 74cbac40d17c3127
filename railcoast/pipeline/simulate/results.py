"""What `simulate` and `advise` give back, and how it is written."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.physics import JOULES_PER_KWH
from railcoast.pipeline.simulate.batch import Drivers, Traces
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.tables.routes import Routes
from railcoast.pipeline.tables.runs import PHASES
from railcoast.pipeline.tables.simulation import Advice, Profiles, SimulatedRuns

Joules = TypeVar("Joules", Floats, pl.Expr)

PROFILE_ROWS = 2_000_000
PROFILE_RUNS = 10_000
HABITS = ("traction_share", "cruise_margin_ms", "cruise_speed_ms", "braking_ms2", "brake_start_m")
"""The fields of a driver that the table of runs shows."""


@dataclass(frozen=True)
class Simulation:
    """The tables of one simulation."""

    route: str
    consist: str
    track: pl.DataFrame
    """`position_m`, `height_m` and `limit_ms`, as they were read."""
    runs: pl.DataFrame
    """One row per run: its driver, running time and energy."""
    profiles: pl.DataFrame
    """Time, speed, phase and energy along the track, for up to 10,000 runs."""
    fastest: pl.DataFrame
    """The profile of the fastest run, for comparison."""
    assumed: tuple[str, ...]
    """What the files left open, in plain words."""
    advice: pl.DataFrame | None = None
    """From `advise`: one row per delay at departure."""

    def write(self, out: Path | str) -> None:
        """Write the tables and `report.html` into the folder `out`."""
        from railcoast.pipeline.report.page import write_page
        from railcoast.pipeline.simulate.page import page

        out = Path(out)
        if Routes.path(out).exists():
            raise InputError(out, "this folder holds the measured `runs.parquet`", "Give another --out")
        try:
            with ThreadPoolExecutor(1) as background:
                profiles = background.submit(Profiles.publish, self.profiles, out)
                SimulatedRuns.publish(self.runs, out)
                if self.advice is not None:
                    Advice.publish(self.advice, out)
                write_page(page(self), out / "report.html")
            profiles.result()
        except OSError as error:
            raise InputError(out, f"cannot write here: {error.strerror or error}", "Give another --out") from None


def track_table(track: Track) -> pl.DataFrame:
    points = pl.DataFrame({"position_m": track.position_m, "height_m": track.height_m, "limit_ms": track.limit_ms})
    return points.with_columns(pl.col("limit_ms").replace(np.inf, None))


def run_table(traces: Traces, drivers: Drivers, kinds: pl.Series, delay_s: Floats, coast_m: Floats) -> pl.DataFrame:
    habits = {name: drivers[name] for name in HABITS}
    runs = pl.DataFrame(
        {
            "run": np.arange(len(drivers)),
            "driver_type": kinds,
            "departure_delay_s": delay_s,
            "running_time_s": traces.running_time_s,
            "coast_start_m": coast_m,
            **habits,
            **_energies(traces.drawn_j[:, -1], traces.regenerated_j[:, -1]),
        }
    )
    return SimulatedRuns.conform(runs.with_columns(pl.selectors.float().replace([np.inf, -np.inf], None)))


def profile_nodes(grid: Grid, runs: int) -> Ints:
    """Every node if that gives a table of moderate size, else evenly spread ones and the stops."""
    count = len(grid.position_m)
    stops = np.flatnonzero(np.diff(grid.position_m) == 0)
    spread = np.linspace(0, count - 1, min(count, PROFILE_ROWS // runs)).round().astype(np.int64)
    return np.unique(np.concatenate([spread, stops, stops + 1]))


def profile_table(traces: Traces, runs: int) -> pl.DataFrame:
    """The first `runs` of the traces."""
    limit_ms = traces.grid.limit_ms
    cell = np.minimum(traces.nodes, len(limit_ms) - 1)
    names = ("time_s", "speed_ms", "phase", "drawn_j", "regenerated_j")
    points = pl.DataFrame({name: getattr(traces, name)[:runs].ravel() for name in names})
    row = pl.int_range(pl.len())
    run, node = row // len(cell), row % len(cell)
    return points.select(
        run=run,
        position_m=pl.lit(pl.Series(traces.position_m)).gather(node),
        time_s="time_s",
        speed_ms="speed_ms",
        limit_ms=pl.lit(pl.Series(limit_ms[cell])).gather(node),
        phase=pl.lit(pl.Series(PHASES)).gather(pl.col("phase").cast(pl.UInt32)),
        **_energies(pl.col("drawn_j"), pl.col("regenerated_j")),
    )


def _energies(drawn_j: Joules, regenerated_j: Joules) -> dict[str, Joules]:
    joules = {"energy_kwh": drawn_j - regenerated_j, "drawn_kwh": drawn_j, "regenerated_kwh": regenerated_j}
    # Multiplying rounds alike in numpy and polars, so a run's total equals the end of its profile to the last digit.
    return {name: energy_j * (1 / JOULES_PER_KWH) for name, energy_j in joules.items()}
