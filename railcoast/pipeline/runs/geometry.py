"""Places as points in space, in metres from the earth's centre.

Between neighbouring fixes the straight line is the distance, anywhere on earth, so no map projection is needed.
"""

import numpy as np

from railcoast.pipeline.compiled import Floats, compiled
from railcoast.pipeline.ingest.earth import ECCENTRICITY_SQUARED, in_space


@compiled
def to_points(lat: Floats, lon: Floats) -> Floats:
    points = np.empty((len(lat), 3))
    for i in range(len(lat)):
        points[i, 0], points[i, 1], points[i, 2] = in_space(lat[i], lon[i])
    return points


def to_lat_lon(points: Floats) -> tuple[Floats, Floats]:
    x, y, z = points.T
    return np.degrees(np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y))), np.degrees(np.arctan2(y, x))


@compiled
def distance_m(points: Floats, i: int, j: int) -> float:
    x, y, z = points[i, 0] - points[j, 0], points[i, 1] - points[j, 1], points[i, 2] - points[j, 2]
    return float(np.sqrt(x * x + y * y + z * z))


@compiled
def path_m(points: Floats) -> Floats:
    """Distance from the first point to each point, by way of all between."""
    path = np.zeros(len(points))
    for i in range(1, len(points)):
        path[i] = path[i - 1] + distance_m(points, i - 1, i)
    return path


def east_north_m(points: Floats) -> tuple[Floats, Floats]:
    """How far each point lies east and north of the first."""
    lat, lon = (np.radians(angle[0]) for angle in to_lat_lon(points[:1]))
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    return (points - points[0]) @ east, (points - points[0]) @ north
