"""Generated journeys, and the way from files to clean fixes."""

import zipfile
from collections import Counter
from datetime import UTC, datetime, timedelta
from io import BytesIO

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from railcoast.pipeline.ingest.clean import clean_fixes
from railcoast.pipeline.ingest.positions import read_positions
from railcoast.pipeline.runs.stations import points_of
from railcoast.pipeline.settings import Settings

START = datetime(2024, 3, 14, 10, tzinfo=UTC)
DEGREE_M = 111_195
AMSTERDAM = {"timezone": "Europe/Amsterdam"}


def trip(train="0870", start=START, seconds=600, step_s=10, heading=0.3, lat=52.0, lon=5.0):
    """A minute at rest, a smooth run at up to 108 km/h, and another minute at rest, with a metre of noise."""
    t = np.arange(-60, seconds + 61, step_s)
    angle = 2 * np.pi * t.clip(0, seconds) / seconds
    metres = 15 * seconds * (angle - np.sin(angle)) / (2 * np.pi) + np.random.default_rng(0).normal(0, 1, len(t))
    return pl.DataFrame(
        {
            "train_id": train,
            "time": [start + timedelta(seconds=int(second) + 60) for second in t],
            "lat": (lat + metres * np.cos(heading) / DEGREE_M).round(6),
            "lon": (lon + metres * np.sin(heading) / DEGREE_M / np.cos(np.radians(lat))).round(6),
            "speed_kmh": (54 * (1 - np.cos(angle))).round(1),
        }
    )


def changed(fixes, rows, **values):
    """With other values in those rows."""
    inside = pl.int_range(pl.len()).is_in(list(rows))
    return fixes.with_columns(pl.when(inside).then(value).otherwise(name).alias(name) for name, value in values.items())


def without(fixes, rows):
    return fixes.filter(~pl.int_range(pl.len()).is_in(list(rows)))


def spelt(fixes, pattern="%Y-%m-%d %H:%M:%S", zone="Europe/Amsterdam"):
    return fixes.with_columns(pl.col("time").dt.convert_time_zone(zone).dt.strftime(pattern))


def save(path, content):
    if isinstance(content, pl.DataFrame):
        content = content.write_csv(datetime_format="%Y-%m-%dT%H:%M:%SZ")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(**members):
    with zipfile.ZipFile(data := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def written(write):
    write(data := BytesIO())
    return data.getvalue()


def ingest(paths, **settings):
    """The clean fixes, and the rows by kind of problem. Checks that every row is accounted for and in its place."""
    settings = Settings(**settings)
    readings = [read_positions(path, settings) for path in paths]
    fixes = pl.concat(reading.fixes.with_columns(file=pl.lit(number)) for number, reading in enumerate(readings))
    cleaned = clean_fixes(fixes, settings)
    kinds, dropped = Counter([*cleaned.dropped["kind"], *cleaned.repaired["kind"]]), cleaned.dropped.height
    for problem in (problem for reading in readings for problem in reading.problems):
        kinds[problem.kind] += problem.rows
        dropped += problem.rows if problem.action == "dropped" else 0
    assert cleaned.fixes.height + dropped == sum(reading.rows for reading in readings)
    np.testing.assert_array_equal(cleaned.places, points_of(cleaned.fixes))
    return cleaned.fixes, dict(kinds)


def assert_same(fixes, expected, within_degrees=1e-9):
    assert_frame_equal(fixes.select("train_id", "time"), expected.select("train_id", "time"))
    np.testing.assert_allclose(fixes.select("lat", "lon"), expected.select("lat", "lon"), rtol=0, atol=within_degrees)
    if "speed_kmh" in expected.columns:
        np.testing.assert_allclose(fixes["speed_ms"] * 3.6, expected["speed_kmh"], atol=1e-4)
