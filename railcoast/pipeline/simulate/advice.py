"""The way of driving that needs least energy for a running time.

Optimal control says what such a run looks like: full traction, one cruising speed, and coasting before every place
where the brakes would be used. The optimiser minimises energy plus λ times the running time. For a given λ the cruising
speed follows from a formula, and each coasting point from a search. Falling values of λ give a ladder of ever slower
plans, and the plan for a given time lies between two rungs.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railcoast.pipeline.compiled import Floats, compiled
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.simulate.batch import Coasting, Drivers, Traces, drive, drivers, solve
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.motion import DRAWN_J, REGENERATED_J, TIME_S, Driver, drive_one, empty_trace
from railcoast.pipeline.simulate.train import CompiledTrain, Train

MAX_BRAKINGS_TIMES_KM = 200_000
SLOWEST_MS = 1.0
SHORTEST_COAST_M = 100.0
"""Less is not worth a row on a driver's card."""


@dataclass(frozen=True)
class Search:
    """How thoroughly to look."""

    first_price: float
    """The first λ, in units of the braking power at the top speed. At 4 a plan hardly coasts."""
    price_ratio: float
    trials: int
    """Coasting points tried before each braking, before the best is refined."""
    refinements: int
    halvings: int
    compared_runs: int
    """Runs of today's drivers that each row of a card is compared with."""


THOROUGH = Search(first_price=4, price_ratio=1.25, trials=12, refinements=6, halvings=14, compared_runs=200)
QUICK = Search(first_price=1.6, price_ratio=2.5, trials=4, refinements=3, halvings=4, compared_runs=20)


@dataclass(frozen=True)
class Ladder:
    """Ever slower plans for one train on one grid. The first is the fastest run, and the last one crawls."""

    train: Train
    head_wind_ms: float
    rungs: Floats
    """A row per plan: the cruising speed in m/s, then a coasting point in m for each of `until_m`."""
    until_m: Floats
    """Where each use of the brakes in the fastest run ends."""
    times_s: Floats
    """The running time of every rung but the last."""

    @property
    def top(self) -> int:
        """The height of the last rung."""
        return len(self.rungs) - 1

    def plans(self, heights: Floats) -> tuple[Drivers, Coasting]:
        """A driver and coasting points for each height. A height of 1.5 is half way from rung 1 to rung 2."""
        below = np.minimum(heights.astype(int), self.top - 1)
        plans = self.rungs[below] + (heights - below)[:, None] * (self.rungs[below + 1] - self.rungs[below])
        records = drivers(len(plans), self.train, cruise_speed_ms=plans[:, 0], head_wind_ms=self.head_wind_ms)
        return records, Coasting(plans[:, 1:], self.until_m)


def least_energy(
    fastest: Traces, train: Train, wanted_s: Floats, search: Search, head_wind_ms: float
) -> tuple[Drivers, Coasting]:
    """A driver and coasting points for each running time. A time that is too short gets the fastest run."""
    ladder = climb(fastest, train, wanted_s.max(), search, head_wind_ms)

    def time_s(heights: Floats) -> Floats:
        return drive(fastest.grid, train, *ladder.plans(heights)).running_time_s

    below = (np.maximum.accumulate(ladder.times_s).searchsorted(wanted_s) - 1.0).clip(0)
    return ladder.plans(solve(time_s, wanted_s, below, search.halvings))


def climb(fastest: Traces, train: Train, longest_s: float, search: Search, head_wind_ms: float) -> Ladder:
    """The plans that minimise energy + λ·time for falling λ, until one takes `longest_s`. Needs every node."""
    grid, brakings_m = fastest.grid, _brakings(fastest)
    legs, until_m = list(_legs(grid, brakings_m)), brakings_m[2]
    top_ms = grid.limit_ms.max()
    speed_ms = np.linspace(SLOWEST_MS, max(top_ms, SLOWEST_MS), 200)
    # Cruising at v is best where λ = v²·dR/dv, in watts drawn.
    resistance_slope = train.b_n_per_ms + 2 * train.c_n_per_ms2 * np.abs(speed_ms + head_wind_ms)
    cruising_w = speed_ms**2 * np.maximum(resistance_slope, 1e-3) / train.efficiency
    price_w = search.first_price * train.mass_kg * train.braking_ms2 * top_ms / train.efficiency

    driver, coast_m = drivers(1, train, head_wind_ms=head_wind_ms), until_m.copy()
    rungs, times_s = [np.append(top_ms, coast_m)], [fastest.running_time_s[0]]
    while times_s[-1] < longest_s and price_w > cruising_w[0]:
        driver["cruise_speed_ms"] = np.interp(price_w, cruising_w, speed_ms)
        time_s = grid.dwell_s.sum()
        for leg, own, bounds_m in legs:
            trace = empty_trace(leg)
            time_s += _place_coasting(
                leg,
                train.compiled,
                driver[0],
                coast_m[own],
                bounds_m,
                trace,
                price_w,
                search.trials,
                search.refinements,
            )
        rungs.append(np.append(driver["cruise_speed_ms"], coast_m))
        times_s.append(time_s)
        price_w /= search.price_ratio
    rungs.append(np.append(SLOWEST_MS, coast_m))
    return Ladder(train, head_wind_ms, np.array(rungs), until_m, np.array(times_s))


