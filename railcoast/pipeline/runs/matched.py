"""The runs of a track as flat arrays, with the head of each train placed along its route."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Codes, Flags, Floats, Ints
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.ingest.reference.rolling_stock import as_listed
from railcoast.pipeline.ingest.reference.tracks import between_stations
from railcoast.pipeline.runs.antenna import TAIL, place_antennas
from railcoast.pipeline.runs.flat import offsets_of, one_clock_s, rows_of, run_of_rows
from railcoast.pipeline.runs.geometry import to_points
from railcoast.pipeline.runs.map_matching import match_to_track, never_backwards
from railcoast.pipeline.runs.motion import floats
from railcoast.pipeline.runs.track_geometry import TrackGeometry, learn_geometry, surveyed_geometry
from railcoast.pipeline.settings import Settings


@dataclass(frozen=True)
class Route:
    name: str
    origin: str
    destination: str
    runs: slice
    track: TrackGeometry
    track_misses_station: bool

    @property
    def run_numbers(self) -> Ints:
        return np.arange(self.runs.start, self.runs.stop)


@dataclass(frozen=True)
class MatchedRuns:
    """Runs by route and departure. A run's first and last row are its departure and arrival, not fixes."""

    runs: pl.DataFrame
    routes: list[Route]
    stock: pl.DataFrame  # one row per consist seen, empty where the rolling stock does not list it
    direction: Ints  # per run: its place in `routes`
    consist: Ints  # per run: its row in `stock`
    antenna: Codes
    length_m: Floats  # per run; NaN where unknown
    offsets: Ints
    fixes: pl.DataFrame
    time_s: Floats
    position_m: Floats
    speed_ms: Floats
    on_track: Flags

    @cached_property
    def run(self) -> Ints:
        """Per row."""
        return run_of_rows(self.offsets)

    @cached_property
    def clock_s(self) -> Floats:
        return one_clock_s(self.run, self.time_s)

    @cached_property
    def distance_m(self) -> Floats:
        """Per run."""
        return self.position_m[self.offsets[1:] - 1] - self.position_m[self.offsets[:-1]]

    def of_stock(self, column: str) -> Floats:
        """A figure of the rolling stock, per run."""
        return floats(self.stock[column])[self.consist]


def match_runs(runs: pl.DataFrame, fixes: pl.DataFrame, reference: Reference, settings: Settings) -> MatchedRuns:
    offsets = offsets_of(runs["rows"].to_numpy())
    runs = runs.with_columns(as_listed(runs["consist"], reference.rolling_stock))
    runs = runs.with_row_index("order").sort("route", "departure", "run_id")
    rows, offsets = rows_of(offsets, runs["order"].to_numpy().astype(np.int64))
    fixes = fixes[rows]
    run = run_of_rows(offsets)
    time_us = fixes["time_us"].to_numpy()
    time_s = (time_us - time_us[offsets[:-1]][run]) / 1e6
    points, speed_ms = fixes.select("x", "y", "z").to_numpy(order="c", writable=True), floats(fixes["speed_ms"])

    direction = runs["route"].rle_id().to_numpy().astype(np.int64)
    consist, stock = _consists(runs, reference)

    routes, antenna_m, off_track_m = [], np.empty(len(run)), np.empty(len(run))
    for first, end in pairwise(offsets_of(np.bincount(direction)).tolist()):
        own = slice(offsets[first], offsets[end])
        traces = offsets[first : end + 1] - offsets[first], time_s[own], points[own], speed_ms[own]
        route = _route(runs.row(first, named=True), slice(first, end), traces, reference, settings)
        antenna_m[own], off_track_m[own] = match_to_track(*traces, route.track.points, route.track.position_m)
        routes.append(route)

    antenna, length_m = _antennas(routes, consist, floats(stock["length_m"]), antenna_m[offsets[1:] - 1])
    head_m = antenna_m + np.where(antenna == TAIL, length_m, 0)[run]
    never_backwards(offsets, head_m)
    return MatchedRuns(
        runs=runs,
        routes=routes,
        stock=stock,
        direction=direction,
        consist=consist,
        antenna=antenna,
        length_m=length_m,
        offsets=offsets,
        fixes=fixes,
        time_s=time_s,
        position_m=head_m,
        speed_ms=speed_ms,
        on_track=off_track_m <= settings.filter.off_line_m,
    )


def _consists(runs: pl.DataFrame, reference: Reference) -> tuple[Ints, pl.DataFrame]:
    """Each run's row in a frame of the consists seen, and that frame with their rolling stock."""
    consist = runs["consist"].fill_null("").rank("dense").to_numpy().astype(np.int64) - 1
    _, first_run = np.unique(consist, return_index=True)
    seen = runs["consist"].gather(first_run).to_frame()
    listed = reference.rolling_stock.with_columns(listed=True)
    return consist, seen.join(listed, on="consist", how="left", maintain_order="left")


def _antennas(routes: list[Route], consist: Ints, listed_length_m: Floats, stop_m: Floats) -> tuple[Codes, Floats]:
    """Per run, the antenna's place on the train and the train's length. `stop_m` is where the antenna came to rest."""
    antenna, length_m = np.empty(len(consist), dtype=np.int8), np.empty(len(consist))
    for route in routes:
        for kind in np.unique(consist[route.runs]):
            alike = route.run_numbers[consist[route.runs] == kind]
            overshoot_m = stop_m[alike] - route.track.length_m
            antenna[alike], length_m[alike] = place_antennas(overshoot_m, listed_length_m[kind])
    return antenna, length_m


def _route(
    run: dict[str, Any],
    runs: slice,
    traces: tuple[Ints, Floats, Floats, Floats],
    reference: Reference,
    settings: Settings,
) -> Route:
    radius_m = settings.runs.station_radius_m
    start, end = ((run[f"{side}_lat"], run[f"{side}_lon"]) for side in ("origin", "destination"))
    is_first_path = run["route"] == f"{run['origin']}-{run['destination']}"  # no other has a survey
    given = reference.track(run["origin"], run["destination"]) if is_first_path else None
    surveyed = given and between_stations(given, start, end, radius_m)
    if surveyed:
        track = surveyed_geometry(surveyed.points, surveyed.source)
    else:
        track = learn_geometry(*traces, to_points(*np.column_stack([start, end])), radius_m)
    return Route(run["route"], run["origin"], run["destination"], runs, track, bool(given and not surveyed))
