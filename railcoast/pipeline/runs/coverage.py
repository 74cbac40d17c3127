"""How well the fixes cover each run, and what rests on a tunnel or dropout."""

from dataclasses import dataclass

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.runs.flat import median_by_run, one_clock_s, sum_by_run
from railcoast.pipeline.runs.matched import MatchedRuns

GAP_SAMPLES, SHORTEST_GAP_S = 2.5, 15.0  # a gap is longer than both, so one lost fix makes none


@dataclass(frozen=True)
class Coverage:
    sampling_s: Floats  # per run, as are the next three
    longest_gap_s: Floats
    seen_share: Floats  # of its time, outside gaps
    on_track_share: Floats  # of its fixes
    after_gap: Flags  # per row
    gap_starts_s: Floats  # per gap, on the clock of all runs
    gap_ends_s: Floats

    def meets_gap(self, run: Ints, start_s: Floats, end_s: Floats) -> Flags:
        begun = np.searchsorted(self.gap_starts_s, one_clock_s(run, end_s))
        return begun > np.searchsorted(self.gap_ends_s, one_clock_s(run, start_s), side="right")


def coverage_of(matched: MatchedRuns) -> Coverage:
    offsets, run = matched.offsets, matched.run
    departures, arrivals = offsets[:-1], offsets[1:] - 1
    span_s = np.diff(matched.time_s, prepend=0)
    span_s[departures] = 0
    between_fixes_s = span_s.copy()
    between_fixes_s[departures] = between_fixes_s[departures + 1] = between_fixes_s[arrivals] = np.nan
    sampling_s = median_by_run(run, between_fixes_s)
    after_gap = span_s > np.fmax(GAP_SAMPLES * sampling_s, SHORTEST_GAP_S)[run]
    longest_gap_s = np.maximum.reduceat(span_s, departures)
    seen_share = 1 - sum_by_run(offsets, span_s * after_gap) / matched.time_s[arrivals]
    on_track_share = sum_by_run(offsets, matched.on_track) / np.diff(offsets)
    gaps = np.flatnonzero(after_gap)
    starts_s, ends_s = (one_clock_s(run[gaps], matched.time_s[rows]) for rows in (gaps - 1, gaps))
    return Coverage(sampling_s, longest_gap_s, seen_share, on_track_share, after_gap, starts_s, ends_s)
