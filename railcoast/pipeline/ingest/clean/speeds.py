"""Each receiver's speeds, judged against its positions. A speed that is emptied is later derived from them."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.ingest.clean.cleaning import Cleaning
from railcoast.pipeline.ingest.clean.points import SPEED
from railcoast.pipeline.ingest.clean.steps import Steps
from railcoast.pipeline.ingest.speed_unit import METRES_PER_SECOND

UNIT_FACTORS = np.array([true / stated for true, stated in permutations(METRES_PER_SECOND.values(), 2)])
TRAVELLING_MS = 5.0  # slower than this, scatter in the positions swamps the comparison
LONGEST_STEP_S = 70.0  # over longer, the speeds at a step's ends say little about its length
LEAST_STEPS = 10
BETWEEN_TRIPS_S = 600.0
AGREES = 0.08  # under the 13% between the two closest units, mph and knots
UNIT_TOLERANCE, UNIT_SPREAD = 0.04, 0.15  # of the median ratio, and of three quarters of the steps from that
WRONG_SHARE = 0.25  # far more than bends, lag and scatter explain
STUCK_STEPS, CAPPED_STEPS = 3, 4  # one outlier spoils two steps
CAPPED_SHARE = 0.04  # more than scatter adds to most steps at speed
FAULTY_SHARE = 0.2  # of the moving steps; a receiver that fails this often is not believed at all


def convert_speed_units(cleaning: Cleaning) -> None:
    """Where the positions move faster or slower than reported by just the ratio of two units."""
    for group, doubtful in _doubtful(cleaning):
        misses = np.abs(doubtful["ratio"].to_numpy()[:, None] / UNIT_FACTORS - 1)
        is_unit = (misses.min(axis=1) < UNIT_TOLERANCE) & (doubtful["spread"].to_numpy() < UNIT_SPREAD)
        factors = np.ones(group[-1] + 1)
        factors[doubtful["group"].to_numpy()[is_unit]] = UNIT_FACTORS[misses.argmin(axis=1)][is_unit]
        where = (factors[group] != 1) & ~np.isnan(cleaning.speed_ms)
        cleaning.repair("speed_unit", where, SPEED, (cleaning.speed_ms * factors[group])[where])


def empty_stuck_speeds(cleaning: Cleaning) -> None:
    """Where the speed keeps one value, be it zero or a cap, while the positions show others."""
    steps, speed_ms, series = cleaning.steps, cleaning.speed_ms, cleaning.series
    is_new = np.append(True, (speed_ms[1:] != speed_ms[:-1]) | (series[1:] != series[:-1]))
    plateau = np.cumsum(is_new)
    level = np.flatnonzero(plateau[steps.start] == plateau[steps.end])
    reported_ms, goes_on = steps.reported_ms[level], steps.goes_on[level]
    surplus_ms = steps.moved_ms[level] - reported_ms

    allowed_ms = WRONG_SHARE * reported_ms + 1.5 * cleaning.limits.jump_m / steps.duration_s[level]
    is_wrong = (goes_on & (surplus_ms > allowed_ms)) | (surplus_ms < -allowed_ms)
    wrong_steps = np.bincount(plateau[steps.start[level[is_wrong]]], minlength=plateau[-1] + 1)

    top_ms = _top_speeds(cleaning)
    at_top = goes_on & (reported_ms == top_ms[steps.series[level]]) & (reported_ms > TRAVELLING_MS)
    too_fast = cleaning.count(steps.series[level[at_top & (surplus_ms > CAPPED_SHARE * reported_ms)]])
    is_capped = (too_fast >= CAPPED_STEPS) & (2 * too_fast >= cleaning.count(steps.series[level[at_top]]))
    if not is_capped.any() and wrong_steps.max() < STUCK_STEPS:
        return
    is_stuck = (wrong_steps[plateau] >= STUCK_STEPS) | (is_capped[series] & (speed_ms == top_ms[series]))
    is_moving = steps.moved_ms > TRAVELLING_MS
    faulty_steps = cleaning.count(steps.series[is_moving & is_stuck[steps.start]])
    is_faulty = faulty_steps > FAULTY_SHARE * cleaning.count(steps.series[is_moving])
    _empty(cleaning, "speed_stuck", is_stuck | is_faulty[series])


def empty_wrong_speeds(cleaning: Cleaning) -> None:
    """Where the speeds have little to do with the positions, for whatever reason."""
    for group, doubtful in _doubtful(cleaning):
        wrong = doubtful.filter(col("error") > WRONG_SHARE, col("steps") >= 2 * LEAST_STEPS)
        _empty(cleaning, "speed_wrong", np.isin(group, wrong["group"].to_numpy()))


def _doubtful(cleaning: Cleaning) -> Iterator[tuple[Ints, pl.DataFrame]]:
    """Each fix's group, and the groups whose speeds are in doubt: first whole series, and then their trips."""
    if (doubtful := _ratios(cleaning.steps, cleaning.series)).height:
        yield cleaning.series, doubtful
    is_new_trip = (np.diff(cleaning.number) != 0) | (np.diff(cleaning.time_s) > BETWEEN_TRIPS_S)
    if (is_new_trip := is_new_trip & (np.diff(cleaning.series) == 0)).any():
        trip = cleaning.series + np.append(0, np.cumsum(is_new_trip))
        if (doubtful := _ratios(cleaning.steps, trip)).height:
            yield trip, doubtful


def _ratios(steps: Steps, group: Ints) -> pl.DataFrame:
    """For each group in which most steps disagree: the median `ratio` of moved to reported speed, and its `spread`."""
    usable = steps.goes_on & (steps.moved_ms > TRAVELLING_MS) & (steps.reported_ms > 0)
    usable &= steps.duration_s <= LONGEST_STEP_S
    disagrees = usable & (np.abs(steps.moved_ms - steps.reported_ms) > AGREES * steps.reported_ms)
    own = group[steps.end]
    count = np.bincount(own, usable)
    is_doubtful = (count >= LEAST_STEPS) & (2 * np.bincount(own[disagrees], minlength=len(count)) > count)
    if not is_doubtful.any():
        return pl.DataFrame()
    chosen = usable & is_doubtful[own]
    ratio = col("ratio")
    return (
        pl.DataFrame({"group": own[chosen], "ratio": steps.moved_ms[chosen] / steps.reported_ms[chosen]})
        .group_by("group")
        .agg(
            ratio.median(),
            spread=(ratio / ratio.median() - 1).abs().quantile(0.75),
            error=(1 / ratio - 1).abs().median(),
            steps=pl.len(),
        )
    )


def _top_speeds(cleaning: Cleaning) -> Floats:
    starts = np.append(0, np.flatnonzero(cleaning.series[1:] != cleaning.series[:-1]) + 1)
    top_ms = np.full(cleaning.series[-1] + 1, np.nan)
    top_ms[cleaning.series[starts]] = np.fmax.reduceat(cleaning.speed_ms, starts)
    return top_ms


def _empty(cleaning: Cleaning, kind: str, where: Flags) -> None:
    cleaning.repair(kind, where & ~np.isnan(cleaning.speed_ms), SPEED, np.nan)
