"""Faults that GPS tools have had, each with its right result."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from polars import col

from tests.ingest.trips import AMSTERDAM, DEGREE_M, START, assert_same, changed, spelt, trip, without

TRIP = trip()
AUTUMN, SPRING = datetime(2024, 10, 27, 1, tzinfo=UTC), datetime(2024, 3, 31, 1, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
ORDERS = {
    "oldest first": lambda fixes: fixes,
    "newest first": pl.DataFrame.reverse,
    "shuffled": lambda fixes: fixes.sample(fraction=1, shuffle=True, seed=1),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("lead_min", "minutes"), [(70, 140), (5, 10), (65, 10), (-55, 10)])
def test_the_repeated_autumn_hour(read, order, lead_min, minutes):
    night = trip(start=AUTUMN - lead_min * MINUTE, seconds=minutes * 60, step_s=30)
    fixes, problems = read(ORDERS[order](spelt(night)), **AMSTERDAM)
    assert_same(fixes, night)
    assert not problems


def test_a_trip_that_fits_both_autumn_hours_is_not_guessed(read):
    fixes, problems = read(spelt(trip(start=AUTUMN + 10 * MINUTE)), **AMSTERDAM)
    assert (fixes.height, problems) == (0, {"repeated_hour": TRIP.height})


def test_other_trains_in_the_file_tell_which_autumn_hour(read):
    fleet = pl.concat([trip("1", AUTUMN - 70 * MINUTE, 8400), trip("2", AUTUMN + 10 * MINUTE)])
    assert_same(read(spelt(fleet.sort("time")), **AMSTERDAM)[0], fleet)


def test_the_missing_spring_hour(read):
    night = trip(start=SPRING - 5 * MINUTE)
    fixes, problems = read(spelt(night).write_csv() + "0870,2024-03-31 02:30:00,52.0,5.0,0\n", **AMSTERDAM)
    assert_same(fixes, night)
    assert problems == {"skipped_hour": 1}


@pytest.mark.parametrize("weeks", [-1024, 1024])
@pytest.mark.parametrize("rows", [range(TRIP.height), range(20)], ids=["all", "some"])
def test_dates_1024_weeks_off(read, rows, weeks):
    fixes, problems = read(changed(TRIP, rows, time=col("time") + timedelta(weeks=weeks)))
    assert_same(fixes, TRIP)
    assert problems == {"week_rollover": len(rows)}


def test_a_clock_that_was_never_set(read):
    fixes, problems = read(changed(TRIP, [0], time=datetime(1980, 1, 6, tzinfo=UTC)))
    assert_same(fixes, TRIP[1:])
    assert problems == {"impossible_time": 1}


def test_rows_newest_first(read):
    assert_same(read(TRIP.reverse())[0], TRIP)


@pytest.mark.parametrize("off_m", [-150, 150, 5000])
def test_of_two_fixes_with_one_time_the_one_on_the_path_stays(read, off_m):
    fixes, problems = read(pl.concat([TRIP[30].with_columns(col("lat") + off_m / DEGREE_M), TRIP]))
    assert_same(fixes, TRIP)
    assert problems == {"conflict": 1}


def test_files_that_overlap(read):
    fixes, problems = read(TRIP[30:], TRIP[:50])
    assert_same(fixes, TRIP)
    assert (problems, fixes["trace"].n_unique()) == ({"repeat": 20}, 1)


def test_zero_zero_is_no_fix_but_the_prime_meridian_is_a_place(read):
    greenwich = trip(lat=51.48, lon=0.0, heading=0)
    fixes, problems = read(changed(greenwich, [0, 30, 31], lat=0.0))
    assert_same(fixes, without(greenwich, [0, 30, 31]))
    assert problems == {"no_position": 3}


@pytest.mark.parametrize(
    ("lat", "lon", "zone"),
    [(52, 5, None), (42, -71, None), (35, 139, None), (60, 25, "Europe/Helsinki"), (52, 21, "Europe/Warsaw")],
)
@pytest.mark.parametrize("rows", [range(TRIP.height), [30]], ids=["all", "one"])
def test_swapped_latitude_and_longitude(read, rows, lat, lon, zone):
    there = trip(lat=lat, lon=lon)
    fixes, problems = read(changed(there, rows, lat=col("lon"), lon=col("lat")), timezone=zone)
    assert_same(fixes, there)
    assert problems == {"swapped_position": len(rows)}


@pytest.mark.parametrize("has_speed", [True, False])
@pytest.mark.parametrize("rows", [[0], [0, 1], [30], [30, 31, 32], range(20, 28), [TRIP.height - 1]], ids=str)
@pytest.mark.parametrize("off_m", [600, 50_000])
def test_the_outlier_goes_wherever_it_is(read, rows, off_m, has_speed):
    journey = TRIP if has_speed else TRIP.drop("speed_kmh")
    fixes, problems = read(changed(journey, rows, lon=col("lon") + off_m / DEGREE_M / 0.6))
    assert_same(fixes, without(journey, rows))
    assert problems == {"jump": len(rows)}


@pytest.mark.parametrize("off_m", [200, 5000])
def test_a_minute_of_fixes_beside_the_line(read, off_m):
    dense, rows = trip(step_s=1), range(300, 360)
    fixes, problems = read(changed(dense, rows, lat=col("lat") + off_m / DEGREE_M))
    assert_same(fixes, without(dense, rows))
    assert problems == {"jump": 60}


@pytest.mark.parametrize("speed", ["runs on", "frozen too", "zero", "absent"])
def test_a_frozen_position_with_a_running_clock(read, speed):
    rows = range(31, 43)
    speeds = {"frozen too": TRIP["speed_kmh"][30], "zero": 0.0}.get(speed, col("speed_kmh"))
    frozen = changed(TRIP, rows, lat=TRIP["lat"][30], lon=TRIP["lon"][30], speed_kmh=speeds)
    fixes, problems = read(frozen.drop("speed_kmh") if speed == "absent" else frozen)
    assert_same(fixes, without(TRIP, rows).drop("speed_kmh"))
    assert problems == {"frozen": len(rows)}


def test_a_speed_that_is_always_zero_is_no_speed(read):
    fixes, problems = read(pl.concat([TRIP.with_columns(speed_kmh=0.0), trip("parked")[:6]]))
    assert fixes["speed_ms"].to_list() == [None] * TRIP.height + [0] * 6
    assert problems == {"speed_stuck": TRIP.height}


def test_a_real_standstill_is_not_frozen(read):
    assert read(changed(TRIP, range(7), lat=52.0, lon=5.0))[1] == {}


def test_hours_of_silence_lose_no_fix(read):
    day = pl.concat([TRIP, trip(start=START + 300 * MINUTE, lat=53.0)])
    assert_same(read(day)[0], day)


def test_a_trace_of_one_point(read):
    fleet = pl.concat([TRIP, trip("1")[30]])
    assert_same(read(fleet)[0], fleet)


def units(named, **journeys):
    fixes = pl.concat(journey.with_columns(unit_id=pl.lit(unit)) for unit, journey in journeys.items())
    return fixes if named else fixes.drop("unit_id")


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("lag_s", [0, 4])
def test_coupled_units_are_one_trace_that_never_steps_back(read, named, lag_s):
    rear = trip(step_s=2, lat=52 - 150 / DEGREE_M)[lag_s // 2 :: 5]
    fixes, _ = read(units(named, front=TRIP, rear=rear))
    assert fixes["trace"].n_unique() == 1
    assert fixes.height >= TRIP.height - 1
    assert fixes["lat"].diff().min() * DEGREE_M > -10


def test_another_unit_takes_over_when_one_falls_silent(read):
    fixes, _ = read(units(True, front=without(TRIP, range(20, 40)), rear=without(TRIP, range(45, 70))))
    assert fixes["trace"].n_unique() == 1
    assert fixes["time"].diff().max() <= MINUTE


@pytest.mark.parametrize("named", [True, False])
def test_the_portions_of_a_train_that_splits_get_a_trace_each_from_the_platform(read, named):
    platform = {"lat": TRIP["lat"][-1], "lon": TRIP["lon"][-1], "start": TRIP["time"][-1] + timedelta(seconds=10)}
    north, east = (pl.concat([TRIP, trip(heading=heading, **platform)]) for heading in (0, 1.2))
    fixes, _ = read(units(named, north=north, east=east.with_columns(col("lat") - 50 / DEGREE_M)))
    traces = fixes.partition_by("trace")
    assert sorted(trace["lon"][-1] for trace in traces) == [north["lon"][-1], east["lon"][-1]]
    assert max(trace["speed_ms"][0] for trace in traces) < 1
    assert fixes.filter(col("time") < platform["start"] - 2 * MINUTE)["trace"].n_unique() == 1


@pytest.mark.parametrize("write", [pl.DataFrame.write_csv, pl.DataFrame.write_ndjson])
def test_a_last_line_cut_anywhere_gives_no_wrong_fix(read, write):
    moving = TRIP[:36]
    text = write(spelt(moving, "%Y-%m-%dT%H:%M:%SZ", "UTC"))
    for end in range(text.rindex("\n", 0, -1) + 2, len(text) - 1):
        fixes, problems = read(text[:end])
        assert_same(fixes, moving[:-1])
        assert sum(problems.values()) == 1


def test_bad_cells_cost_only_their_row_or_value(read):
    lines = spelt(TRIP).write_csv().splitlines()
    lines[10] = lines[10].replace("2024-03-14", "soon")
    lines[20] += ",surplus"
    lines[30] = lines[30].rpartition(",")[0] + ",fast"
    lines[40] = lines[40].rpartition(",")[0] + ",999"
    fixes, problems = read("\n".join([*lines, ""]), **AMSTERDAM)
    assert_same(fixes, without(changed(TRIP, [29, 39], speed_kmh=None), [9, 19]))
    assert problems == {"no_time": 1, "extra_fields": 1, "bad_number": 1, "impossible_speed": 1}
