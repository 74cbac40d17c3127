"""A track cut into short cells, each with the gradient and the limit that one train meets there."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.physics import effective_height_m, gradient_under_train
from railcoast.pipeline.settings.section import SettingsSection
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import Train

STEP_M = 20.0
"""The length of a cell. It is the step that TrainRuns.jl takes by default."""
# Speed changes fastest per metre next to a stop, so the cells shrink towards it.
NEAR_STOP_M = 0.25 * 1.5 ** np.arange(16)
SHORTEST_AT_STOP_M = 0.1


class BrakingRules(SettingsSection):
    """How every driver brakes. The defaults are those of ten Siethof (2017)."""

    signal_braking_ms2: float = Field(default=0.66, ge=0.05, le=3)
    minimum_braking_ms2: float = Field(default=0.31, ge=0.01, le=3)
    jerk_ms3: float = Field(default=1.0, ge=0.05)
    target_margin_m: float = Field(default=50.0, ge=0, le=2000)


class Grid(NamedTuple):
    """Cell `i` runs from node `i` to node `i + 1`. A stop on the way is a cell without length."""

    position_m: Floats
    gradient: Floats
    """Under the train, curves included."""
    limit_ms: Floats
    dwell_s: Floats
    ordered_ms: Floats
    """Between a signal and its target, the speed that it orders; infinite elsewhere."""
    target_m: Floats
    """Where that speed must be reached."""
    east: Floats
    north: Floats
    """The heading, where the wind has a direction."""
    signal_braking_ms2: float
    minimum_braking_ms2: float
    jerk_ms3: float

    def between(self, first: int, last: int) -> "Grid":
        """The part from one node to another."""
        cells: Any = (field[first:last] if isinstance(field, np.ndarray) else field for field in self[1:])
        return Grid(self.position_m[first : last + 1], *cells)


class _Limits(NamedTuple):
    """The stretches of one speed limit, as the head of one train meets them. They overlap where a limit rises."""

    speed_ms: Floats
    start_m: Floats
    end_m: Floats
    signal_m: Floats
    """Where the braking for a signalled limit begins; NaN for any other limit."""


def discretise(
    track: Track, train: Train, rules: BrakingRules | None = None, *, point_mass: bool = False, step_m: float = STEP_M
) -> Grid:
    """The grid of `train` over `track`.

    A point mass is the textbook train: the gradient acts at its head and forces change at once. Limits still await
    its tail.
    """
    rules = rules or BrakingRules()
    jerk_ms3 = np.inf if point_mass else rules.jerk_ms3
    limits = _limits(track, train, rules, jerk_ms3)
    signalled = _Limits(*(values[np.isfinite(limits.signal_m)] for values in limits))

    position_m = _nodes(track, np.concatenate([limits.start_m, limits.end_m, signalled.signal_m]), step_m)
    length_m = np.diff(position_m)
    middle_m = position_m[:-1] + length_m / 2
    dwell_s = np.zeros_like(length_m)
    dwell_s[length_m == 0] = track.dwell_s[np.searchsorted(track.position_m, track.stops_m[:-1])]

    def past_a_signal(values: Floats) -> Floats:
        return _of_slowest(middle_m, signalled.signal_m, signalled.start_m, signalled.speed_ms, values)

    return Grid(
        position_m,
        gradient=_gradient(track, position_m, 0.0 if point_mass else train.length_m, step_m),
        limit_ms=_of_slowest(middle_m, limits.start_m, limits.end_m, limits.speed_ms, limits.speed_ms),
        dwell_s=dwell_s,
        ordered_ms=past_a_signal(signalled.speed_ms),
        target_m=past_a_signal(signalled.start_m),
        east=np.zeros_like(length_m),
        north=np.zeros_like(length_m),
        signal_braking_ms2=rules.signal_braking_ms2,
        minimum_braking_ms2=min(rules.minimum_braking_ms2, rules.signal_braking_ms2),
        jerk_ms3=jerk_ms3,
    )


def _limits(track: Track, train: Train, rules: BrakingRules, jerk_ms3: float) -> _Limits:
    first = np.flatnonzero(np.append(True, track.limit_ms[1:-1] != track.limit_ms[:-2]))
    sign_m = track.position_m[first]
    speed_ms = np.minimum(track.limit_ms[first], train.max_speed_ms)
    before_ms = np.append(speed_ms[0], speed_ms[:-1])
    falls = speed_ms < before_ms
    is_signalled = falls & np.isfinite(track.warning_m[first])

    # A ramp of the brakes moves the train as a step halfway through the ramp would.
    braking_ms2 = np.where(is_signalled, rules.signal_braking_ms2, train.braking_ms2)
    half_ramp_s = braking_ms2 / (2 * jerk_ms3)
    releasing_m = falls * speed_ms * half_ramp_s
    applying_m = before_ms * half_ramp_s
    tail_m = 0 if track.limits_include_tail else train.length_m
    return _Limits(
        speed_ms,
        start_m=sign_m - releasing_m - is_signalled * rules.target_margin_m,
        end_m=np.append(sign_m[1:], track.length_m) + tail_m,
        signal_m=np.where(is_signalled, sign_m - track.warning_m[first] + applying_m, np.nan),
    )


def _nodes(track: Track, changes_m: Floats, step_m: float) -> Floats:
    """Every `step_m`, at each of `changes_m`, and closer together near a stop. A stop on the way has two nodes."""
    stops_m = np.append(0.0, track.stops_m)
    regular_m = np.arange(0, track.length_m, step_m)
    near_stops_m = (stops_m[:, None] + np.append(-NEAR_STOP_M, NEAR_STOP_M)).ravel()
    wanted_m = np.unique(np.concatenate([regular_m, changes_m, near_stops_m]).round(2))

    next_stop = np.searchsorted(stops_m, wanted_m).clip(1, len(stops_m) - 1)
    past_stop = wanted_m > stops_m[next_stop - 1] + SHORTEST_AT_STOP_M
    before_stop = wanted_m < stops_m[next_stop] - SHORTEST_AT_STOP_M
    return np.sort(np.concatenate([wanted_m[past_stop & before_stop], stops_m, stops_m[1:-1]]))


def _gradient(track: Track, position_m: Floats, train_length_m: float, step_m: float) -> Floats:
    """For each cell, the mean gradient under the train, curves included."""
    height_m = effective_height_m(track.position_m, track.height_m, track.radius_m)
    length_m = np.diff(position_m)
    if train_length_m >= step_m:
        middle_m = position_m[:-1] + length_m / 2
        return gradient_under_train(middle_m, train_length_m, track.position_m, height_m)
    # A train shorter than a cell would miss part of the rise, so take the climb of its centre over the cell.
    centre_height_m = np.interp(position_m - train_length_m / 2, track.position_m, height_m)
    return np.asarray(np.diff(centre_height_m) / np.maximum(length_m, 1e-9))


def _of_slowest(at_m: Floats, start_m: Floats, end_m: Floats, speed_ms: Floats, values: Floats) -> Floats:
    """At each position, the value of the slowest among the stretches that cover it; infinite where none does."""
    found = np.full(len(at_m), np.inf)
    first, last = at_m.searchsorted(start_m), at_m.searchsorted(end_m)
    for stretch in np.argsort(-speed_ms):
        found[first[stretch] : last[stretch]] = values[stretch]
    return found
