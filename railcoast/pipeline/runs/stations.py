"""Stations, for a feed without a list: the places where most passing trains stop."""

from datetime import date
from itertools import count

import numpy as np
import polars as pl
from polars import col
from scipy.spatial import KDTree

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.runs.calendar import day_bounds
from railcoast.pipeline.runs.geometry import east_north_m, to_lat_lon, to_points
from railcoast.pipeline.runs.halts import SAME_PLACE_M, Halts, find_halts
from railcoast.pipeline.runs.motion import floats, motion_of
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.routes import Stations

STOPS = pl.Schema(
    {"day": pl.Date, "lat": pl.Float64, "lon": pl.Float64, "reach_m": pl.Float64, "stop_id": pl.String}
    | {"stops": pl.Int64, "passes": pl.Int64}
)
CELL_M = 15.0  # halts are rounded to cells, so that clustering costs the same however busy the day
SPOT_M = 120.0  # the widest spread of one stopping point
CLOSEST_STATIONS_M = 150.0  # a train that moves less has only drawn forward
BOTH_SHARE = 0.6  # of a place's trains; if as many also stop at a place nearby, that is another station


def points_of(places: pl.DataFrame) -> Floats:
    return to_points(floats(places["lat"]), floats(places["lon"]))


def nearest_within(places: Floats, points: Floats, radius_m: float) -> tuple[Ints, Floats]:
    """For each point the nearest place, or −1 where none is that close, and the distance to it."""
    apart_m, place = KDTree(places).query(points, distance_upper_bound=radius_m)
    return np.where(np.isfinite(apart_m), place, -1), apart_m


