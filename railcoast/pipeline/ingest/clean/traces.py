"""Each series of fixes is reduced to strands that a train can follow, and each train's strands are joined to traces."""

import numpy as np

from railcoast.pipeline.compiled import Codes, Floats, Ints, compiled, compiled_apart
from railcoast.pipeline.ingest.clean.cleaning import Cleaning
from railcoast.pipeline.ingest.clean.coupling import absorb
from railcoast.pipeline.ingest.clean.excursions import drop_excursions
from railcoast.pipeline.ingest.clean.jumps import REACH, best_path
from railcoast.pipeline.ingest.clean.points import Limits, can_reach, seconds

KEPT, CONFLICT, JUMP, COUPLED = range(4)
_KINDS = {"conflict": CONFLICT, "jump": JUMP, "coupled_unit": COUPLED}
_DENSE_S = 30.0  # three usual intervals between fixes
_MIN_STRAND = 10
"""Fewer fixes than this, away from the vehicle's main path, are a burst of errors and no second vehicle."""


def follow_trains(cleaning: Cleaning) -> None:
    """Drop jumps and conflicts, and follow one unit of each coupled train."""
    kept, traces, kinds = _find_traces(cleaning.points, cleaning.train, cleaning.series, cleaning.limits)
    for kind, code in _KINDS.items():
        cleaning.note_dropped(kind, kinds == code)
    if not np.array_equal(kept, np.arange(len(kinds))):
        cleaning.select(kept)
    cleaning.series = traces


@compiled
def _find_traces(points: Floats, trains: Ints, vehicles: Ints, limits: Limits) -> tuple[Ints, Ints, Codes]:
    """The kept points in order, the trace of each, and for every point why it was dropped.

    The points are sorted by train, vehicle and time.
    """
    count = len(points)
    kept, numbers, kinds = np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(count, np.int8)
    strands = _no_strands()
    start = filled = number = 0
    for end in range(1, count + 1):
        if end < count and vehicles[end] == vehicles[start]:
            continue
        _add_strands(points, np.arange(start, end), limits, kinds, strands)
        if end == count or trains[end] != trains[start]:
            for trace in _join(points, strands, limits):
                for fix in trace:
                    kept[filled], numbers[filled], kinds[fix] = fix, number, KEPT
                    filled += 1
                number += 1
            strands = _no_strands()
        start = end
    return kept[:filled], numbers[:filled], kinds


@compiled_apart
def _add_strands(points: Floats, fixes: Ints, limits: Limits, kinds: Codes, strands: list[Ints]) -> None:
    """Take the best path, and then the best of what is left: several vehicles may report under one name."""
    for at, fix in enumerate(fixes):
        follows_twin = at > 0 and seconds(points, fixes[at - 1], fix) == 0
        leads_twin = at + 1 < len(fixes) and seconds(points, fix, fixes[at + 1]) == 0
        kinds[fix] = CONFLICT if follows_twin or leads_twin else JUMP
    fixes = drop_excursions(points, fixes, limits)
    for layer in range(REACH):
        on_path = best_path(points, fixes, limits)
        pieces = _cut(points, fixes[on_path], layer > 0, limits)
        longest = _longest(pieces)
        for index, piece in enumerate(pieces):
            if len(piece) >= _MIN_STRAND or (layer == 0 and index == longest):
                strands.append(piece)
                for fix in piece:
                    kinds[fix] = CONFLICT if kinds[fix] == CONFLICT else COUPLED
        fixes = fixes[~on_path]
        if len(fixes) < _MIN_STRAND:
            break


@compiled_apart
def _cut(points: Floats, path: Ints, must_be_dense: bool, limits: Limits) -> list[Ints]:
    """The path in pieces that one train can follow. Stray errors lie far apart, unlike a second vehicle's fixes."""
    pieces = _no_strands()
    start = 0
    for end in range(1, len(path) + 1):
        if end < len(path):
            before, fix = path[end - 1], path[end]
            duration = seconds(points, before, fix)
            is_sparse = must_be_dense and fix - before > REACH and duration > _DENSE_S
            if duration > 0 and not is_sparse and can_reach(points, before, fix, limits):
                continue
        pieces.append(path[start:end])
        start = end
    return pieces


@compiled
def _longest(pieces: list[Ints]) -> int:
    longest = 0
    for index, piece in enumerate(pieces):
        if len(piece) > len(pieces[longest]):
            longest = index
    return longest


@compiled_apart
def _join(points: Floats, strands: list[Ints], limits: Limits) -> list[Ints]:
    """The traces of one train number. The longest strand leads. Uses up `strands`."""
    traces = _no_strands()
    for _ in range(len(strands)):
        longest = _longest(strands)
        pending = [strands[longest]]
        strands[longest] = strands[longest][:0]
        for index in range(len(traces)):
            apart = _no_strands()
            for strand in pending:
                traces[index] = absorb(points, traces[index], strand, limits, apart)
            pending = apart
        # numba's own pop and extend corrupt lists of arrays.
        for strand in pending:
            traces.append(strand)
    return traces


@compiled
def _no_strands() -> list[Ints]:
    """An empty list whose type numba can tell."""
    return [np.empty(0, np.int64) for _ in range(0)]
