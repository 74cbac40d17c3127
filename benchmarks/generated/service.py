"""Days of service on a random railway as a raw folder, with the truth that `../shared/tools/score.py` reads.

    raw, truth = random_service(folder, seed=3, heights="none")

Drivers hold the throttle over hills, work in notches and take power again late. Receivers lag and drift.
"""

from datetime import UTC, datetime, timedelta
from itertools import pairwise, product

import numpy as np
import polars as pl
from scipy import signal

from benchmarks.generated import driving, railways
from benchmarks.generated.driving import STEP_S, Driver, Vehicle
from railcoast.pipeline.tables.runs import PHASES

FIRST_DEPARTURE = datetime(2024, 3, 4, 5, tzinfo=UTC)
DWELL_S = 50
DRIFT_S = 120.0  # a receiver's error of position and altitude lasts about this long
BORDERLINE_S = (15, 45)  # a last coasting of this length is too near the threshold of the styles to grade
HEIGHTS = ("survey", "none", "altitude", "terrain")


def random_service(folder, seed, heights="survey", kind=None, days=8, trains=8, interval_s=10):
    """Write `folder/raw` and `folder/truth`, and give both. `trains` counts a day, each way, on each line.

    `heights` is one of `HEIGHTS`, and `kind` one of `railways.KINDS`. A seed gives the same runs whatever `heights`.
    """
    random = np.random.default_rng(seed)
    railway = railways.random_railway(random, kind or railways.KINDS[seed % 3])
    culture = {
        "habits": random.dirichlet(np.full(len(driving.HABITS), 2.0)),
        "green_share": random.uniform(0.35, 0.8),
        "earliest_coast": random.uniform(0.3, 0.6),  # as a share of the leg
        "burst_share": random.uniform(0, 0.25),
    }
    receiver = {
        "interval_s": interval_s,
        "lag_s": random.uniform(0, 2),
        "noise_kmh": random.uniform(0.15, 0.5),
        "step_kmh": random.choice([0.1, 1.0]),
    }
    winds_ms = random.normal(0, 1.5, 2) + random.normal(0, 2.5, (days, 2))
    runs, fixes = [], []
    for day in range(days):
        for number, (_, line, way) in enumerate(product(range(trains), railway.services, (1, -1))):
            consist = railway.stock.filter(line=line).row(int(random.integers(2)), named=True)
            leaves = FIRST_DEPARTURE + timedelta(days=day, minutes=10 * number)
            stops = railway.services[line][::way]
            legs, journey = _journey(random, railway, stops, consist, winds_ms[day], culture, leaves)
            names = {"train_id": str(1000 + number), "consist": consist["consist"], "line": line}
            runs += [names | leg for leg in legs]
            fixes.append(pl.DataFrame(names | _record(random, railway, journey, leaves, **receiver)))
    return _write(folder, railway, pl.DataFrame(runs, infer_schema_length=None), pl.concat(fixes), heights, random)


def _journey(random, railway, stops, consist, wind_ms, culture, leaves):
    """Each leg's truth, and the whole journey's trace with the head's position along the railway."""
    mass_kg = consist["mass_kg"] * random.normal(1, 0.03)
    train = Vehicle(
        consist["a_n"] / consist["mass_kg"],
        *(consist[name] / mass_kg for name in ("b_n_per_ms", "c_n_per_ms2")),
        consist["rotating_mass_factor"],
        *(consist[name] / mass_kg for name in ("max_force_n", "max_power_w")),
    )
    habit = int(random.choice(len(driving.HABITS), p=culture["habits"]))
    legs, parts = [], [_standing(railway.stations_m[stops[0]])]
    for origin, destination in pairwise(stops):
        start_m, end_m = railway.stations_m[[origin, destination]]
        way, length_m = np.sign(end_m - start_m), abs(end_m - start_m)
        along_m = np.arange(0, length_m + 1, railways.STEP_M)
        head_m = start_m + way * along_m
        rise_m = railway.height_at(head_m) - railway.height_at(head_m - way * consist["length_m"])
        bearing = np.interp(head_m, railway.position_m, railway.bearing)
        head_wind_ms = way * (wind_ms[0] * np.sin(bearing) + wind_ms[1] * np.cos(bearing)) + random.normal(0, 0.7)
        driver = _driver(random, habit, railway.limit_ms, length_m, culture)
        trace = driving.drive(train, driver, railway.limit_ms, along_m, rise_m / consist["length_m"], head_wind_ms)
        departure = leaves + timedelta(seconds=STEP_S * sum(map(len, parts)))
        about = {"route": f"S{origin}-S{destination}", "length_m": length_m, "habit": driving.HABITS[habit]}
        legs.append(about | _truth(trace, departure))
        trace[:, driving.POSITION_M] = start_m + way * trace[:, driving.POSITION_M]
        parts += [trace, _standing(trace[-1, driving.POSITION_M])]
    return legs, np.vstack(parts)


def _standing(at_m):
    return np.tile([at_m, 0, 0, 0, driving.STANDSTILL], (int(DWELL_S / STEP_S), 1))


