"""Journeys of constant accelerations, so that every answer is known exactly.

fixes = journey(wait(60), leg(6000), wait(60))
runs = Runs.load(night(tmp_path, fixes, stations={"A": 0, "B": 6000}))
"""

from datetime import UTC, datetime

import numpy as np
import polars as pl

from benchmarks.scoring import analyse

NOON = datetime(2024, 3, 4, 12, tzinfo=UTC)
ORIGIN_LAT, ORIGIN_LON = 52.0, 5.0
M_PER_DEGREE_LAT, M_PER_DEGREE_LON = 111_267.0, 68_678.0
ACCEL_MS2, BRAKE_MS2 = 0.6, 0.5


def wait(seconds):
    return [(seconds, 0.0)]


def leg(length_m, top_ms=30.0, coast_s=0.0, drag_ms2=0.04):
    """From rest to rest, as (seconds, acceleration): accelerate, cruise, coast, brake."""
    end_ms = top_ms - drag_ms2 * coast_s
    cruise_m = length_m - top_ms**2 / (2 * ACCEL_MS2) - (top_ms + end_ms) / 2 * coast_s - end_ms**2 / (2 * BRAKE_MS2)
    assert cruise_m >= 0
    return [
        (top_ms / ACCEL_MS2, ACCEL_MS2),
        (cruise_m / top_ms, 0.0),
        (coast_s, -drag_ms2),
        (end_ms / BRAKE_MS2, -BRAKE_MS2),
    ]


def seconds(*parts):
    return sum(duration_s for part in parts for duration_s, _ in part)


def east(position_m):
    return position_m, 0 * position_m


def place(position_m, path=east):
    east_m, north_m = path(np.asarray(position_m, dtype=float))
    return {"lat": ORIGIN_LAT + north_m / M_PER_DEGREE_LAT, "lon": ORIGIN_LON + east_m / M_PER_DEGREE_LON}


def journey(*parts, train="1", start=NOON, interval_s=10, path=east, first_s=3):
    """The fixes of one train. `along_m` is there for tests to select by, and is not written."""
    duration_s, accel_ms2 = np.array([piece for part in parts for piece in part]).T
    begin_s, begin_ms = np.append(0, np.cumsum(duration_s)), np.append(0, np.cumsum(duration_s * accel_ms2))
    begin_m = np.append(0, np.cumsum(duration_s * (begin_ms[:-1] + begin_ms[1:]) / 2))
    time_s = np.arange(first_s, begin_s[-1], interval_s)
    piece = np.searchsorted(begin_s, time_s, side="right") - 1
    since_s = time_s - begin_s[piece]
    speed_ms = begin_ms[piece] + accel_ms2[piece] * since_s
    along_m = begin_m[piece] + (begin_ms[piece] + speed_ms) / 2 * since_s
    return pl.DataFrame(
        {"time": time_s, **place(along_m, path), "speed_ms": speed_ms.round(2).clip(0), "along_m": along_m}
    ).with_columns(train_id=pl.lit(train), time=start + pl.duration(seconds=pl.col("time").cast(pl.Int64)))


def night(folder, *journeys, stations=None, path=east, files=None):
    """Analyse the journeys, each in a file of its own. `files` gives further frames or texts by path."""
    files = dict(files or {})
    for number, fixes in enumerate(journeys):
        files[f"gps/{number}.csv"] = fixes.drop("along_m")
    if stations:
        files["stations.csv"] = pl.DataFrame({"station": list(stations), **place(list(stations.values()), path)})
    for name, content in files.items():
        file = folder / "raw" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(content if isinstance(content, str) else content.write_csv())
    return analyse(folder / "raw")
