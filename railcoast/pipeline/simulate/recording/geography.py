"""Where a track lies on the globe."""

from dataclasses import replace

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.simulate.track import Track

METRES_PER_DEGREE = 111_250.0
"""Good enough for headings and noise. Distances along the track use the ellipsoid."""
INVENTED_ORIGIN = {"lat": 50.0, "lon": -30.0}
"""In the open ocean, so that nobody takes it for a real railway."""
POINT_SPACING_M = 50.0
GAP_DEGREES = 0.05


def located(track: Track) -> Track:
    """The track itself if it has coordinates, else with an invented course that winds northwards."""
    if np.isfinite(track.lat + track.lon).all():
        return track
    from pyproj import Geod

    position_m = np.union1d(np.arange(0, track.length_m, POINT_SPACING_M), track.position_m)
    bearing = 10 + 35 * np.sin(position_m / 2900) + 15 * np.sin(position_m / 1100 + 1)
    earth, points = Geod(ellps="WGS84"), [(INVENTED_ORIGIN["lon"], INVENTED_ORIGIN["lat"])]
    for degrees, length_m in zip(bearing, np.diff(position_m), strict=False):
        points.append(earth.fwd(*points[-1], degrees, length_m)[:2])
    lon, lat = np.array(points).T
    row = np.searchsorted(track.position_m, position_m, "right") - 1
    return replace(
        track,
        position_m=position_m,
        height_m=np.interp(position_m, track.position_m, track.height_m),
        limit_ms=track.limit_ms[row],
        radius_m=track.radius_m[row],
        warning_m=np.where(track.position_m[row] == position_m, track.warning_m[row], np.nan),
        dwell_s=np.full_like(position_m, np.nan),
        lat=lat,
        lon=lon,
    )


def coordinates(track: Track, position_m: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude. The track runs straight on before its origin, where a train's tail stands."""
    before = np.minimum(position_m, 0) / track.position_m[1]
    lat, lon = (np.interp(position_m, track.position_m, at) + before * (at[1] - at[0]) for at in (track.lat, track.lon))
    return lat, lon


def headings(track: Track, position_m: Floats) -> tuple[Floats, Floats]:
    """The eastward and northward part of the direction from each position to the next."""
    lat, lon = coordinates(track, position_m)
    angle = np.arctan2(np.diff(lon) * np.cos(np.radians(lat[1:])), np.diff(lat))
    return np.sin(angle), np.cos(angle)


def copy_spacing(track: Track) -> float:
    """Degrees of longitude between copies of the track. Turning it round the earth's axis keeps its shape exactly."""
    return round(float(np.ptp(track.lon)) + GAP_DEGREES, 3)


def wrapped(lon: pl.Expr) -> pl.Expr:
    return (lon + 180) % 360 - 180
