"""Changes of train number. One trace goes on where another stops, also in a feed that names no vehicles."""

import numpy as np
from scipy.spatial import KDTree

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.ingest.clean.cleaning import Cleaning

LONGEST_CHANGE_S = 180.0  # after a longer silence, a new number starts a new trace
LONGEST_HANDOVER_S = 70.0  # one interval of a feed that reports every minute
LONGEST_PAUSE_S = 1200.0  # after a longer silence, a number may be another vehicle's
USUAL_SPEED_MS = 40.0  # turns time into distance for the search
CANDIDATES = 4
MISSED_REPORT = 1.5  # times the step before
BEND_SHARE = 0.25  # of the distance: how far a bend or braking takes a train from where it was heading


def part_at_silent_changes(cleaning: Cleaning) -> None:
    """A vehicle that is switched off between two trips may have been moved, so no run may span that."""
    starts = (np.diff(cleaning.time_s) > LONGEST_CHANGE_S) & (np.diff(cleaning.number) != 0)
    cleaning.series = cleaning.series + np.append(0, np.cumsum(starts))


def join_across_numbers(cleaning: Cleaning) -> None:
    """Move a piece of one trace into another, if it begins just where that one falls silent, and fits the silence."""
    time_s, trace = cleaning.time_s, cleaning.series
    silence_s, ends = silences(cleaning)
    lasts = np.flatnonzero(silence_s > LONGEST_PAUSE_S)
    firsts = np.append(0, lasts[:-1] + 1)
    ends, starts = _handovers(cleaning, ends, firsts[lasts > firsts])
    if not len(ends):
        return
    piece_trace, free_until_s = trace[firsts], np.full(len(firsts), np.inf)
    for end, host, piece in zip(ends, np.searchsorted(lasts, ends), np.searchsorted(lasts, starts), strict=True):
        until_s = min(time_s[end] + silence_s[end], free_until_s[host])
        if time_s[lasts[piece]] <= until_s:
            piece_trace[piece], free_until_s[piece] = piece_trace[host], until_s
    cleaning.series = np.repeat(piece_trace, lasts - firsts + 1)
    cleaning.select(in_order(cleaning.series, time_s))
    # The fix at the change can come under both numbers.
    cleaning.drop("repeat", np.append(False, (np.diff(cleaning.time_s) == 0) & (np.diff(cleaning.series) == 0)))


def silences(cleaning: Cleaning) -> tuple[Floats, Ints]:
    """The time from each fix to its series' next, and the fixes after which the series misses a report or ends."""
    series = cleaning.series
    silence_s = np.append(np.where(series[1:] == series[:-1], np.diff(cleaning.time_s), np.inf), np.inf)
    silent = np.flatnonzero(silence_s[1:] > MISSED_REPORT * silence_s[:-1]) + 1
    step_s = silence_s[silent - 1]
    return silence_s, silent[(step_s > 0) & (step_s <= LONGEST_PAUSE_S)]


def _handovers(cleaning: Cleaning, ends: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """The pairs of fixes that one train's motion links, in order of time. Each fix is in at most one."""
    if not len(ends) or not len(starts):
        return ends[:0], starts[:0]
    time_s, places, limits = cleaning.time_s, cleaning.places, cleaning.limits

    def events(fixes: Ints) -> Floats:
        return np.column_stack([places[fixes], USUAL_SPEED_MS * time_s[fixes]])

    def velocity(first: Ints) -> Floats:
        return np.asarray((places[first + 1] - places[first]) / (time_s[first + 1] - time_s[first])[:, None])

    reach_m = limits.speed_ms * LONGEST_HANDOVER_S
    _, nearest = KDTree(events(ends)).query(events(starts), CANDIDATES, distance_upper_bound=reach_m)
    found, rank = np.nonzero(nearest < len(ends))
    end, start = ends[nearest[found, rank]], starts[found]

    gap_s, step = time_s[start] - time_s[end], places[start] - places[end]
    before, after = velocity(end - 1), velocity(start)
    miss_m = np.linalg.norm(step - (before + after) / 2 * gap_s[:, None], axis=1)
    between_s = (time_s[start + 1] - time_s[end - 1] + gap_s) / 2  # from the middle of one step to that of the other
    fits = (gap_s >= 0) & (gap_s <= LONGEST_HANDOVER_S) & (cleaning.number[end] != cleaning.number[start])
    fits &= miss_m <= limits.jump_m + BEND_SHARE * np.linalg.norm(step, axis=1)
    fits &= np.linalg.norm(after - before, axis=1) <= limits.accel_ms2 * between_s + limits.jump_m / between_s.clip(1)

    pairs = np.flatnonzero(fits)[np.argsort(miss_m[fits], kind="stable")]
    for side in (start, end):
        pairs = pairs[np.sort(np.unique(side[pairs], return_index=True)[1])]
    pairs = pairs[np.argsort(time_s[start[pairs]], kind="stable")]
    return end[pairs], start[pairs]


def in_order(trace: Ints, time_s: Floats) -> Ints:
    """A stable sort on one key is quick where long stretches are in order already."""
    since_s = time_s - time_s.min()
    return np.argsort(trace * (since_s.max() + 1) + since_s, kind="stable")
