"""The coasting point: the moment at which traction ends for the last time before the approach.

`coasting_candidates` gives every possible moment a probability. The published point is their median, its standard
deviation is such that twice that spans 95% of them, and the run is green with the probability of those that are early
enough.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from railcoast.pipeline.classify.braking_point import NONE, Approach
from railcoast.pipeline.classify.coasting_candidates import coasting_candidates
from railcoast.pipeline.classify.knots import Knots
from railcoast.pipeline.classify.regimes import POWER, ROLL
from railcoast.pipeline.classify.stretches import Stretches
from railcoast.pipeline.classify.viterbi import Trellis, trace_back
from railcoast.pipeline.compiled import Codes, Floats, Ints
from railcoast.pipeline.runs.flat import run_of_rows

TIMING_SD_S = 1.5
"""A receiver smooths its speed, which then lags by up to 2 s, and traction takes about as long to die away."""
BRAKING_SD_SHARE = 0.15
"""Of the interval that holds the braking point: the brake takes an unknown time to build up."""
CANDIDATES_APART_S = 2.0  # about as long as traction takes to die away
DRAWN_APART_S = 5.5  # learning needs to know only the interval, and is twice as fast this way
TAIL_SHARE = 0.05  # on either side. Mostly one tail is long, so that about 95% lie within the longer one's reach
GOLDEN_SHARE = 0.618034  # its multiples spread evenly over 0 to 1, so that draws need no random numbers


class CoastingPoints(NamedTuple):
    """Per run."""

    time_s: Floats
    sd_s: Floats
    latest_s: Floats  # but for `TAIL_SHARE`
    green_probability: Floats
    first_knot: Ints  # after the point
    last_knot: Ints  # before the rolling ends; before `first_knot` if no knot lies within it
    regime_before: Ints


def find_coasting_points(
    knots: Knots, trellis: Trellis, stretches: Stretches, approach: Approach, green_coast_s: float, *, draw: bool
) -> CoastingPoints:
    """`stretches` and `approach` are those of the likeliest regimes, which settle where the rolling ends."""
    first_braking = np.where(approach.first_braking == NONE, stretches.offsets[1:] - 1, approach.first_braking)
    after_rolling = np.where(approach.first_rolling == NONE, first_braking, approach.first_rolling + 1)
    last_knot = stretches.knot[after_rolling] - 1
    apart_s = DRAWN_APART_S if draw else CANDIDATES_APART_S
    candidates = coasting_candidates(knots, trellis, last_knot, stretches.time_s[after_rolling], apart_s)
    run = candidates.run

    braking_interval_s = knots.steps(knots.time_s)[stretches.knot[first_braking]]
    braking_sd_s = np.hypot(BRAKING_SD_SHARE * braking_interval_s, TIMING_SD_S)
    coast_s = stretches.time_s[first_braking][run] - candidates.time_s
    green = candidates.probability * ndtr((coast_s - green_coast_s) / braking_sd_s[run])
    green_probability = np.bincount(run, green).clip(0, 1)

    # The point goes with the likelier style, so only the candidates of that style count.
    weight = np.where(green_probability[run] > 0.5, green, candidates.probability - green)
    earliest, chosen, latest = candidates.quantile_rows(weight, np.array([[TAIL_SHARE], [0.5], [1 - TAIL_SHARE]]))
    if draw:
        chosen = candidates.quantile_rows(candidates.probability, (GOLDEN_SHARE * np.arange(len(chosen)) + 0.5) % 1)
    time_s, latest_s = candidates.time_s[chosen], candidates.time_s[latest]
    reach_s = np.maximum(time_s - candidates.time_s[earliest], latest_s - time_s)
    sd_s = np.hypot(reach_s / 2, TIMING_SD_S)
    return CoastingPoints(
        time_s, sd_s, latest_s, green_probability, candidates.knot[chosen], last_knot, candidates.regime[chosen]
    )


def with_coasting_points(
    regimes: Codes, knots: Knots, trellis: Trellis, points: CoastingPoints
) -> tuple[Codes, Floats]:
    """The regimes that agree with the coasting points, and per interval the time of such a point, else NaN."""
    regimes = regimes.copy()
    trace_back(trellis.came_from, knots.offsets[:-1], points.first_knot - 1, points.regime_before, regimes)
    run, knot = run_of_rows(knots.offsets), np.arange(len(regimes))
    regimes[(knot >= points.first_knot[run]) & (knot <= points.last_knot[run])] = ROLL

    seen = points.first_knot <= points.last_knot
    after_burst = seen & (points.regime_before == ROLL)
    regimes[points.first_knot[after_burst] - 1] = POWER
    switch_s = np.full(len(regimes), np.nan)
    switch_s[points.first_knot[seen]] = points.time_s[seen]
    return regimes, switch_s