def _brakings(fastest: Traces) -> Floats:
    """For each use of the brakes in the fastest run: the stop before it, its start and its end."""
    position_m = fastest.position_m
    change = np.diff((fastest.force_n[0] < 0).astype(int), prepend=0)
    start_m, end_m = position_m[change > 0], position_m[change < 0]
    stops_m = position_m[fastest.speed_ms[0] == 0]
    return np.stack([stops_m[np.searchsorted(stops_m, start_m, "right") - 1], start_m, end_m])


def _legs(grid: Grid, brakings_m: Floats) -> Iterator[tuple[Grid, slice, Floats]]:
    """Each leg's grid, and the place and bounds of its brakings. At one price of time, legs are searched apart."""
    at_rest = np.flatnonzero(np.diff(grid.position_m) == 0)
    for first, last in zip([0, *at_rest + 1], [*at_rest, len(grid.gradient)], strict=True):
        own = slice(*brakings_m[0].searchsorted(grid.position_m[[first, last]]))
        length_km, count = (grid.position_m[last] - grid.position_m[first]) / 1000, own.stop - own.start
        if length_km * count > MAX_BRAKINGS_TIMES_KM:
            cause = f"{length_km:,.0f} km with {count:,} brakings and no stop are too much to search"
            raise InputError("--track", cause, "Split the track, or mark its stops with `dwell_s`")
        yield grid.between(first, last), own, brakings_m[:, own].copy()


@compiled
def _place_coasting(
    grid: Grid,
    train: CompiledTrain,
    driver: Driver,
    coast_m: Floats,
    bounds_m: Floats,
    trace: Floats,
    price_w: float,
    trials: int,
    refinements: int,
) -> float:
    """Move each coasting point in turn, from the last to the first, to where energy + λ·time is least.

    `price_w` is λ, and `trace` is working space. Gives the running time with those points.
    """
    earliest_m, braking_m, until_m = bounds_m[0], bounds_m[1], bounds_m[2]
    least_j = _cost_j(grid, train, driver, coast_m, until_m, trace, price_w)
    for window in range(len(coast_m) - 1, -1, -1):
        # A point lies `reach_m`·root² before the braking. That looks closely at short coasts and still reaches far.
        reach_m = braking_m[window] - earliest_m[window]
        best_m = coast_m[window]
        best_root = np.sqrt(max(braking_m[window] - best_m, 0.0) / max(reach_m, 1.0))
        centre, step = best_root, 1 / trials
        for trial in range(trials + 2 * refinements):
            # First an even scan. Then pairs of trials on both sides of the best, at half the step each time.
            if trial < trials:
                root = (trial + 0.5) * step
            else:
                if (trial - trials) % 2 == 0:
                    centre, step = best_root, step / 2
                root = centre + step if trial % 2 else centre - step
            if 0 < root < 1:
                coast_m[window] = braking_m[window] - reach_m * root**2
                found_j = _cost_j(grid, train, driver, coast_m, until_m, trace, price_w)
                if found_j < least_j:
                    least_j, best_root, best_m = found_j, root, coast_m[window]
        coast_m[window] = best_m
    stalls = _cost_j(grid, train, driver, coast_m, until_m, trace, price_w) == np.inf
    return np.inf if stalls else float(trace[TIME_S, -1])


@compiled
def _cost_j(
    grid: Grid, train: CompiledTrain, driver: Driver, coast_m: Floats, until_m: Floats, trace: Floats, price_w: float
) -> float:
    if not np.isnan(drive_one(grid, train, driver, coast_m, until_m, trace)):
        return np.inf
    return float(trace[DRAWN_J, -1] - trace[REGENERATED_J, -1] + price_w * trace[TIME_S, -1])


def coasts(traces: Traces, coasting: Coasting) -> list[tuple[list[float], list[float]]]:
    """For each advised run: where it starts to coast, and where it takes power again or stops. Needs every node."""
    position_m, run = traces.position_m, np.arange(len(traces.speed_ms))[:, None]
    last = len(position_m) - 1
    resumes = (traces.force_n > 0) | (traces.speed_ms == 0)
    next_resuming = np.minimum.accumulate(np.where(resumes, np.arange(last + 1), last)[:, ::-1], axis=1)[:, ::-1]
    rolled_m = np.zeros_like(traces.force_n)
    np.cumsum(np.diff(position_m) * (traces.force_n[:, :-1] == 0), axis=1, out=rolled_m[:, 1:])

    starts_m = np.sort(coasting.start_m, axis=1)
    # The cell in which coasting begins still has some traction, so look from the next node on.
    first = np.minimum(position_m.searchsorted(starts_m), last)
    end = next_resuming[run, first]
    worth = rolled_m[run, end] - rolled_m[run, first] >= SHORTEST_COAST_M
    worth[:, 1:] &= end[:, 1:] != end[:, :-1]  # a point within an earlier coast adds nothing
    ends_m = position_m[end]
    return [(starts_m[row, own].tolist(), ends_m[row, own].tolist()) for row, own in enumerate(worth)]
