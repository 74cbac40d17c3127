"""Fixes with neither a train number nor a vehicle. They go to the train that fell silent just before, where it was."""

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.ingest.clean.cleaning import Cleaning
from railcoast.pipeline.ingest.clean.handover import (
    CANDIDATES,
    LONGEST_HANDOVER_S,
    USUAL_SPEED_MS,
    in_order,
    silences,
)

LONGEST_S = 600.0  # for longer than this without a number, a vehicle is out of service


def adopt_unnamed(cleaning: Cleaning) -> None:
    unnamed = np.flatnonzero(cleaning.number == 0)
    if not len(unnamed):
        return
    owner = _follow(cleaning, unnamed)
    adopted, owner = unnamed[owner >= 0], owner[owner >= 0]
    for codes in (cleaning.number, cleaning.train, cleaning.series):
        codes[adopted] = codes[owner]
    numbers = cleaning.given["train_id"]
    numbers = numbers.clone().scatter(cleaning.rows[adopted], numbers.gather(cleaning.rows[owner]))
    cleaning.given = cleaning.given.with_columns(pl.Series("train_id", numbers))
    cleaning.note_repaired("train_number", adopted)
    cleaning.select(in_order(cleaning.series, cleaning.time_s))


def drop_unnamed(cleaning: Cleaning) -> None:
    cleaning.drop("no_train", cleaning.number == 0)


def _follow(cleaning: Cleaning, unnamed: Ints) -> Ints:
    """For each unnamed fix, the last named fix of its train, or −1. All silent trains advance one fix at a time."""
    time_s, places, limits = cleaning.time_s, cleaning.places, cleaning.limits
    silence_s, silent = silences(cleaning)
    silent = silent[cleaning.number[silent] > 0]
    until_s = time_s[silent] + silence_s[silent].clip(max=LONGEST_S)
    before, last = silent - 1, silent
    tree = KDTree(np.column_stack([places[unnamed], USUAL_SPEED_MS * time_s[unnamed]]))
    owner = np.full(len(unnamed), -1)
    while len(silent):
        step_s, step = time_s[last] - time_s[before], places[last] - places[before]
        expected = np.column_stack([places[last] + step, USUAL_SPEED_MS * (time_s[last] + step_s)])
        near = tree.query(expected, CANDIDATES)[1].clip(max=len(unnamed) - 1)  # by train and candidate
        ahead_s = time_s[unnamed[near]] - time_s[last, None]
        steady = places[last, None] + step[:, None] * (ahead_s / step_s[:, None])[:, :, None]
        miss_m = np.linalg.norm(places[unnamed[near]] - steady, axis=2)
        fits = (ahead_s > 0) & (ahead_s <= LONGEST_HANDOVER_S) & (time_s[unnamed[near]] < until_s[:, None])
        fits &= (owner[near] < 0) & (
            miss_m <= limits.jump_m + limits.accel_ms2 / 2 * ahead_s * (ahead_s + step_s[:, None])
        )
        trains, taken = _best_claims(np.where(fits, miss_m + USUAL_SPEED_MS * ahead_s, np.inf), near)
        owner[taken] = silent[trains]
        silent, until_s, before, last = silent[trains], until_s[trains], last[trains], unnamed[taken]
    return owner


def _best_claims(costs: Floats, near: Ints) -> tuple[Ints, Ints]:
    """The trains that go on, and the fix that each takes. A fix goes to the train that it fits best."""
    cost, choice = costs.min(axis=1), costs.argmin(axis=1)
    trains = np.argsort(cost, kind="stable")[: np.isfinite(cost).sum()]
    taken, first = np.unique(near[trains, choice[trains]], return_index=True)
    return trains[first], taken
