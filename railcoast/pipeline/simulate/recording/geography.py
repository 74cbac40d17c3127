"""Where a line lies on the globe."""

from dataclasses import replace

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.simulate.line import Line

METRES_PER_DEGREE = 111_250.0
"""Good enough for headings and noise. Distances along the line use the ellipsoid."""
INVENTED_ORIGIN = {"lat": 50.0, "lon": -30.0}
"""In the open ocean, so that nobody takes it for a real railway."""
POINT_SPACING_M = 50.0
GAP_DEGREES = 0.05


def located(line: Line) -> Line:
    """The line itself if it has coordinates, else with an invented course that winds northwards."""
    if np.isfinite(line.lat + line.lon).all():
        return line
    from pyproj import Geod

    position_m = np.union1d(np.arange(0, line.length_m, POINT_SPACING_M), line.position_m)
    bearing = 10 + 35 * np.sin(position_m / 2900) + 15 * np.sin(position_m / 1100 + 1)
    earth, points = Geod(ellps="WGS84"), [(INVENTED_ORIGIN["lon"], INVENTED_ORIGIN["lat"])]
    for degrees, length_m in zip(bearing, np.diff(position_m), strict=False):
        points.append(earth.fwd(*points[-1], degrees, length_m)[:2])
    lon, lat = np.array(points).T
    row = np.searchsorted(line.position_m, position_m, "right") - 1
    return replace(
        line,
        position_m=position_m,
        height_m=np.interp(position_m, line.position_m, line.height_m),
        limit_ms=line.limit_ms[row],
        radius_m=line.radius_m[row],
        warning_m=np.where(line.position_m[row] == position_m, line.warning_m[row], np.nan),
        dwell_s=np.full_like(position_m, np.nan),
        lat=lat,
        lon=lon,
    )


def coordinates(line: Line, position_m: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude. The line runs straight on before its origin, where a train's tail stands."""
    before = np.minimum(position_m, 0) / line.position_m[1]
    lat, lon = (np.interp(position_m, line.position_m, at) + before * (at[1] - at[0]) for at in (line.lat, line.lon))
    return lat, lon


def headings(line: Line, position_m: Floats) -> tuple[Floats, Floats]:
    """The eastward and northward part of the direction from each position to the next."""
    lat, lon = coordinates(line, position_m)
    angle = np.arctan2(np.diff(lon) * np.cos(np.radians(lat[1:])), np.diff(lat))
    return np.sin(angle), np.cos(angle)


def copy_spacing(line: Line) -> float:
    """Degrees of longitude between copies of the line. Turning it round the earth's axis keeps its shape exactly."""
    return round(float(np.ptp(line.lon)) + GAP_DEGREES, 3)


def wrapped(lon: pl.Expr) -> pl.Expr:
    return (lon + 180) % 360 - 180
