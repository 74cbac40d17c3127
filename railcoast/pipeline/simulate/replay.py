"""Measured runs driven again in the simulator, to calibrate it on some days and to check it on the others.

A replayed run has its own share of traction, top speed and braking rate, and uses no traction where the measured run
used none. What is left of the difference in time and energy is the error of the model: the train, its resistance,
the heights and the limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.simulate.batch import LAST_NODE, Coasting, Traces, drive, drivers
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.measured import PERCENTILES, Service
from railcoast.pipeline.simulate.train import Train
from railcoast.pipeline.split import Columns

PACES = np.array([0.7, 1.0, 1.4])
"""The factors on traction and braking that are tried. A model that needs more is wrong, and fails its check."""

CALIBRATION_RUNS = 24
"""Of a route. Chosen so that the median of their time errors is known to about a quarter of their spread."""

FEWEST_CHECKED = 4
"""Fewer held-back runs give no error."""

MISPLACED_MS = 0.5
"""A phase that ends further above the limit than this is taken to end on the other side of a sign."""


@dataclass(frozen=True)
class Model:
    """A service, with the train and the grid that stand for it."""

    service: Service
    train: Train
    grid: Grid

    def replay(self, slots: Ints, pace: Floats | float, nodes: Ints = LAST_NODE) -> Traces:
        """Drive these runs of the sample, with their traction and braking times `pace`."""
        sample, phases = self.service.sample, self.service.phases
        records = drivers(
            len(slots),
            self.train,
            traction_share=pace * sample["traction_share"][slots],
            braking_ms2=pace * sample["braking_ms2"][slots],
            cruise_margin_ms=self.margin_ms[slots],
            cruise_speed_ms=sample["top_speed_ms"][slots],
        )
        owner, start_m, end_m = (phases[name][phases["idle"]] for name in ("slot", "start_m", "end_m"))
        coasting = coasting_over(owner, start_m, end_m, slots, self.grid.position_m)
        return drive(self.grid, self.train, records, coasting, nodes)

    @cached_property
    def margin_ms(self) -> Floats:
        """How far each run keeps below every limit: its cruising margin, unless it came nearer to one elsewhere."""
        phases, margin_ms = self.service.phases, self.service.sample["cruise_margin_ms"].copy()
        limit_ms = self.grid.limit_ms.take(self.grid.position_m.searchsorted(phases["end_m"]) - 1, mode="clip")
        below_ms = limit_ms - phases["end_speed_ms"]
        # The end of a coast or a braking shows the speed that the driver chose for the limit there.
        telling = phases["idle"] & (below_ms > -MISPLACED_MS)
        np.minimum.at(margin_ms, phases["slot"][telling], below_ms[telling].clip(0))
        return margin_ms


def coasting_over(owner: Ints, start_m: Floats, end_m: Floats, runs: Ints, node_m: Floats) -> Coasting:
    """Any stretches without traction, as one coasting window for each cell between the nodes.

    Stretch `k` belongs to run `owner[k]`. They are sorted by owner and position.
    The result has a row for each of `runs`.
    """
    # All runs lie end to end on one axis, so that one interpolation serves them all.
    length_m = node_m[-1]
    bounds_m = owner[:, None] * length_m + np.column_stack([start_m, end_m]).clip(0, length_m)
    axis_m = np.maximum.accumulate(np.append(0.0, bounds_m))
    is_idle = np.arange(len(axis_m) - 1) % 2
    idle_so_far_m = np.append(0.0, np.cumsum(np.diff(axis_m) * is_idle))
    idle_m = np.diff(np.interp(runs[:, None] * length_m + node_m, axis_m, idle_so_far_m))
    return Coasting(node_m[1:] - idle_m, node_m[1:])


def calibrated_pace(models: Sequence[Model]) -> float:
    """The factor on traction and braking at which the median calibration run takes its measured time."""
    slots = [np.flatnonzero(~model.service.sample["checks"]) for model in models]
    step = max(1, sum(map(len, slots)) // CALIBRATION_RUNS)
    ratios = []
    for model, own in zip(models, (own[::step] for own in slots), strict=True):
        traces = model.replay(np.tile(own, len(PACES)), PACES.repeat(len(own)))
        ratios.append(traces.running_time_s.reshape(len(PACES), -1) / model.service.sample["running_time_s"][own])
    ratio = np.median(np.hstack(ratios), axis=1)
    # Running time is about linear in 1 / pace.
    return round(float(1 / np.interp(1, ratio[::-1], 1 / PACES[::-1])), 6) if np.isfinite(ratio).all() else 1.0


@dataclass(frozen=True)
class Check:
    """The errors on the runs that were held back, as shares. NaN where those runs are too few."""

    runs: int
    time_error: float
    """The largest among the `PERCENTILES` of running time."""
    time_bias: float
    """Simulated over measured running time of the median run, less 1."""
    energy_error: float
    """Simulated over measured total energy, less 1, with the energy factor of the calibration runs."""


def check(replayed: Columns) -> Check:
    """`replayed` has the sample's columns, with `simulated_s` and `simulated_j_per_kg` beside them."""
    held_back = replayed["checks"]
    measured_s, simulated_s = replayed["running_time_s"][held_back], replayed["simulated_s"][held_back]
    if len(measured_s) < FEWEST_CHECKED:
        return Check(len(measured_s), np.nan, np.nan, np.nan)
    measured_at, simulated_at = np.percentile([measured_s, simulated_s], PERCENTILES, axis=1).T
    return Check(
        runs=len(measured_s),
        time_error=np.abs(simulated_at / measured_at - 1).max(),
        time_bias=float(np.median(simulated_s / measured_s)) - 1,
        energy_error=energy_factor(replayed, ~held_back) / energy_factor(replayed, held_back) - 1,
    )


def energy_factor(replayed: Columns, chosen: np.ndarray | bool = True) -> float:
    """Measured over simulated traction energy of the chosen runs. NaN where none has a measured energy."""
    known = chosen & (replayed["traction_j_per_kg"] > 0)
    if not known.any():
        return np.nan
    return float(replayed["traction_j_per_kg"][known].sum() / replayed["simulated_j_per_kg"][known].sum())
