"""Knots: the fixes of each run, averaged until they lie some seconds apart, and how noisy their speeds are."""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled
from railcoast.pipeline.runs.flat import median_by_run, rows_of, run_of_rows, spread_sample

KNOT_SPAN_S = 5.5
LEAST_NOISE_MS = 0.03
UNKNOWN_NOISE_MS = 0.3
MOST_RUNS = 200


class Knots(NamedTuple):
    """A run's first and last knot are its departure and arrival. Interval `i` ends at knot `i`."""

    offsets: Ints
    time_s: Floats
    position_m: Floats
    speed_ms: Floats
    noise_ms: Floats  # per run

    def of(self, runs: Ints) -> tuple["Knots", Ints]:
        """The knots of some runs, and their rows."""
        rows, offsets = rows_of(self.offsets, runs)
        return Knots(offsets, self.time_s[rows], self.position_m[rows], self.speed_ms[rows], self.noise_ms[runs]), rows

    def steps(self, values: Floats) -> Floats:
        """The change of a value over each interval; zero at a departure."""
        change = np.empty_like(values)
        np.subtract(values[1:], values[:-1], out=change[1:])
        change[self.offsets[:-1]] = 0
        return change

    def means(self, values: Floats) -> Floats:
        return values - self.steps(values) / 2


def knots_of(offsets: Ints, time_s: Floats, position_m: Floats, speed_ms: Floats, derived: Flags) -> tuple[Knots, Ints]:
    """Also returns each knot's first fix. `derived` says which runs have their speed from positions."""
    starts = _knot_starts(offsets, time_s)
    if len(starts) < len(time_s):
        sizes = np.diff(starts, append=len(time_s))
        time_s, position_m, averaged_ms = (np.add.reduceat(v, starts) / sizes for v in (time_s, position_m, speed_ms))
    else:
        averaged_ms = speed_ms
    knots = Knots(np.searchsorted(starts, offsets), time_s, position_m, averaged_ms, np.zeros(len(derived)))
    for kind in np.unique(derived):
        sample, _ = knots.of(spread_sample(np.flatnonzero(derived == kind), MOST_RUNS))
        knots.noise_ms[derived == kind] = _speed_noise_ms(sample)
    return knots, starts


@compiled
def _knot_starts(offsets: Ints, time_s: Floats) -> Ints:
    starts, count = np.empty(len(time_s), dtype=np.int64), 0
    for run in range(len(offsets) - 1):
        first, last = offsets[run], offsets[run + 1] - 1
        for i in range(first, last + 1):
            if i <= first + 1 or i == last or time_s[i] - time_s[starts[count - 1]] >= KNOT_SPAN_S:
                starts[count], count = i, count + 1
    return starts[:count]


def _speed_noise_ms(knots: Knots) -> float:
    """From how far a speed lies off the line between its neighbours, in the steadier runs."""
    time_s, speed_ms, run = knots.time_s, knots.speed_ms, run_of_rows(knots.offsets)
    miss_ms = np.full(len(run), np.nan)
    inner = np.flatnonzero((run[:-2] == run[2:]) & (speed_ms[:-2] > 0) & (speed_ms[2:] > 0)) + 1
    share = (time_s[inner] - time_s[inner - 1]) / (time_s[inner + 1] - time_s[inner - 1])
    between_ms = (1 - share) * speed_ms[inner - 1] + share * speed_ms[inner + 1]
    miss_ms[inner] = np.abs(speed_ms[inner] - between_ms) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    if len(inner) < 5:
        return UNKNOWN_NOISE_MS
    typical_ms = float(np.nanquantile(median_by_run(knots.offsets, miss_ms), 0.25)) / 0.6745
    # Speeds in whole units look noiseless while they stay the same.
    levels_ms = np.unique(speed_ms[inner].round(3))
    rounding_ms = float(np.quantile(np.diff(levels_ms), 0.25)) / np.sqrt(12) if len(levels_ms) > 20 else 0.0
    return float(max(typical_ms, rounding_ms, LEAST_NOISE_MS))
