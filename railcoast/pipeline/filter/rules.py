"""Every rule that rejects a run."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.classify.classified import ClassifiedRuns
from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.filter.hindrance import hindered_runs
from railcoast.pipeline.filter.peers import WHOLE_ROUTE, peer_groups
from railcoast.pipeline.filter.speed_floor import SpeedFloor, given_floor, learn_floor
from railcoast.pipeline.ingest import earth
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.runs.coverage import Coverage
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.runs.motion import floats
from railcoast.pipeline.settings.analysis import FilterSettings
from railcoast.pipeline.tables.runs import REJECT_REASONS

LEAST_WAY_SHARE = 0.25  # of the way between its stations; a shuffle half way can change which one is nearest

# Every combination of reasons, so that a run's list is a look-up by its bits.
REASON_LISTS = pl.Series(
    [[rule for bit, rule in enumerate(REJECT_REASONS) if bits >> bit & 1] for bits in range(1 << len(REJECT_REASONS))],
    dtype=pl.List(pl.String),
)


@dataclass(frozen=True)
class FilteredRuns:
    failed: dict[str, Flags]  # per rule and run
    floors: list[SpeedFloor]  # per route, of all its lines together

    @property
    def kept(self) -> Flags:
        return np.asarray(~np.any(list(self.failed.values()), axis=0))

    @property
    def reasons(self) -> pl.Series:
        bits = [self.failed[rule].astype(np.int64) << bit for bit, rule in enumerate(REJECT_REASONS)]
        return REASON_LISTS.gather(np.sum(bits, axis=0))


def filter_runs(
    matched: MatchedRuns, coverage: Coverage, classified: ClassifiedRuns, reference: Reference, settings: FilterSettings
) -> FilteredRuns:
    """A run without a known delay is not late."""
    hindered, floors = _hindered(matched, classified, reference, settings)
    failed = {
        "consist": _unlisted_consist(matched, reference),
        "late_departure": floats(matched.runs["departure_delay_s"]) > settings.late_departure_s,
        "late_arrival": floats(matched.runs["arrival_delay_s"]) > settings.late_arrival_s,
        "distance": _odd_distance(matched, settings),
        "hindered": hindered,
        "coverage": _poorly_covered(coverage, settings),
    }
    return FilteredRuns(failed, floors)


def _unlisted_consist(matched: MatchedRuns, reference: Reference) -> Flags:
    unlisted = matched.stock["listed"].is_null() & matched.stock["consist"].is_not_null()
    return np.asarray(unlisted.to_numpy()[matched.consist] & (reference.rolling_stock.height > 0))


def _odd_distance(matched: MatchedRuns, settings: FilterSettings) -> Flags:
    distance_m = matched.distance_m
    odd = distance_m < LEAST_WAY_SHARE * _stations_apart_m(matched.runs)
    tails = settings.distance_tail_share, 1 - settings.distance_tail_share
    for route in matched.routes:
        own_m = distance_m[route.runs]
        if len(own_m) >= settings.distance_min_runs:
            low_m, high_m = np.quantile(own_m, tails)
            odd[route.runs] |= (own_m < low_m) | (own_m > high_m)
    return odd


def _stations_apart_m(runs: pl.DataFrame) -> Floats:
    places = (floats(runs[f"{end}_{axis}"]) for end in ("origin", "destination") for axis in ("lat", "lon"))
    return earth.distance_m(*places)


def _hindered(
    matched: MatchedRuns, classified: ClassifiedRuns, reference: Reference, settings: FilterSettings
) -> tuple[Flags, list[SpeedFloor]]:
    """Each run is judged by the user's floor for its route, else by the floor of its peers. Also the routes' floors."""
    brake_start_m = classified.controls.at_braking_point(classified.controls.stretches.position_m)
    peer_group = peer_groups(matched, settings)
    hindered, route_floors = np.zeros(matched.runs.height, dtype=bool), []
    for route in matched.routes:
        runs = route.run_numbers
        # A second path between two stations has a longer name, and the user's floor is not for it.
        usual_path = route.name == f"{route.origin}-{route.destination}"
        given = reference.floor(route.origin, route.destination) if usual_path else None
        if given is None:
            route_floor, group = learn_floor(matched, route, runs, brake_start_m, settings), peer_group[runs]
        else:
            route_floor, group = given_floor(route, given), np.full(len(runs), WHOLE_ROUTE)
        for number in np.unique(group):
            peers = runs[group == number]
            floor = (
                route_floor if number == WHOLE_ROUTE else learn_floor(matched, route, peers, brake_start_m, settings)
            )
            hindered[peers] = hindered_runs(matched, route, peers, classified.timeline, floor)
        route_floors.append(route_floor)
    return hindered, route_floors


def _poorly_covered(coverage: Coverage, settings: FilterSettings) -> Flags:
    long_gap = coverage.longest_gap_s > settings.longest_gap_s
    least_share = np.minimum(coverage.seen_share, coverage.on_track_share)
    return np.asarray(long_gap | ~(least_share >= settings.min_coverage))