def find_stops(fixes: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """The places where trains halted on one day, with the number that stopped and that came by."""
    fixes = fixes.filter(col("time").is_between(*day_bounds(day, settings), closed="left"))
    motion = motion_of(fixes, points_of(fixes), settings.runs)
    halts = find_halts(motion)
    if not len(halts.piece):
        return STOPS.to_frame()
    radius_m = settings.runs.station_radius_m
    spots = _spots(halts, settings)
    centres = spots.select("x", "y", "z").to_numpy()
    leaders = np.unique(_leaders(centres, spots["reach_m"].to_numpy()))
    places = centres[leaders]

    near, _ = nearest_within(places, motion.points, radius_m)
    entering = np.append(True, (near[1:] != near[:-1]) | (np.diff(motion.piece) != 0))
    passes = np.bincount(near[entering & (near >= 0)], minlength=len(places))
    # Several halts in one passing are one stop.
    fix = np.where(np.isnan(halts.departure_s), halts.after - 1, halts.before + 1).clip(0, len(near) - 1)
    stops = (
        pl.DataFrame({"place": KDTree(places).query(halts.arrival_points)[1], "passing": np.cumsum(entering)[fix]})
        .with_columns(fixes["stop_id"].gather(fix))
        .group_by("place")
        .agg(_commonest(col("stop_id")), stops=col("passing").n_unique())
    )
    place = stops["place"].to_numpy()
    lat, lon = to_lat_lon(places[place])
    stops = stops.with_columns(day=day, lat=lat, lon=lon, reach_m=spots["reach_m"].gather(leaders[place]))
    return stops.with_columns(passes=np.maximum(passes[place], stops["stops"])).select(STOPS.names()).cast(STOPS)


def find_stations(stops: pl.DataFrame, earlier: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Stations from the stops of all days. Each stays where it was first seen, so later days do not move it."""
    options = settings.runs
    if stops.is_empty():
        return Stations.create_empty()
    convincing = col("stops") >= options.station_min_share * col("passes")
    # A day with a train or two cannot tell two close stations apart, so it leads only where no other day does.
    stops = stops.sort(~convincing, col("stops") < options.station_min_stops, "day", -col("stops"), "lat", "lon")
    leader = _leaders(points_of(stops), stops["reach_m"].to_numpy())
    places = stops.group_by(pl.Series("place", leader), maintain_order=True).agg(
        col("lat", "lon").first(), col("stops", "passes").sum(), _commonest(col("stop_id"))
    )
    # A log of one or two journeys has no place with more stops than that.
    enough = col("stops") >= col("stops").max().clip(upper_bound=options.station_min_stops)
    places = places.filter(enough & convincing)
    if places.is_empty():
        return Stations.create_empty()
    earlier = earlier.filter(source="found") if earlier.height else earlier
    named = _with_names(places, earlier, options.station_radius_m / 2)
    return Stations.conform(named.with_columns(source=pl.lit("found")).sort("station"))


def _spots(halts: Halts, settings: Settings) -> pl.DataFrame:
    """The points where trains stop, busiest first. Within `reach_m` of one, others belong to the same station."""
    points, radius_m = halts.arrival_points, settings.runs.station_radius_m
    onward_m = np.append(np.linalg.norm(np.diff(points, axis=0), axis=1), np.inf)
    onward_m[np.append(np.diff(halts.piece) != 0, True) | (onward_m < CLOSEST_STATIONS_M)] = np.inf
    other_halt_m = np.minimum(onward_m, np.roll(onward_m, 1)).clip(max=2 * radius_m)
    halfway_m = col("other_halt_m").quantile(BOTH_SHARE, "higher") / 2
    return (
        pl.DataFrame(
            {"spot": _cluster(points), **dict(zip("xyz", points.T, strict=True)), "other_halt_m": other_halt_m}
        )
        .group_by("spot")
        .agg(
            col("x", "y", "z").median(),
            halts=pl.len(),
            reach_m=pl.when(pl.len() >= settings.runs.station_min_stops).then(halfway_m).otherwise(radius_m),
        )
        .sort(-col("halts").cast(pl.Int64), "x", "y", "z")
    )


def _cluster(points: Floats) -> Ints:
    """Halts close together are one spot. Where queues chain them into a longer stretch, that is cut up."""
    from sklearn.cluster import DBSCAN, AgglomerativeClustering  # slow to import, and needless with a station list

    cells, cell = np.unique(np.rint(points / CELL_M) * CELL_M, axis=0, return_inverse=True)
    spot = DBSCAN(eps=SAME_PLACE_M, min_samples=1).fit_predict(cells)
    for chain in np.flatnonzero(np.bincount(spot) > 2):
        members = np.flatnonzero(spot == chain)
        if np.linalg.norm(np.ptp(cells[members], axis=0)) > SPOT_M:
            cutter = AgglomerativeClustering(n_clusters=None, distance_threshold=SPOT_M, linkage="complete")
            spot[members] = spot.max() + 1 + cutter.fit_predict(cells[members])
    return np.asarray(spot[cell.ravel()])


def _leaders(points: Floats, reach_m: Floats) -> Ints:
    """Each point's leader: the first point that has it within reach and has no other leader itself."""
    leader, tree = np.full(len(points), -1), KDTree(points)
    for point in range(len(points)):
        if leader[point] < 0:
            near = np.array(tree.query_ball_point(points[point], reach_m[point]))
            leader[near[leader[near] < 0]] = point
    return leader


def _commonest(values: pl.Expr) -> pl.Expr:
    return values.drop_nulls().mode().min()


def _with_names(places: pl.DataFrame, earlier: pl.DataFrame, within_m: float) -> pl.DataFrame:
    """The stored name, else the feed's stop id, else the next of S01, S02, … along the network's longer side."""
    points = points_of(places)
    stored, apart_m = nearest_within(points_of(earlier), points, within_m)
    east_m, north_m = east_north_m(points)
    places = places.with_columns(
        station=earlier["station"].gather(pl.Series(stored).replace(-1, None)),
        apart_m=apart_m,
        along_m=east_m if np.ptp(east_m) > np.ptp(north_m) else north_m,
    )
    # A name goes to one place only: a stored one to the nearest, and a stop id to the busiest.
    places = places.sort("apart_m").with_columns(pl.when(col("station").is_first_distinct()).then("station"))
    is_free = col("stop_id").is_first_distinct() & ~col("stop_id").is_in(earlier["station"].implode())
    places = places.sort("stops", "lat", descending=True)
    places = places.with_columns(col("station").fill_null(pl.when(is_free).then("stop_id"))).sort("along_m")
    taken = {*earlier["station"], *places["station"]}
    unused = (name for number in count(1) if (name := f"S{number:02}") not in taken)
    return places.with_columns(station=pl.Series([name or next(unused) for name in places["station"]]))
