"""Points along all routes, of which those on the same rails share one unknown height."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from polars import col
from scipy import sparse, spatial

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.fit.least_squares import Matrix, by_column
from railcoast.pipeline.runs.geometry import to_lat_lon, to_points
from railcoast.pipeline.runs.motion import floats

STEP_M = 200.0
"""About a train's length, over which a train feels only the mean gradient."""
SAME_RAILS_M = 30.0
"""Room for parallel tracks and for the error of a track learnt from GPS."""
PARALLEL_COSINE = 0.85
"""Tracks that meet at over about 30° cross each other, and may do so on a bridge."""
OVERRUN_M = 50.0
"""A route that ends this little short of another still joins it."""


@dataclass(frozen=True)
class Points:
    """Evenly spaced points along each route, numbered route after route."""

    routes: pl.Series
    length_m: Floats  # per route

    @cached_property
    def steps(self) -> Ints:
        """Per route, as is `first`."""
        return np.maximum(np.rint(self.length_m / STEP_M), 1).astype(np.int64)

    @cached_property
    def first(self) -> Ints:
        return np.cumsum(self.steps + 1) - (self.steps + 1)

    @cached_property
    def route(self) -> Ints:
        """Per point, as are the next three."""
        return np.repeat(np.arange(len(self.steps)), self.steps + 1)

    @cached_property
    def number(self) -> Ints:
        """From 0 at the route's origin."""
        return np.arange(len(self.route)) - self.first[self.route]

    @cached_property
    def step_m(self) -> Floats:
        return np.asarray(self.length_m / self.steps)[self.route]

    @cached_property
    def position_m(self) -> Floats:
        return self.number * self.step_m

    def route_numbers(self, names: pl.Series) -> Ints:
        return names.replace_strict(self.routes, np.arange(len(self.routes)), return_dtype=pl.Int64).to_numpy()

    def interpolation(self, route: Ints, position_m: Floats) -> Matrix:
        """The matrix that takes values at the points to values at these places."""
        steps = self.steps[route]
        along = position_m / self.length_m[route] * steps
        before = np.floor(along).clip(0, steps - 1).astype(np.int64)
        share = along - before
        columns = (self.first[route] + before)[:, None] + [0, 1]
        return by_column(columns, np.column_stack([1 - share, share]), len(self.route))

    def sample(self, geometry: pl.DataFrame, values: Floats) -> Floats:
        """Values at the rows of `geometry`, interpolated to the points."""
        # The routes are laid end to end, a metre apart, so that one interpolation serves them all.
        origin_m = np.cumsum(self.length_m + 1) - (self.length_m + 1)
        given_m = origin_m[self.route_numbers(geometry["route"])] + floats(geometry["position_m"])
        order = np.argsort(given_m, kind="stable")
        wanted_m = origin_m[self.route] + self.position_m.clip(1e-3, self.length_m[self.route] - 1e-3)
        return np.asarray(np.interp(wanted_m, given_m[order], values[order]))


@dataclass(frozen=True)
class Network:
    """A point is `own` if no longer route runs there. Only those have an unknown height."""

    points: Points
    lat: Floats  # per point, as are the next two
    lon: Floats
    own: Flags
    point_heights: Matrix  # (points, own points): takes the unknown heights to the height of every point

    def heights_at(self, routes: pl.Series, position_m: Floats) -> Matrix:
        """The matrix that takes the unknown heights to the heights at these places."""
        return self.points.interpolation(self.points.route_numbers(routes), position_m) @ self.point_heights


def network_of(geometry: pl.DataFrame) -> Network:
    """`geometry` has the `route`, `position_m`, `lat` and `lon` of at least one route."""
    routes = geometry.group_by("route").agg(length_m=col("position_m").max().clip(1))
    routes = routes.sort("length_m", "route", descending=True)
    points = Points(routes["route"], floats(routes["length_m"]))
    given_xyz = to_points(floats(geometry["lat"]), floats(geometry["lon"]))
    xyz = np.column_stack([points.sample(geometry, axis) for axis in given_xyz.T])

    shared, longer_route, position_m = _on_longer_routes(points, xyz)
    own = np.ones(len(xyz), dtype=bool)
    own[shared] = False
    route, at_m = points.route.copy(), points.position_m.copy()
    route[shared], at_m[shared] = longer_route, position_m
    keep, follow = sparse.diags_array(own * 1.0), sparse.diags_array(~own * 1.0)
    heights = (keep + follow @ points.interpolation(route, at_m)).tocsr()
    # The longer route may itself follow a still longer one.
    while heights[:, shared].count_nonzero():
        heights = heights @ heights
    return Network(points, *to_lat_lon(xyz), own, heights[:, np.flatnonzero(own)])


def _on_longer_routes(points: Points, xyz: Floats) -> tuple[Ints, Ints, Floats]:
    """The points that lie on a longer route, the longest such route of each, and the position along it."""
    every = np.arange(len(xyz))
    ahead = every + (points.number < points.steps[points.route])
    behind = every - (points.number > 0)
    tangent = xyz[ahead] - xyz[behind]
    tangent /= np.maximum(np.linalg.norm(tangent, axis=1, keepdims=True), 1e-9)

    # Of each pair the lower number comes first, and longer routes have lower numbers.
    host, guest = spatial.KDTree(xyz).query_pairs(0.8 * STEP_M, output_type="ndarray").T
    apart_m = xyz[guest] - xyz[host]
    along_m = np.sum(apart_m * tangent[host], axis=1)
    aside_m = np.linalg.norm(apart_m - along_m[:, None] * tangent[host], axis=1)
    route, position_m = points.route[host], points.position_m[host] + along_m
    on_it = (route != points.route[guest]) & (aside_m < SAME_RAILS_M)
    on_it &= np.abs(np.sum(tangent[host] * tangent[guest], axis=1)) > PARALLEL_COSINE
    on_it &= (position_m > -OVERRUN_M) & (position_m < points.length_m[route] + OVERRUN_M)

    pairs = np.flatnonzero(on_it)
    pairs = pairs[np.lexsort((np.abs(along_m[pairs]), route[pairs]))]
    shared, best = np.unique(guest[pairs], return_index=True)
    return shared, route[pairs[best]], position_m[pairs[best]]
