"""Knots: the fixes of each run, averaged until they lie some seconds apart, and how noisy their speeds are."""

import math
from typing import NamedTuple

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints, compiled
from railcoast.pipeline.runs.flat import rows_of, run_of_rows, spread_sample, sum_by_run

KNOT_SPAN_S = 5.5  # over less time, the noise of a speed hides what a coasting takes from it
LEAST_NOISE_MS = 0.03  # of the best receivers
USUAL_NOISE_MS, USUAL_DERIVED_NOISE_MS = 0.12, 0.4  # whole km/h from a receiver; positions 5 m off, 10 s apart
USUAL_WEIGHT = 5  # in knots
DERIVED_FACTOR = 1.5  # speeds from positions share their errors with their neighbours, which hides a part of them
GENTLE_MS2 = 0.13  # more than a rolling train gains or loses on all but steep track
SMALLER_SHARE, SMALLER_RMS = 0.7, 0.5568  # the smaller 70% of standard normal values have this root mean square
MOST_RUNS = 200  # enough to measure the noise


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

    def accel_ms2(self) -> Floats:
        """The mean acceleration over each interval."""
        return self.steps(self.speed_ms) / np.maximum(self.steps(self.time_s), 1e-3)

    def sum_by_run(self, values: Floats | Flags) -> Floats:
        return sum_by_run(self.offsets, values)

    def means(self, values: Floats) -> Floats:
        return values - self.steps(values) / 2


def knots_of(offsets: Ints, time_s: Floats, position_m: Floats, speed_ms: Floats, derived: Flags) -> tuple[Knots, Ints]:
    """Also returns each knot's first fix. `derived` says which runs have their speed from positions."""
    opens_knot = np.zeros(len(time_s), dtype=bool)
    _mark_knots(offsets, time_s, opens_knot)
    starts = np.flatnonzero(opens_knot)
    if len(starts) < len(time_s):
        sizes = np.diff(starts, append=len(time_s))
        time_s, position_m, averaged_ms = (np.add.reduceat(v, starts) / sizes for v in (time_s, position_m, speed_ms))
    else:
        averaged_ms = speed_ms
    knots = Knots(np.searchsorted(starts, offsets), time_s, position_m, averaged_ms, np.zeros(len(derived)))
    for kind in np.unique(derived):
        sample, _ = knots.of(spread_sample(np.flatnonzero(derived == kind), MOST_RUNS))
        knots.noise_ms[derived == kind] = _speed_noise_ms(sample, kind)
    return knots, starts


@compiled
def _mark_knots(offsets: Ints, time_s: Floats, opens_knot: Flags) -> None:
    """A departure and an arrival are knots by themselves."""
    for run in range(len(offsets) - 1):
        departure, arrival = offsets[run], offsets[run + 1] - 1
        opened_s = 0.0
        for i in range(departure, arrival + 1):
            if i <= departure + 1 or i == arrival or time_s[i] - opened_s >= KNOT_SPAN_S:
                opens_knot[i], opened_s = True, time_s[i]


def _speed_noise_ms(knots: Knots, derived: bool) -> float:
    """From how far a speed lies off the line between its neighbours, where the train neither powers nor brakes.

    Elsewhere the bends of the speed curve would pass for noise. With few such knots the usual noise counts too.
    """
    time_s, speed_ms, run = knots.time_s, knots.speed_ms, run_of_rows(knots.offsets)
    knot = np.flatnonzero(run[:-4] == run[4:]) + 2

    def gentle(start: Ints, end: Ints) -> Flags:
        return np.abs(speed_ms[end] - speed_ms[start]) < GENTLE_MS2 * (time_s[end] - time_s[start])

    # Judged over two intervals at a time, so that the noise itself hardly decides.
    calm = gentle(knot - 2, knot) & gentle(knot - 1, knot + 1) & gentle(knot, knot + 2)
    knot = knot[calm & (speed_ms[knot - 1] > 0) & (speed_ms[knot + 1] > 0)]
    usual_ms = USUAL_DERIVED_NOISE_MS if derived else USUAL_NOISE_MS
    if not len(knot):
        return usual_ms
    share = (time_s[knot] - time_s[knot - 1]) / (time_s[knot + 1] - time_s[knot - 1])
    between_ms = (1 - share) * speed_ms[knot - 1] + share * speed_ms[knot + 1]
    miss_ms = np.abs(speed_ms[knot] - between_ms) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    # The smaller misses, as the larger ones hold the driver's corrections.
    smaller_ms = np.sort(miss_ms)[: math.ceil(SMALLER_SHARE * len(knot))]
    measured_ms = np.sqrt(np.mean(smaller_ms**2)) / SMALLER_RMS
    measured_ms *= DERIVED_FACTOR if derived else 1
    pooled_ms = (len(knot) * measured_ms + USUAL_WEIGHT * usual_ms) / (len(knot) + USUAL_WEIGHT)
    return float(max(pooled_ms, _rounding_ms(speed_ms), LEAST_NOISE_MS))


def _rounding_ms(speed_ms: Floats) -> float:
    """Speeds in whole units look noiseless while they stay the same."""
    levels_ms = np.unique(speed_ms.round(3))
    return float(np.quantile(np.diff(levels_ms), 0.25) / np.sqrt(12)) if len(levels_ms) > 20 else 0.0
