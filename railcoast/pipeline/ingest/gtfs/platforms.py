"""Which stops of a feed are one station."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.ingest.earth import RADIUS_M

SAME_STATION_M = 500
"""Chosen to span the platforms of a large station. Stops of one name that are further apart are two stations."""
_SIMILAR_NAME_M = 150
"""Names that only begin alike are one station up to here: less than any two stops of a metro lie apart."""
_ANY_NAME_M = 30
"""Fixes cannot tell stops apart that are this close."""

_PLATFORM = (
    "platform|plat|plt|pl|track|bay|gleis|gl|bahnsteig|steig|spoor|perron|voie|quai|binario|bin|v[ií]a|and[eé]n|linha"
    "|spår|spor|läge|raide|laituri|peron|tor|kolej|nástupiště|vágány"
)
_DIRECTION = r"(?:north|south|east|west|in|out)[ -]?bound|[nsew]b"
_DESIGNATION = re.compile(
    rf"[\s,/:(\[–-]*\b(?:(?:{_PLATFORM})\.?\s*(?:\d+\s?[a-z]?|\b[a-z])|(?:{_DIRECTION})(?:\s+(?:{_PLATFORM}))?)\b[)\]]?",
    re.IGNORECASE,
)
_LONGEST_NAME = 200


def group_platforms(stops: pl.DataFrame, calls: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stations (`station`, `name`, `lat`, `lon`), and the `station` of each `stop_id` that has calls.

    Stops under one parent are one place, and so is each stop without a parent. Places close together with like names
    are one station, unless a train runs from the one to the other. A station takes its lowest id, a parent's first.
    """
    used = stops.join(calls, on="stop_id", how="semi").sort("stop_id")
    used = used.with_columns(place=pl.coalesce("parent_station", "stop_id"))
    places = used.group_by("place").agg(
        col("lat", "lon").mean(),
        name=pl.coalesce("parent_name", "stop_name", "stop_id").min(),
        is_orphan=col("parent_station").is_null().all(),
    )
    places = places.sort("is_orphan", "place")
    places = places.with_columns(name=pl.Series([_without_platform(name) for name in places["name"]]))
    visits = calls.join(used.select("stop_id", "place"), on="stop_id", maintain_order="left")
    leaders = _group(places, consecutive(visits, "place"))
    places = places.select("place", station=col("place").gather(leaders), name=col("name").gather(leaders))
    used = used.join(places, on="place", maintain_order="left")
    stations = used.group_by("station").agg(col("name").first(), col("lat", "lon").mean())
    return stations.sort("station"), used.select("stop_id", "station")


def consecutive(calls: pl.DataFrame, column: str) -> set[tuple[str, str]]:
    """The pairs of different values of `column` that follow each other in a trip."""
    legs = calls.with_columns(following=col(column).shift(-1)).filter(col("trip_id") == col("trip_id").shift(-1))
    return set(legs.filter(col(column) != col("following")).select(column, "following").unique().rows())


def _without_platform(name: str) -> str:
    return _DESIGNATION.sub("", name[:_LONGEST_NAME]).strip(" ,/:–-") or name


def _group(places: pl.DataFrame, legs: set[tuple[str, str]]) -> list[int]:
    """For each place, the first place of its station. The nearest pairs are joined first."""
    from scipy.cluster.hierarchy import DisjointSet

    points_m = _points_m(places)
    numbers = {place: number for number, place in enumerate(places["place"])}
    kept_apart: list[set[int]] = [set() for _ in numbers]
    for origin, destination in ((numbers[origin], numbers[destination]) for origin, destination in legs):
        # A shorter move is a change of platform.
        if np.linalg.norm(points_m[origin] - points_m[destination]) > _SIMILAR_NAME_M:
            kept_apart[origin].add(destination)
            kept_apart[destination].add(origin)
    stations = DisjointSet(range(places.height))
    for one, other in _alike(places["name"].to_list(), points_m):
        apart = kept_apart[stations[one]], kept_apart[stations[other]]
        if not stations.connected(one, other) and not any(stations.connected(place, other) for place in apart[0]):
            stations.merge(one, other)
            kept_apart[stations[one]] = apart[0] | apart[1]
    firsts: dict[int, int] = {}
    return [firsts.setdefault(stations[number], number) for number in range(places.height)]


def _alike(names: list[str], points_m: Floats) -> Iterator[tuple[int, int]]:
    """The pairs of places whose names are alike enough for their distance, the nearest first."""
    from scipy.spatial import KDTree

    words = [re.findall(r"\w+", name.casefold()) for name in names]
    # A bounded number of neighbours keeps this quick for a feed that puts all its stops in one spot.
    apart_m, neighbours = KDTree(points_m).query(points_m, k=32, distance_upper_bound=SAME_STATION_M)
    ones, ranks = np.nonzero(np.isfinite(apart_m))
    for metres, one, other in sorted(zip(apart_m[ones, ranks], ones, neighbours[ones, ranks], strict=True)):
        begin_alike = words[one][:1] == words[other][:1]
        if words[one] == words[other] or metres < (_SIMILAR_NAME_M if begin_alike else _ANY_NAME_M):
            yield int(one), int(other)


def _points_m(places: pl.DataFrame) -> Floats:
    """Earth-centred coordinates, shape (places, 3)."""
    lat, lon = np.radians(places["lat"].to_numpy()), np.radians(places["lon"].to_numpy())
    on_unit_sphere: Floats = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return RADIUS_M * on_unit_sphere
