"""Places in space, distances, and telling when latitude and longitude are swapped."""

import re
from functools import lru_cache
from importlib.resources import files

import numpy as np

from railcoast.pipeline.compiled import Flags, Floats, compiled

RADIUS_M = 6_371_000.0
EQUATOR_RADIUS_M, ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84
_WITHOUT_RAILWAYS = (
    (-90, -56, -180, 180),  # Antarctica, where swapping puts most of North America
    (-11, 17, 43.5, 72),  # Somalia and the Indian Ocean, where it puts western Europe
    (17, 22.5, 44, 68.5),  # The Arabian desert and sea, where it puts much of northern and central Europe
)
_ZONE_REACH_M = 1_500_000


@compiled
def in_space(lat: float, lon: float) -> tuple[float, float, float]:
    """x, y and z of a place at sea level, in metres from the earth's centre."""
    north, east = np.radians(lat), np.radians(lon)
    radius_m = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    across_m = radius_m * np.cos(north)
    return across_m * np.cos(east), across_m * np.sin(east), radius_m * (1 - ECCENTRICITY_SQUARED) * np.sin(north)


def distance_m(lat: Floats, lon: Floats, other_lat: Floats | float, other_lon: Floats | float) -> Floats:
    """Along the great circle."""
    north, east = np.radians(other_lat - lat), np.radians(other_lon - lon)
    half = np.sin(north / 2) ** 2 + np.cos(np.radians(lat)) * np.cos(np.radians(other_lat)) * np.sin(east / 2) ** 2
    return np.asarray(2 * RADIUS_M * np.arcsin(np.sqrt(np.clip(half, 0, 1))))


def find_swapped(lat: Floats, lon: Floats, zone: str | None) -> Flags:
    """Where a position makes sense only when swapped: it has no railway, or is far from the railway's time zone."""
    swapped = _has_no_railway(lat, lon) & ~_has_no_railway(lon, lat)
    if city := zone_city(zone):
        # Only positions with the latitude nearer to the city's longitude can gain from a swap.
        suspects = np.flatnonzero(np.isfinite(lat) & np.isfinite(lon) & ((lat < lon) == (city[0] > city[1])))
        as_given = distance_m(lat[suspects], lon[suspects], *city)
        turned = distance_m(lon[suspects], lat[suspects], *city)
        swapped[suspects] |= (turned < _ZONE_REACH_M) & (as_given > _ZONE_REACH_M) & (as_given > 2 * turned)
    return swapped


def zone_city(zone: str | None) -> tuple[float, float] | None:
    """Latitude and longitude of the city that a time zone is named after."""
    return _zone_cities().get(zone or "")


def _has_no_railway(lat: Floats, lon: Floats) -> Flags:
    empty = (np.abs(lat) > 90) | (np.abs(lon) > 180)
    for south, north, west, east in _WITHOUT_RAILWAYS:
        empty |= (lat >= south) & (lat <= north) & (lon >= west) & (lon <= east)
    return empty


@lru_cache(maxsize=1)
def _zone_cities() -> dict[str, tuple[float, float]]:
    """The city that each time zone is named after, to the whole degree."""
    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    found = re.findall(r"^\w\w\t([+-]\d\d)\d+([+-]\d{3})\d+\t(\S+)", table, re.MULTILINE)
    return {zone: (float(lat), float(lon)) for lat, lon, zone in found}
