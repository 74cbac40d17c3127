"""The way of driving that needs least energy for a running time.

Optimal control says what such a run looks like: full traction, one cruising speed, and coasting before every place
where the brakes would be used. Give time a price, and the cruising speed follows from a formula, while each coasting
point is found by a search for the least energy plus priced time. Falling prices give a ladder of ever slower plans,
and the plan for a given time lies between two rungs.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railcoast.pipeline.compiled import Floats, compiled, formula
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.simulate.batch import Coasting, Drivers, Traces, drive, drivers, solve
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.motion import DRAWN_J, REGENERATED_J, TIME_S, TRACE_ROWS, Driver, drive_one
from railcoast.pipeline.simulate.train import Train, Vehicle

MAX_BRAKINGS_TIMES_KM = 200_000
SLOWEST_MS = 1.0
SHORTEST_COAST_M = 100.0
"""Less is not worth a row on a driver's card."""


@dataclass(frozen=True)
class Search:
    """How thoroughly to look."""

    price_ratio: float
    trials: int
    """Coasting points tried before each braking, before the best is refined."""
    refinements: int
    halvings: int
    compared_runs: int
    """Runs of today's drivers that each row of a card is compared with."""


THOROUGH = Search(price_ratio=1.25, trials=12, refinements=6, halvings=14, compared_runs=200)
QUICK = Search(price_ratio=2.5, trials=4, refinements=3, halvings=4, compared_runs=20)


def least_energy(
    fastest: Traces, train: Train, wanted_s: Floats, search: Search, head_wind_ms: float
) -> tuple[Drivers, Coasting]:
    """A driver and coasting points for each running time. A time that is too short gets the fastest run."""
    grid = fastest.grid
    brakings_m = _brakings(fastest)
    legs, until_m = list(_legs(grid, brakings_m)), brakings_m[2]

    def plan(rungs: Floats) -> tuple[Drivers, Coasting]:
        """A rung holds the cruising speed, then the coasting points."""
        records = drivers(len(rungs), train, cruise_speed_ms=rungs[:, 0], head_wind_ms=head_wind_ms)
        return records, Coasting(rungs[:, 1:], until_m)

    def time_s(rungs: Floats) -> Floats:
        return drive(grid, train, *plan(rungs)).running_time_s

    top_ms = grid.limit_ms.max()
    speed_ms = np.linspace(SLOWEST_MS, max(top_ms, SLOWEST_MS), 200)
    # Holding a speed is best at the price v²·dR/dv, in watts drawn.
    slope = train.b_n_per_ms + 2 * train.c_n_per_ms2 * np.abs(speed_ms + head_wind_ms)
    holding_w = speed_ms**2 * np.maximum(slope, 1e-3) / train.efficiency
    price_w = 4 * train.mass_kg * train.braking_ms2 * top_ms / train.efficiency
    ladder, times_s = [np.append(top_ms, until_m)], [fastest.running_time_s[0]]
    while times_s[-1] < wanted_s.max() and price_w > holding_w[0]:
        rung = np.append(np.interp(price_w, holding_w, speed_ms), ladder[-1][1:])
        driver = plan(rung[None])[0][0]
        for leg, own, bounds_m in legs:
            coast_m = rung[1:][own]
            _place_coasting(leg, train.vehicle, driver, coast_m, bounds_m, price_w, search.trials, search.refinements)
        ladder.append(rung)
        times_s.append(time_s(rung[None])[0])
        price_w /= search.price_ratio
    ladder.append(np.append(SLOWEST_MS, ladder[-1][1:]))
    rungs = np.array(ladder)

    def between(height: Floats) -> Floats:
        below = np.minimum(height.astype(int), len(rungs) - 2)
        return np.asarray(rungs[below] + (height - below)[:, None] * (rungs[below + 1] - rungs[below]))

    below = (np.maximum.accumulate(times_s).searchsorted(wanted_s) - 1.0).clip(0)
    return plan(between(solve(lambda height: time_s(between(height)), wanted_s, below, search.halvings)))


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
    train: Vehicle,
    driver: Driver,
    coast_m: Floats,
    bounds_m: Floats,
    price_w: float,
    trials: int,
    refinements: int,
) -> None:
    """Move each coasting point in turn, from the last to the first, to where energy plus priced time is least."""
    earliest_m, braking_m, until_m = bounds_m[0], bounds_m[1], bounds_m[2]
    trace = np.zeros((TRACE_ROWS, len(grid.position_m)))
    least_j = _cost_j(grid, train, driver, coast_m, until_m, trace, price_w)
    for window in range(len(coast_m) - 1, -1, -1):
        # The search runs over the root of the distance, which looks closely at short coasts and still reaches far.
        span_m = braking_m[window] - earliest_m[window]
        best_m = coast_m[window]
        best = centre = np.sqrt(max(braking_m[window] - best_m, 0.0) / max(span_m, 1.0))
        step = 1 / trials
        for trial in range(trials + 2 * refinements):
            if trial >= trials and (trial - trials) % 2 == 0:
                centre, step = best, step / 2
            root = (trial + 0.5) * step if trial < trials else centre + (step if trial % 2 else -step)
            if 0 < root < 1:
                coast_m[window] = braking_m[window] - span_m * root**2
                found_j = _cost_j(grid, train, driver, coast_m, until_m, trace, price_w)
                if found_j < least_j:
                    least_j, best, best_m = found_j, root, coast_m[window]
        coast_m[window] = best_m


@formula
def _cost_j(
    grid: Grid, train: Vehicle, driver: Driver, coast_m: Floats, until_m: Floats, trace: Floats, price_w: float
) -> float:
    if not np.isnan(drive_one(grid, train, driver, coast_m, until_m, trace)):
        return np.inf
    return float(trace[DRAWN_J, -1] - trace[REGENERATED_J, -1] + price_w * trace[TIME_S, -1])


def coasts(traces: Traces, coasting: Coasting, run: int) -> tuple[list[float], list[float]]:
    """Where one advised run starts to coast, and where it takes power again or stops. Needs every node."""
    position_m, force_n = traces.position_m, traces.force_n[run]
    resumes_m = position_m[(force_n > 0) | (traces.speed_ms[run] == 0)]
    rolled_m = np.append(0, np.cumsum(np.diff(position_m) * (force_n[:-1] == 0)))
    points_m = np.sort(coasting.start_m[run])
    # The cell in which coasting begins still has some traction, so look from the next node on.
    next_m = position_m[np.searchsorted(position_m, points_m).clip(max=len(position_m) - 1)]
    ends_m, first = np.unique(resumes_m[np.searchsorted(resumes_m, next_m)], return_index=True)
    starts_m = points_m[first]
    worth = np.interp(ends_m, position_m, rolled_m) - np.interp(starts_m, position_m, rolled_m) >= SHORTEST_COAST_M
    return starts_m[worth].tolist(), ends_m[worth].tolist()
