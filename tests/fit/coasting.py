"""Generated stretches of coasting on a straight track of 20 km that runs east, with wind, load and speed noise."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.fit.resistance.tables import resistance_tables
from railcoast.pipeline.tables.routes import RouteGeometry

LENGTH_M, METRES_PER_DEGREE, STRETCH_M, NOISE_N_PER_KG = 20_000.0, 111_319.5, 1000.0, 0.004
STOCK = pl.DataFrame(
    {
        "consist": ["T4", "T8"],
        "cars": [4, 8],
        "mass_kg": [200_000.0, 400_000.0],
        "rotating_mass_factor": 1.06,
        "a_n": [1600.0, 3200.0],
        "b_n_per_ms": [20.0, 40.0],
        "c_n_per_ms2": [7.0, 11.0],
    }
)


def hills_m(east_m):
    return 100 + 6 * np.sin(east_m / 1500) + east_m / 1000


def route(name, from_m, to_m, surveyed=False, north_m=0.0):
    position_m = np.arange(0, abs(to_m - from_m) + 1, 100.0)
    east_m = from_m + np.sign(to_m - from_m) * position_m
    points = {
        "route": name,
        "position_m": position_m,
        "lat": north_m / METRES_PER_DEGREE,
        "lon": east_m / METRES_PER_DEGREE,
        "height_m": hills_m(east_m) * surveyed,
        "gradient": 0.0,
        "height_source": "survey" if surveyed else "level",
    }
    return RouteGeometry.conform(pl.DataFrame(points))


def both_ways(surveyed=False):
    return pl.concat([route("W-E", 0, LENGTH_M, surveyed), route("E-W", LENGTH_M, 0, surveyed)])


def stretches(random, runs=120, days=10, earliest_m=7000, held_share=0.0, surveyed=False):
    """Even runs go east. A share of the drivers hold the throttle for the first 6 km that are labelled coasting."""
    way, day = np.where(np.arange(runs) % 2, -1.0, 1.0), np.arange(runs) // 2 % days
    train = STOCK[random.integers(0, 2, runs)]
    a, b, c = (train[name].to_numpy() / train["mass_kg"].to_numpy() for name in ("a_n", "b_n_per_ms", "c_n_per_ms2"))
    wind_ms, load = way * random.normal(1, 3, days)[day], random.normal(1, 0.04, runs)
    coast_m = random.uniform(earliest_m, 16_000, runs)
    start_m = coast_m - 6000 * (random.random(runs) < held_share)
    speed_ms, parts = random.uniform(36, 42, runs), []
    for part in range(20):
        end_m = start_m + STRETCH_M
        first_m, last_m = (hills_m(np.where(way > 0, at_m, LENGTH_M - at_m)) for at_m in (start_m, end_m))
        gravity = 9.80665 * (last_m - first_m) / STRETCH_M
        resistance = load * (a + b * speed_ms + c * (speed_ms + wind_ms) ** 2)
        retarding = gravity + resistance * (start_m > coast_m - 1)
        columns = {
            "run": np.arange(runs),
            "route": np.where(way > 0, "W-E", "E-W"),
            "consist": train["consist"],
            "service_date": [date(2024, 3, 4) + timedelta(int(days_on)) for days_on in day],
            "part": part,
            "start_m": start_m,
            "end_m": end_m,
            "duration_s": STRETCH_M / speed_ms,
            "speed_ms": speed_ms,
            "east": way,
            "retarding_n_per_kg": retarding + random.normal(0, NOISE_N_PER_KG, runs),
            "surveyed_n_per_kg": gravity * surveyed,
        }
        parts.append(pl.DataFrame(columns).filter(end_m < 19_000))
        start_m, speed_ms = end_m, np.sqrt(np.maximum(speed_ms**2 - 2 * retarding * STRETCH_M, 25))
    return pl.concat(parts).with_columns(
        run_id=col("run").cast(pl.String),
        squared_speed_m2s2=col("speed_ms") ** 2,
        final=True,
        north=0.0,
        curve_n_per_kg=0.0,
        sd_n_per_kg=NOISE_N_PER_KG,
    )


def fitted(coasting, geometry, ground_m=lambda east_m: np.nan * east_m, stock=STOCK):
    """The tables of the fit, as they would be published."""
    consists = pl.DataFrame({"consist": coasting["consist"].unique() if coasting.height else STOCK["consist"]})
    seen = consists.join(geometry.select("route", track=pl.lit("E-W")).unique(), how="cross")
    tables = resistance_tables(coasting.lazy(), geometry, seen, stock, lambda _, lon: ground_m(lon * METRES_PER_DEGREE))
    return {table: table.conform(frame) for table, frame in tables.items()}


def holds_truth(resistance):
    true = col("reference_n_per_kg") * col("formula_ratio")
    within = true.is_between(col("reference_low_n_per_kg"), col("reference_high_n_per_kg"))
    return resistance.select(within.fill_null(False)).to_series()


def relative_half_interval(resistance):
    width = resistance["reference_high_n_per_kg"] - resistance["reference_low_n_per_kg"]
    return width / 2 / resistance["reference_n_per_kg"]
