"""Stations found from the stops, and fixes placed along lines of awkward shapes."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from railcoast.pipeline.runs.geometry import distance_m, to_lat_lon, to_points
from railcoast.pipeline.tables.routes import Routes, Stations, Tracks
from railcoast.pipeline.tables.runs import Runs
from tests.journeys import NOON, east, journey, leg, night, place, wait

LENGTH_M = 9000


def ring(position_m):
    angle, radius_m = 2 * np.pi * position_m / LENGTH_M, LENGTH_M / (2 * np.pi)
    return radius_m * np.sin(angle), radius_m * (1 - np.cos(angle))


def spiral(position_m):
    """Straight, once round a circle of 3 km, and straight on."""
    round_m = (position_m - 3000).clip(0, 3000)
    east_m, north_m = ring(round_m * 3)
    return position_m - round_m + east_m / 3, north_m / 3


def hairpin(position_m):
    """Out for 6 km and half way back, 20 m beside the way out."""
    return 6000 - np.abs(position_m - 6000), (position_m - 5990).clip(0, 20)


def trains(count, *parts, first=0, **options):
    return [
        journey(*parts, train=str(n), start=NOON + timedelta(minutes=20 * n), first_s=n % 10, **options)
        for n in range(first, first + count)
    ]


def track(path, stretch=1.0):
    position_m = np.arange(0, LENGTH_M + 1, 25.0)
    return pl.DataFrame({"position_m": position_m * stretch, **place(position_m, path)})


def misses_m(out, journeys, stretch=1.0):
    both = pl.read_parquet(out / "fixes").join(pl.concat(journeys), on=["train_id", "time"])
    assert both.height > 30 * len(journeys)
    return (both["position_m"] - stretch * both["along_m"]).abs()


def test_points_keep_distances_and_degrees():
    lat, lon = np.array([0.0, 0.0, -33.9]), np.array([179.9995, -179.9995, 151.2])
    points = to_points(lat, lon)
    assert distance_m(points, 0, 1) == pytest.approx(111.319, abs=0.001)
    assert np.allclose(to_lat_lon(points), (lat, lon))


@pytest.mark.parametrize("surveyed", [True, False])
@pytest.mark.parametrize("path", [ring, spiral, hairpin])
def test_fixes_keep_their_order_where_a_line_meets_itself(tmp_path, path, surveyed):
    stations = {"A": 0} if path is ring else {"A": 0, "B": LENGTH_M}
    route = f"A-{list(stations)[-1]}"
    journeys = trains(10, wait(60), leg(LENGTH_M, top_ms=20), wait(60), path=path)
    files = {f"tracks/{route}.csv": track(path)} if surveyed else {}
    out = night(tmp_path, *journeys, stations=stations, path=path, files=files)
    assert Runs.load(out)["route"].to_list() == [route] * 10
    # A line learnt from fixes 200 m apart can cut a sharp turn by as much.
    assert misses_m(out, journeys).max() < (35 if surveyed else 200)


def test_positions_follow_official_distances_that_differ_from_the_drawn_line(tmp_path):
    journeys = trains(3, wait(60), leg(LENGTH_M), wait(60))
    files = {"tracks/A-B.csv": track(east, stretch=1.08)}
    out = night(tmp_path, *journeys, stations={"A": 0, "B": LENGTH_M}, files=files)
    assert misses_m(out, journeys, stretch=1.08).max() < 2
    assert Runs.load(out)["kept"].all()


def test_the_track_of_the_way_there_is_mirrored_for_the_way_back(tmp_path):
    back = trains(2, wait(60), leg(LENGTH_M), wait(60), path=lambda m: east(LENGTH_M - m))
    out = night(tmp_path, *back, stations={"A": 0, "B": LENGTH_M}, files={"tracks/A-B.csv": track(east)})
    assert Routes.load(out).select("route", "line_source").rows() == [("B-A", "mirrored")]
    assert misses_m(out, back).max() < 2


def hill(start_m, end_m):
    """1% uphill from A at 0, with a limit that falls at 4 km, in a file that counts from its own start."""
    along_m = np.linspace(start_m, end_m, abs(end_m - start_m) // 1000 + 1)
    ahead_m = along_m + np.sign(end_m - start_m)
    columns = {"height_m": along_m / 100, "limit_kmh": np.where(ahead_m < 4000, 144, 108)}
    return pl.DataFrame({"position_m": abs(along_m - start_m), **place(along_m), **columns})


@pytest.mark.parametrize("ends_m", [(-3000, 9000), (0, 14_000), (9000, 0), (12_000, -1000)])
def test_a_track_is_cut_and_turned_to_its_stations(tmp_path, ends_m):
    journeys = trains(3, wait(60), leg(8000), wait(60))
    out = night(tmp_path, *journeys, stations={"A": 0, "B": 8000}, files={"tracks/A-B.csv": hill(*ends_m)})
    assert Routes.load(out).select("line_source", "length_m").row(0) == ("file", pytest.approx(8000, abs=2))
    assert misses_m(out, journeys).max() < 2
    line = Tracks.load(out)
    assert np.allclose(line["height_m"], line["position_m"] / 100, atol=0.02)
    assert line.filter(limit_ms=30)["position_m"][0] == pytest.approx(4000, abs=2)
    assert line["limit_ms"][0] == 40


def test_a_track_that_ends_short_of_a_station_is_set_aside_and_the_route_says_so(tmp_path):
    journeys = trains(3, wait(60), leg(LENGTH_M), wait(60))
    out = night(tmp_path, *journeys, stations={"A": 0, "B": LENGTH_M}, files={"tracks/A-B.csv": hill(2000, 9000)})
    route = Routes.load(out).row(0, named=True)
    assert (route["line_source"], route["length_m"]) == ("learnt", pytest.approx(LENGTH_M, abs=5))
    assert "does not reach both stations" in route["assumed"][0]


def test_stations_are_found_where_trains_keep_stopping_and_keep_their_names(tmp_path):
    free = trains(12, wait(60), leg(6000), wait(60), leg(8000), wait(60))
    held = trains(3, wait(60), leg(6000), wait(60), leg(4000), wait(90), leg(4000), wait(60), first=12)
    out = night(tmp_path, *free, *held)
    stations = Stations.load(out)
    assert stations["lon"].to_numpy() == pytest.approx(place([0, 6000, 14_000])["lon"], abs=2e-4)
    assert Runs.load(out)["reject_reasons"].list.contains("hindered").sum() == 3

    shifted = [fixes.with_columns(pl.col("lon") + 0.001, pl.col("time") + timedelta(days=1)) for fixes in free + held]
    later = Stations.load(night(tmp_path, *shifted))
    assert later["station"].equals(stations["station"])
    assert not later["lon"].equals(stations["lon"])
