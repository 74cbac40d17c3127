"""Row order, repeats and the split over files have no say in the result, however faulty the fixes are."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal

from tests.ingest.trips import AMSTERDAM, DEGREE_M, changed, spelt, trip

SEEDS = range(12)


def faulty_fleet(random):
    """Coupled trains round midnight with jumps, zeros, frozen stretches, and other fixes at the same time."""
    parts = []
    for train in range(4):
        start = datetime(2024, 3, 14, 23, 50, tzinfo=UTC) + timedelta(seconds=int(random.integers(600)))
        for unit in range(random.integers(1, 3)):
            fixes = trip(str(train), start, lat=52 + unit * 100 / DEGREE_M).with_columns(unit_id=pl.lit(f"u{unit}"))
            jumps, zeros, twins, (freeze, *_) = random.integers(fixes.height, size=(4, 3)).tolist()
            fixes = changed(fixes, range(freeze, freeze + 6), lat=fixes["lat"][freeze], lon=fixes["lon"][freeze])
            fixes = changed(fixes, jumps, lon=col("lon") + random.normal(0, 0.01))
            fixes = changed(fixes, zeros, lat=0.0, lon=0.0)
            parts += [fixes, fixes[twins].with_columns(col("lat") + random.normal(0, 1e-4))]
            parts += [fixes[twins].with_columns(col("speed_kmh") + 1)]
    return pl.concat(parts)


def shuffled(fixes, random):
    return [fixes[random.permutation(fixes.height)]]


def repeated(fixes, random):
    return [pl.concat([fixes, fixes[random.integers(fixes.height, size=fixes.height * 2)]])]


def scattered(fixes, random):
    return fixes.with_columns(part=random.integers(7, size=fixes.height)).partition_by("part", include_key=False)


def all_three(fixes, random):
    return scattered(*shuffled(*repeated(fixes, random), random), random)


@pytest.mark.parametrize("deliver", [shuffled, repeated, scattered, all_three])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_delivery_does_not_change_the_result(read, deliver, seed):
    random = np.random.default_rng(seed)
    fleet = faulty_fleet(random).drop("unit_id") if seed % 3 == 0 else faulty_fleet(random)
    expected, problems = read(fleet)
    assert {"no_position", "conflict", "jump"} <= set(problems)
    assert expected.select((col("time").diff().over("trace") > timedelta(0)).all()).item()
    files = [spelt(part) if number % 2 else part for number, part in enumerate(deliver(fleet, random))]
    assert_frame_equal(read(*files, **AMSTERDAM)[0].drop("file", "row"), expected.drop("file", "row"))