def _driver(random, habit, limit_ms, length_m, culture):
    coast_m = length_m * random.uniform(culture["earliest_coast"], 0.8)
    top_ms = min(limit_ms, 0.42 * np.sqrt(length_m))  # a short leg is driven slowly
    burst_m = random.uniform(coast_m, length_m)
    return Driver(
        habit=habit,
        cruise_ms=top_ms - random.uniform(0.5, 3),
        band_ms=random.uniform(1.5, 3) if habit == driving.HELD_THROTTLE else random.uniform(0.6, 1.5),
        traction_share=random.uniform(0.7, 1),
        held_share=random.uniform(0.7, 1.3),
        coast_m=coast_m if random.random() < culture["green_share"] else np.inf,
        burst_m=burst_m if random.random() < culture["burst_share"] else np.inf,
        burst_s=random.uniform(6, 25),
        braking_ms2=random.uniform(0.4, 0.8),
    )


def _truth(trace, departure):
    """The coasting point is where the handle last left a power position before the braking."""
    brake = int(np.argmax(trace[:, driving.PHASE] == driving.BRAKE))
    coast = int(np.flatnonzero(trace[:brake, driving.HANDLE_N_PER_KG] > 0)[-1]) + 1
    coast_s = STEP_S * (brake - coast)
    rolling_s = STEP_S * np.sum(trace[coast:brake, driving.HANDLE_N_PER_KG] == 0)
    green = rolling_s > BORDERLINE_S[1]
    trace[coast:brake, driving.PHASE] = driving.COAST if green else trace[coast:brake, driving.PHASE]
    return {
        "service_date": departure.date(),
        "departure": departure,
        "running_time_s": STEP_S * (len(trace) - 1),
        "style": "green" if green else "sporty" if coast_s < BORDERLINE_S[0] else "borderline",
        "coast_s": coast_s,
        "coast_start": departure + timedelta(seconds=STEP_S * coast) if green else None,
        "coast_start_m": trace[coast, driving.POSITION_M] if green else None,
        "brake_start_m": trace[brake, driving.POSITION_M],
        "traction_j_per_kg": STEP_S * trace[:, driving.FORCE_N_PER_KG].clip(0) @ trace[:, driving.SPEED_MS],
        "hindered": False,
        "lost_s": 0.0,
    }


def _record(random, railway, journey, leaves, interval_s, lag_s, noise_kmh, step_kmh):
    """The columns of the fixes, with the true phase and force beside what the receiver reports."""
    clock_s = STEP_S * np.arange(len(journey))
    second = np.arange(random.integers(interval_s), clock_s[-1], interval_s).astype(np.int64)
    at_m = np.interp(second - lag_s / 2, clock_s, journey[:, driving.POSITION_M])
    speed_kmh = 3.6 * np.interp(second - lag_s, clock_s, journey[:, driving.SPEED_MS])
    speed_kmh += random.normal(0, noise_kmh, len(second)) * (speed_kmh > 0)

    memory = np.exp(-interval_s / DRIFT_S)
    shocks = random.normal(size=(3, len(second)))
    shocks[:, 1:] *= np.sqrt(1 - memory**2)
    north_m, east_m, up_m = 4 * signal.lfilter([1], [1, -memory], shocks) + random.normal(0, 1.5, shocks.shape)
    lat, lon = railway.lat_lon(at_m)
    true = journey[(second / STEP_S).astype(np.int64)]
    return {
        "time": 1_000_000 * (int(leaves.timestamp()) + second),
        "lat": lat + north_m / railways.METRES_PER_DEGREE_LAT,
        "lon": lon + east_m / railways.METRES_PER_DEGREE_LON,
        "speed_kmh": (speed_kmh.clip(0) / step_kmh).round() * step_kmh,
        "altitude_m": railway.height_at(at_m) + 45 + 2 * up_m,  # above the ellipsoid, not the sea
        "phase": np.array(PHASES)[true[:, driving.PHASE].astype(np.int64)],
        "force_n_per_kg": true[:, driving.FORCE_N_PER_KG],
    }


def _write(folder, railway, runs, fixes, heights, random):
    raw, truth = folder / "raw", folder / "truth"
    tracks = (raw if heights == "survey" else truth) / "tracks"
    for path in (raw / "gps", truth, tracks):
        path.mkdir(parents=True)
    fixes = fixes.with_columns(pl.col("time").cast(pl.Datetime("us", "UTC")))
    hidden = ["phase", "force_n_per_kg"] + ["altitude_m"] * (heights != "altitude")
    fixes.drop(hidden).write_parquet(raw / "gps/fixes.parquet")
    fixes.select("train_id", "time", "phase", "force_n_per_kg").write_parquet(truth / "fixes.parquet")
    runs.write_parquet(truth / "runs.parquet")

    resistance = ["a_n", "b_n_per_ms", "c_n_per_ms2"]
    railway.stock.drop("line", *resistance).write_csv(raw / "rolling_stock.csv")
    railway.stock.select("consist", *resistance).write_csv(truth / "resistance.csv")
    lat, lon = railway.lat_lon(railway.stations_m)
    names = [f"S{number}" for number in range(len(lat))]
    pl.DataFrame({"station": names, "lat": lat, "lon": lon}).write_csv(raw / "stations.csv")
    for route in runs["route"].unique():
        start_m, end_m = (railway.stations_m[names.index(name)] for name in route.split("-"))
        along_m = np.arange(0, abs(end_m - start_m) + 1, railways.STEP_M)
        at_m = start_m + np.sign(end_m - start_m) * along_m
        lat, lon = railway.lat_lon(at_m)
        points = pl.DataFrame({"position_m": along_m, "lat": lat, "lon": lon, "height_m": railway.height_at(at_m)})
        points.with_columns(limit_kmh=round(3.6 * railway.limit_ms)).write_csv(tracks / f"{route}.csv")
    if heights == "terrain":
        railways.write_terrain(railway, random, raw / "terrain")
    return raw, truth
