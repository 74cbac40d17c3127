"""Stations, for a feed without a list: the places where most passing trains stop."""

from datetime import date

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from railcoast.pipeline.compiled import Floats, Ints, compiled
from railcoast.pipeline.runs.calendar import day_bounds
from railcoast.pipeline.runs.geometry import distance_m, to_lat_lon, to_points
from railcoast.pipeline.runs.halts import SAME_PLACE_M, find_halts
from railcoast.pipeline.runs.motion import floats, motion_of
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.routes import Stations

STOPS = {"day": pl.Date, "lat": pl.Float64, "lon": pl.Float64, "stops": pl.Int64, "passes": pl.Int64}


def points_of(places: pl.DataFrame) -> Floats:
    return to_points(floats(places["lat"]), floats(places["lon"]))


def nearest_within(places: Floats, points: Floats, radius_m: float) -> tuple[Ints, Floats]:
    """For each point the nearest place, or −1 where none is that close, and the distance to it."""
    apart_m, place = KDTree(places).query(points, distance_upper_bound=radius_m)
    return np.where(np.isfinite(apart_m), place, -1), apart_m


def find_stops(fixes: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """The places where trains halted on one day, with the number that stopped and that came by."""
    start, end = day_bounds(day, settings)
    motion = motion_of(fixes.filter(pl.col("time").is_between(start, end, closed="left")), settings.runs)
    halts = find_halts(motion)
    if not len(halts.piece):
        return pl.DataFrame(schema=STOPS)
    radius_m = settings.runs.station_radius_m
    points = halts.arrival_points
    crowd = KDTree(points).query_ball_point(points, SAME_PLACE_M, return_length=True)
    places = points[np.unique(_gather(points, np.argsort(-crowd, kind="stable"), radius_m))]

    near, _ = nearest_within(places, motion.points, radius_m)
    entering = np.append(True, (near[1:] != near[:-1]) | (np.diff(motion.piece) != 0))
    passing = np.cumsum(entering)
    halted_at, _ = nearest_within(places, points, 2 * radius_m)
    # Several halts in one passing are one stop.
    fix = np.where(np.isnan(halts.departure_s), halts.after - 1, halts.before + 1).clip(0, len(near) - 1)
    stopped_at = np.unique(np.column_stack([halted_at, passing[fix]]), axis=0)[:, 0]
    stops = np.bincount(stopped_at, minlength=len(places))
    passes = np.bincount(near[entering & (near >= 0)], minlength=len(places))
    lat, lon = to_lat_lon(places)
    return pl.DataFrame(
        {"day": [day] * len(lat), "lat": lat, "lon": lon, "stops": stops, "passes": np.maximum(passes, stops)}, STOPS
    )


def find_stations(stops: pl.DataFrame, earlier: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Stations from the stops of all days. Each stays where it was first seen, so later days do not move it."""
    rules = settings.runs
    if stops.is_empty():
        return Stations.create_empty()
    convincing = pl.col("stops") >= rules.station_min_share * pl.col("passes")
    stops = stops.sort(~convincing, "day", -pl.col("stops"), "lat", "lon")
    leader = _gather(points_of(stops), np.arange(stops.height), rules.station_radius_m)
    places = stops.group_by(pl.Series("place", leader), maintain_order=True).agg(
        pl.col("lat", "lon").first(), pl.col("stops", "passes").sum()
    )
    # A log of one or two journeys has no place with more stops than that.
    enough = pl.col("stops") >= pl.col("stops").max().clip(upper_bound=rules.station_min_stops)
    places = places.filter(enough & convincing).with_columns(
        station=pl.concat_str(_degrees("lat", "N", "S"), _degrees("lon", "E", "W")), source=pl.lit("found")
    )
    earlier = earlier.filter(source="found") if earlier.height else earlier
    if earlier.height and places.height:
        known, _ = nearest_within(points_of(earlier), points_of(places), rules.station_radius_m / 2)
        names = earlier["station"].gather(pl.Series(known).replace(-1, None))
        places = places.with_columns(station=pl.coalesce(names, "station"))
    return Stations.conform(places.unique("station", keep="first", maintain_order=True).sort("station"))


def _degrees(column: str, positive: str, negative: str) -> pl.Expr:
    side = pl.when(pl.col(column) >= 0).then(pl.lit(positive)).otherwise(pl.lit(negative))
    return pl.col(column).abs().round(3).cast(pl.Decimal(6, 3)).cast(pl.String) + side


@compiled
def _gather(points: Floats, order: Ints, radius_m: float) -> Ints:
    """Give each point a leader: the first point in `order` that lies within the radius and leads itself."""
    leader, leaders, count = np.empty_like(order), np.empty_like(order), 0
    for i in order:
        leader[i] = i
        for j in leaders[:count]:
            if distance_m(points, i, j) <= radius_m:
                leader[i] = j
                break
        if leader[i] == i:
            leaders[count], count = i, count + 1
    return leader
