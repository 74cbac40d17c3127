"""Rules of order: from regimes to phases, the braking point and the coasting point."""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.classify import regimes
from railcoast.pipeline.classify.switches import Stretches
from railcoast.pipeline.compiled import Codes, Ints, compiled
from railcoast.pipeline.tables.runs import PHASES

STANDSTILL, ACCELERATE, CRUISE, COAST, BRAKE = range(len(PHASES))
NONE = -1
LINE_SPEED_SHARE = 0.75  # of a run's top speed: above it the train is not yet clearly approaching
CREEPING_SHARE = 0.3  # below it, gathering speed again is part of the approach


class Rules(NamedTuple):
    green_coast_s: float
    band_ms: float
    approach_pause_s: float


class Reading(NamedTuple):
    """A phase per stretch, and per run the stretches at which its last coasting and its approach begin."""

    phase: Codes
    coast: Ints
    approach: Ints


@compiled
def read_phases(stretches: Stretches, rules: Rules) -> Reading:
    runs = len(stretches.offsets) - 1
    phase = np.full(len(stretches.kind), STANDSTILL, dtype=np.int8)
    coast, approach = np.full(runs, NONE), np.full(runs, NONE)
    for run in range(runs):
        first, last = stretches.offsets[run], stretches.offsets[run + 1] - 1
        for i in range(first, last):
            phase[i] = _phase_by_itself(stretches, i, rules)
        approach[run] = _first_braking(stretches, phase, first, last, rules)
        if approach[run] == NONE:
            continue
        coast[run] = _traction_end(stretches, first, approach[run], rules)
        if coast[run] == NONE or stretches.time_s[approach[run]] - stretches.time_s[coast[run]] < rules.green_coast_s:
            continue
        for i in range(coast[run], last):
            if phase[i] == CRUISE and (i < approach[run] or _could_be_rolling(stretches, i, rules)):
                phase[i] = COAST
    return Reading(phase, coast, approach)


@compiled
def _phase_by_itself(stretches: Stretches, i: int, rules: Rules) -> int:
    """Whatever stays within the cruising band is cruising."""
    kind, before_ms, after_ms = stretches.kind[i], stretches.speed_ms[i], stretches.speed_ms[i + 1]
    if kind == regimes.REST:
        return STANDSTILL
    if kind == regimes.POWER and (after_ms - before_ms > rules.band_ms or before_ms == 0):
        return ACCELERATE
    if kind == regimes.BRAKE and (before_ms - after_ms > rules.band_ms or after_ms == 0):
        return BRAKE
    return COAST if kind == regimes.ROLL and before_ms - after_ms > rules.band_ms else CRUISE


@compiled
def _could_be_rolling(stretches: Stretches, i: int, rules: Rules) -> bool:
    """At the low speeds of an approach, rolling and holding look alike; a driver who coasted is taken to roll."""
    gained_ms = stretches.speed_ms[i + 1] - stretches.speed_ms[i]
    return bool(stretches.kind[i] == regimes.ROLL or (stretches.kind[i] != regimes.POWER and gained_ms < rules.band_ms))


@compiled
def _first_braking(stretches: Stretches, phase: Codes, first: int, last: int, rules: Rules) -> int:
    """Back from the stop, through brakings that only a short pause without acceleration keeps apart."""
    top_ms = stretches.speed_ms[first:last].max()
    found = NONE
    for i in range(last - 1, first - 1, -1):
        end_ms = stretches.speed_ms[i + 1]
        if phase[i] == ACCELERATE and end_ms > CREEPING_SHARE * top_ms:
            break
        if phase[i] != BRAKE:
            continue
        allowed_s = rules.approach_pause_s / (3 if end_ms > LINE_SPEED_SHARE * top_ms else 1)
        if found != NONE and stretches.time_s[found] - stretches.time_s[i + 1] > allowed_s:
            break
        found = i
    return found


@compiled
def _traction_end(stretches: Stretches, first: int, approach: int, rules: Rules) -> int:
    """The first rolling after the last traction.

    Braking for a slope or a limit on the way does not end a coasting, and nor does a spell at the low speed it led to.
    """
    time_s, low_ms = stretches.time_s, LINE_SPEED_SHARE * stretches.speed_ms[first : approach + 1].max()
    found = NONE
    for i in range(approach - 1, first - 1, -1):
        kind = stretches.kind[i]
        if kind == regimes.ROLL:
            found = i
        elif kind != regimes.RETAIN and kind != regimes.BRAKE:
            coasted = stretches.kind[i - 1] == regimes.ROLL and time_s[i] - time_s[i - 1] >= rules.green_coast_s
            brief = time_s[i + 1] - time_s[i] < rules.approach_pause_s / 2
            steady = stretches.speed_ms[i + 1] < min(stretches.speed_ms[i] + rules.band_ms, low_ms)
            if not (coasted and brief and steady):
                break
    return found
