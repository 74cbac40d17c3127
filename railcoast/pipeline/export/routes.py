"""The routes to export, each with the source of its heights and limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.export.names import file_stems
from railcoast.pipeline.physics import effective_height_m
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.split import columns_by
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.routes import Routes, Tracks
from railcoast.pipeline.tables.runs import Runs

SHORTEST_M = 1.0
"""No section of one speed limit is made shorter than this."""
HEIGHT_SOURCES = {
    "survey": "Heights are given in the track file.",
    "other_route": "Heights are given in the track file of another route over the same rails.",
    "terrain": "Heights are NOT surveyed. They are estimated from terrain tiles.",
    "altitude": "Heights are NOT surveyed. They are estimated from GPS altitude.",
    "runs": "Heights are NOT surveyed. They are estimated from how the trains coast.",
    "learnt": "Heights are NOT surveyed. They are estimated.",
    "level": "Heights are NOT known, so the track is level.",
}
LIMIT_SOURCES = {
    "survey": "Speed limits are given in the track file.",
    "learnt": "Speed limits are NOT the signed ones. They are the speeds that the faster of {runs} runs held.",
}


@dataclass(frozen=True)
class ExportedRoute:
    name: str
    stem: str
    track: Track
    consists: list[str]
    """Those that ran here, the commonest first."""
    sources: tuple[str, ...]
    """Where the figures come from, in sentences."""

    @property
    def height_with_curves_m(self) -> Floats:
        """At each point of the track. A curve counts as the climb that costs as much."""
        return effective_height_m(self.track.position_m, self.track.height_m, self.track.radius_m)

    def limits(self, train_length_m: float) -> tuple[Floats, Floats]:
        """Where each speed limit starts, in m, and the limit in m/s.

        Other simulators wait for the tail before they speed up. A limit that was learnt from runs already holds
        that wait, so each of its rises is moved back by the train's length.
        """
        limit_ms = self.track.limit_ms[:-1]
        first = np.flatnonzero(np.diff(limit_ms, prepend=0))
        start_m, limit_ms = self.track.position_m[first], limit_ms[first]
        if self.track.limits_include_tail:
            rises = np.diff(limit_ms, prepend=np.inf) > 0
            start_m = start_m - rises * train_length_m
            room_m = SHORTEST_M * np.arange(len(start_m))
            start_m = np.maximum.accumulate(start_m - room_m) + room_m
        return start_m, limit_ms


def read_routes(inputs: Inputs) -> tuple[list[ExportedRoute], list[str]]:
    """Each route that has speed limits, and a warning if there are others."""
    points = inputs.scan(Tracks).select("route", "position_m", "lat", "lon", "height_m", "radius_m", "limit_ms")
    tracks = columns_by("route", points.with_columns(pl.when(col("limit_ms") > 0).then("limit_ms")))
    described = inputs.scan(Routes).join(_consists(inputs), on="route", how="left")
    rows = _with_height_source(described, inputs.scan(Tracks)).sort("route").collect().to_dicts()

    routes, left_out = [], []
    for row, stem in zip(rows, file_stems(row["route"] for row in rows), strict=True):
        name, own = row["route"], tracks[row["route"]]
        if len(own["position_m"]) < 2 or not np.isfinite(own["limit_ms"]).any():
            left_out.append(name)
            continue
        track = Track.from_points(own, name, limits_include_tail=row["limit_source"] == "learnt")
        routes.append(ExportedRoute(name, stem, track, row["consists"] or [], _sources(row, track)))
    if not left_out:
        return routes, []
    return routes, [f"Routes without speed limits are left out: {', '.join(left_out)}."]


def _consists(inputs: Inputs) -> pl.LazyFrame:
    runs = inputs.scan(Runs).drop_nulls("consist").group_by("route", "consist").len()
    commonest_first = runs.sort("len", "consist", descending=[True, False])
    return commonest_first.group_by("route").agg(consists="consist")


def _with_height_source(routes: pl.LazyFrame, tracks: pl.LazyFrame) -> pl.LazyFrame:
    """`tracks.height_source` says more than `routes.gradient_source`, but release 0.1 did not publish it."""
    if "height_source" not in tracks.collect_schema():
        return routes.with_columns(height_source="gradient_source")
    sources = tracks.group_by("route").agg(col("height_source").first())
    either = pl.coalesce(col("height_source").cast(pl.String), col("gradient_source").cast(pl.String))
    return routes.join(sources, on="route", how="left").with_columns(height_source=either)


def _sources(row: dict[str, Any], track: Track) -> tuple[str, ...]:
    sources = [HEIGHT_SOURCES[row["height_source"]], LIMIT_SOURCES[row["limit_source"]].format(runs=row["runs"])]
    if row["line_source"] == "mirrored":
        sources.append("The track file is that of the opposite direction, mirrored.")
    if np.isfinite(track.radius_m).any():
        sources.append("Curve resistance (Röckl) is added to the gradient.")
    return tuple(sources)
