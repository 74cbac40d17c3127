"""Random railways: a line over rolling country, its stations and its trains."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from scipy import ndimage

STEP_M = 50.0
ORIGIN_LAT, ORIGIN_LON = 50.3, -29.95  # in the open ocean, so that nobody takes it for a real railway
METRES_PER_DEGREE_LAT, METRES_PER_DEGREE_LON = 111_235.0, 71_250.0
TILE, TILE_POINTS = "N50W030.hgt", 1201
KINDS = ("intercity", "mixed", "local")


@dataclass(frozen=True)
class Railway:
    """The arrays have one value every `STEP_M`. Each service is a list of indices into `stations_m`."""

    position_m: np.ndarray
    height_m: np.ndarray
    bearing: np.ndarray  # radians from north; the line keeps heading east
    limit_ms: float
    stations_m: np.ndarray
    services: dict[str, list[int]]
    stock: pl.DataFrame  # the columns of rolling_stock.csv, the true resistance, and the `line` that each works

    def lat_lon(self, at_m):
        north_m = np.cumsum(np.cos(self.bearing)) * STEP_M
        east_m = np.cumsum(np.sin(self.bearing)) * STEP_M
        lat = ORIGIN_LAT + np.interp(at_m, self.position_m, north_m) / METRES_PER_DEGREE_LAT
        lon = ORIGIN_LON + np.interp(at_m, self.position_m, east_m) / METRES_PER_DEGREE_LON
        return lat, lon

    def height_at(self, at_m):
        return np.interp(at_m, self.position_m, self.height_m)


def random_railway(random, kind):
    """`intercity` is one leg of 15 to 35 km, `local` has four short legs, and `mixed` adds an express to those."""
    legs_m = random.uniform(15_000, 35_000, 1) if kind == "intercity" else random.uniform(1500, 7000, 4)
    stations_m = np.append(0, np.cumsum(legs_m)).round(-2)
    position_m = np.arange(-500, stations_m[-1] + 501, STEP_M)

    breaks_m = np.append(0, np.cumsum(random.uniform(400, 3000, 100))) - 500
    gradients = random.normal(random.normal(0, 0.0015), random.uniform(0.001, 0.006), 100).clip(-0.014, 0.014)
    height_m = 300 + np.interp(position_m, breaks_m, np.append(0, np.cumsum(gradients * np.diff(breaks_m))))
    bearing = np.pi / 2 + 0.6 * np.sin(position_m / random.uniform(2500, 6000) + random.uniform(0, 6))

    every_station = list(range(len(stations_m)))
    services = {"local": every_station} if kind != "intercity" else {}
    if kind != "local":
        services["express"] = [0, every_station[-1]]
    stock = pl.concat(_family(random, line) for line in services)
    limit_kmh = random.choice([80, 100, 120] if kind == "local" else [120, 140, 160])
    return Railway(position_m, height_m, bearing, limit_kmh / 3.6, stations_m, services, stock)


def _family(random, line):
    """Two lengths of one type of train. A and B go with mass; C has a part for the ends and a part per car."""
    cars = np.array([3, 6])
    mass_kg = cars * round(random.uniform(32_000, 60_000))
    return pl.DataFrame(
        {
            "consist": [f"{line[0].upper()}{count}" for count in cars],
            "line": line,
            "cars": cars,
            "mass_kg": mass_kg,
            "length_m": cars * 24.0,
            "rotating_mass_factor": round(random.uniform(1.05, 1.1), 3),
            "max_force_n": (mass_kg * random.uniform(0.6, 1.1)).round(),
            "max_power_w": (mass_kg * random.uniform(8, 13)).round(),
            "a_n": mass_kg * random.uniform(0.006, 0.018),
            "b_n_per_ms": mass_kg * random.uniform(0, 2e-4),
            "c_n_per_ms2": random.uniform(1.8, 3.2) + cars * random.uniform(0.5, 1.3),
        }
    )


def write_terrain(railway, random, folder: Path):
    """An SRTM tile of the ground: metres off the rails everywhere, and tens of metres at tunnels and bridges."""
    error_m = ndimage.gaussian_filter1d(random.normal(size=len(railway.position_m)), 300 / STEP_M)
    ground_m = railway.height_m + 3 * error_m / error_m.std()
    for _ in range(int(railway.stations_m[-1] // 8000)):
        middle_m, half_m = random.uniform(0, railway.stations_m[-1]), random.uniform(150, 700)
        ground_m += random.uniform(-30, 60) * (1 - ((railway.position_m - middle_m) / half_m) ** 2).clip(0)
    _, lon = railway.lat_lon(railway.position_m)
    west_to_east_m = np.interp(np.linspace(-30, -29, TILE_POINTS), lon, ground_m)
    tile_m = west_to_east_m + random.normal(0, 2, (TILE_POINTS, TILE_POINTS))
    folder.mkdir(parents=True)
    tile_m.round().astype(">i2").tofile(folder / TILE)
