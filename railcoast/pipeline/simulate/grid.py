"""A track cut into short cells, each with the gradient and the limit that one train meets there."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.physics import effective_height_m, gradient_under_train
from railcoast.pipeline.settings.section import Section
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import Train

STEP_M = 20.0
# Speed changes fastest per metre next to a stop, so the cells shrink towards it.
NEAR_STOP_M = 0.25 * 1.5 ** np.arange(16)


class BrakingRules(Section):
    """How every driver brakes."""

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


def discretise(
    track: Track, train: Train, rules: BrakingRules | None = None, *, point_mass: bool = False, step_m: float = STEP_M
) -> Grid:
    """The grid of `train` over `track`.

    A point mass is the textbook train: the gradient acts at its head and forces change at once. Limits still await
    its tail.
    """
    rules = rules or BrakingRules()
    jerk_ms3 = np.inf if point_mass else rules.jerk_ms3
    first = np.flatnonzero(np.append(True, track.limit_ms[1:-1] != track.limit_ms[:-2]))
    limit_ms = np.minimum(track.limit_ms[first], train.max_speed_ms)
    sign_m = track.position_m[first]
    before_ms = np.append(limit_ms[0], limit_ms[:-1])
    signalled = (limit_ms < before_ms) & np.isfinite(track.warning_m[first])

    # A ramp of the brakes moves the train as a step halfway through the ramp would.
    half_ramp_s = np.where(signalled, rules.signal_braking_ms2, train.braking_ms2) / (2 * jerk_ms3)
    start_m = sign_m - (limit_ms < before_ms) * limit_ms * half_ramp_s - signalled * rules.target_margin_m
    end_m = np.append(sign_m[1:], track.length_m) + (0 if track.limits_include_tail else train.length_m)
    signal_m = (sign_m - track.warning_m[first] + before_ms * half_ramp_s)[signalled]

    position_m = _nodes(track, np.concatenate([start_m, end_m, signal_m]), step_m)
    length_m = np.diff(position_m)
    middle_m = position_m[:-1] + length_m / 2
    dwell_s = np.zeros_like(length_m)
    dwell_s[length_m == 0] = track.dwell_s[np.searchsorted(track.position_m, track.stops_m[:-1])]

    height_m = effective_height_m(track.position_m, track.height_m, track.radius_m)
    if point_mass or train.length_m < step_m:
        centre_m = position_m - (0 if point_mass else train.length_m / 2)
        gradient = np.diff(np.interp(centre_m, track.position_m, height_m)) / np.maximum(length_m, 1e-9)
    else:
        gradient = gradient_under_train(middle_m, train.length_m, track.position_m, height_m)
    return Grid(
        position_m,
        gradient,
        _lowest(middle_m, start_m, end_m, limit_ms, limit_ms),
        dwell_s,
        ordered_ms=_lowest(middle_m, signal_m, start_m[signalled], limit_ms[signalled], limit_ms[signalled]),
        target_m=_lowest(middle_m, signal_m, start_m[signalled], limit_ms[signalled], start_m[signalled]),
        east=np.zeros_like(length_m),
        north=np.zeros_like(length_m),
        signal_braking_ms2=rules.signal_braking_ms2,
        minimum_braking_ms2=min(rules.minimum_braking_ms2, rules.signal_braking_ms2),
        jerk_ms3=jerk_ms3,
    )


def _nodes(track: Track, changes_m: Floats, step_m: float) -> Floats:
    stops_m = np.append(0.0, track.stops_m)
    near_m = (stops_m[:, None] + np.append(-NEAR_STOP_M, NEAR_STOP_M)).ravel()
    between_m = np.unique(np.concatenate([np.arange(0, track.length_m, step_m), changes_m, near_m]).round(2))
    next_stop = np.searchsorted(stops_m, between_m).clip(1, len(stops_m) - 1)
    clear = (between_m > stops_m[next_stop - 1] + 0.1) & (between_m < stops_m[next_stop] - 0.1)
    return np.sort(np.concatenate([between_m[clear], stops_m, stops_m[1:-1]]))


def _lowest(at_m: Floats, start_m: Floats, end_m: Floats, speed_ms: Floats, values: Floats) -> Floats:
    """At each position, the value of the slowest among the sections that cover it; infinite where none does."""
    found = np.full(len(at_m), np.inf)
    first, last = at_m.searchsorted(start_m), at_m.searchsorted(end_m)
    for section in np.argsort(-speed_ms):
        found[first[section] : last[section]] = values[section]
    return found
