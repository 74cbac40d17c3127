"""The braking point: where the approach to the station begins, and which stretches before it have no traction."""

from typing import NamedTuple

import numpy as np

from railcoast.pipeline.classify.regimes import BRAKE, POWER, RETAIN, ROLL
from railcoast.pipeline.classify.stretches import Stretches
from railcoast.pipeline.compiled import Codes, Flags, Floats, Ints, compiled
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.settings.analysis import PhaseSettings

NONE = -1
# Shares of a run's top speed, chosen so that a change of the line speed is not taken for the approach.
LINE_SPEED_SHARE = 0.75  # above it the train is not yet clearly approaching
CREEPING_SHARE = 0.3  # below it, gathering speed again is part of the approach


class Approach(NamedTuple):
    """Per run, rows of `Stretches`; `NONE` where there is no such stretch."""

    first_braking: Ints
    first_rolling: Ints  # after the last traction before that braking


def beyond_cruising_band(stretches: Stretches, settings: PhaseSettings) -> tuple[Flags, Flags]:
    """Which stretches gain, and which lose, more speed than a cruising train does, or start or end at rest."""
    start_ms, end_ms = stretches.speed_ms, np.roll(stretches.speed_ms, -1)
    band_ms = settings.cruise_band_kmh * MS_PER_KMH
    return (end_ms - start_ms > band_ms) | (start_ms == 0), (start_ms - end_ms > band_ms) | (end_ms == 0)


def find_approach(stretches: Stretches, settings: PhaseSettings) -> Approach:
    offsets, regime, _, time_s, _, speed_ms = stretches
    gains, loses = beyond_cruising_band(stretches, settings)
    top_ms = np.repeat(np.maximum.reduceat(speed_ms, offsets[:-1]), np.diff(offsets))
    end_ms, duration_s = np.roll(speed_ms, -1), np.roll(time_s, -1) - time_s
    at_line_speed = end_ms > LINE_SPEED_SHARE * top_ms

    resumes = (regime == POWER) & gains & (end_ms > CREEPING_SHARE * top_ms)
    longest_pause_s = np.where(at_line_speed, settings.approach_pause_s / 3, settings.approach_pause_s)
    first_braking = np.full(len(offsets) - 1, NONE)
    _first_braking(offsets, time_s, (regime == BRAKE) & loses, resumes, longest_pause_s, first_braking)

    # A short spell at the low speed that a long coasting led to does not undo that coasting.
    after_coasting = np.roll((regime == ROLL) & (duration_s >= settings.green_coast_s), 1)
    low_spell = after_coasting & (duration_s < settings.approach_pause_s / 2) & ~gains & ~at_line_speed
    # Nor does braking for a slope or a limit on the way.
    passed_over = (regime == RETAIN) | (regime == BRAKE) | (low_spell & (regime != POWER))
    first_rolling = np.full(len(offsets) - 1, NONE)
    _first_rolling(offsets, regime, passed_over, first_braking, first_rolling)
    return Approach(first_braking, first_rolling)


@compiled
def _first_braking(
    offsets: Ints, time_s: Floats, brakes: Flags, resumes: Flags, longest_pause_s: Floats, found: Ints
) -> None:
    """Back from the stop, through brakings that only a short pause without acceleration keeps apart."""
    for run in range(len(found)):
        for i in range(offsets[run + 1] - 2, offsets[run] - 1, -1):
            if resumes[i]:
                break
            if brakes[i]:
                if found[run] != NONE and time_s[found[run]] - time_s[i + 1] > longest_pause_s[i]:
                    break
                found[run] = i


@compiled
def _first_rolling(offsets: Ints, regime: Codes, passed_over: Flags, first_braking: Ints, found: Ints) -> None:
    """Back from the first braking to the last traction."""
    for run in range(len(found)):
        for i in range(first_braking[run] - 1, offsets[run] - 1, -1):
            if regime[i] == ROLL:
                found[run] = i
            elif not passed_over[i]:
                break
