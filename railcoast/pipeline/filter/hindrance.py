"""Which runs were hindered, by a signal or a temporary restriction."""

import numpy as np

from railcoast.pipeline.classify.timeline import BRAKE, CRUISE, STANDSTILL, Timeline
from railcoast.pipeline.compiled import Flags, Ints
from railcoast.pipeline.filter.speed_floor import LEEWAY_M, SpeedFloor
from railcoast.pipeline.runs.flat import first_reaching, one_clock_s, rows_of
from railcoast.pipeline.runs.matched import MatchedRuns, Route

UNSEEN_DIP_MS = 2.0  # how much deeper than the nearest fix a dip is believed to be
CRAWL_SHARE, CRAWL_S = 0.8, 30.0  # chosen so that an unhurried driver's cruising is no crawl


def hindered_runs(matched: MatchedRuns, route: Route, runs: Ints, timeline: Timeline, floor: SpeedFloor) -> Flags:
    """For each of these runs of the route: did it halt on the way, brake to below the floor, or crawl well under it?

    A train that coasts to below the floor is not hindered. Under a floor of the user's own, any fix below it counts.
    """
    run, end_m, end_ms = timeline.run, timeline.end_m, timeline.end_speed_ms
    goes_on = run == np.roll(run, -1)
    on_the_way = goes_on & (end_m > LEEWAY_M) & (end_m < route.track.length_m - LEEWAY_M)
    halts = on_the_way & ((timeline.phase == STANDSTILL) | (end_ms == 0))

    # Between sparse fixes a dip is drawn deeper than it was, so a fix must come near to showing it.
    after = first_reaching(matched.clock_s, one_clock_s(run, timeline.end_s)).clip(1, len(matched.time_s) - 1)
    nearest_fix_ms = np.minimum(matched.speed_ms[after - 1], matched.speed_ms[after])
    braked_to_ms = np.maximum(end_ms, nearest_fix_ms - UNSEEN_DIP_MS)
    floor_ms = floor.at(end_m)
    # A train that gathers speed again was not braking for the station, however near to it that was.
    braked, _ = timeline.dips
    floor_ms[braked] = floor.through_at(end_m[braked])
    brakes_below = on_the_way & (timeline.phase == BRAKE) & (braked_to_ms < floor_ms)

    crawl_m = CRAWL_SHARE * floor.at((timeline.start_m + end_m) / 2) * timeline.duration_s
    crawls = (timeline.phase == CRUISE) & (timeline.duration_s > CRAWL_S) & (end_m - timeline.start_m < crawl_m)

    hindered = np.isin(runs, run[halts | brakes_below | crawls])
    return hindered | _has_fix_below(matched, runs, floor) if floor.source == "user" else hindered


def _has_fix_below(matched: MatchedRuns, runs: Ints, floor: SpeedFloor) -> Flags:
    rows, offsets = rows_of(matched.offsets, runs)
    below = matched.speed_ms[rows] < floor.at(matched.position_m[rows])
    below[offsets[:-1]] = below[offsets[1:] - 1] = False  # departures and arrivals
    return np.asarray(np.logical_or.reduceat(below, offsets[:-1]))
