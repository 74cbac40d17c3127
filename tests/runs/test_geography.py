"""Stations found from the stops, their names, and second paths."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars import col

from railcoast.pipeline.runs.paths import number_paths, on_their_paths
from railcoast.pipeline.runs.stations import find_stations, find_stops
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.routes import Stations
from tests.journeys import M_PER_DEGREE_LON, NOON, ORIGIN_LON, east, leg, place, wait
from tests.runs.days import EXPRESS, cleaned, day, train


def calling_at(*stops_m, trains=range(4)):
    parts = [wait(40), *(part for length_m in np.diff(stops_m) for part in (leg(length_m, top_ms=10), wait(40)))]
    return [train(str(n), 20 * n, parts, path=lambda metres: east(metres + stops_m[0])) for n in trains]


def found(*trains, earlier=None):
    stops = find_stops(cleaned(*trains).fixes, NOON.date(), Settings())
    stations = find_stations(stops, Stations.create_empty() if earlier is None else earlier, Settings())
    return {name: round((lon - ORIGIN_LON) * M_PER_DEGREE_LON, -1) for name, lon in stations["station", "lon"].rows()}


def test_close_stops_of_one_train_are_two_stations():
    assert found(*calling_at(0, 1500, 1800, 3400)) == {"S01": 0, "S02": 1500, "S03": 1800, "S04": 3400}


def test_close_stops_of_different_trains_are_one_station():
    assert found(*calling_at(0, 1500, 3400), *calling_at(0, 1800, 3400, trains=range(4, 7))) == {
        "S01": 0,
        "S02": 1500,
        "S03": 3400,
    }


def test_a_signal_before_the_platform_is_no_station():
    held = calling_at(0, 1200, 1500, 3400, trains=range(4, 7))
    assert list(found(*calling_at(0, 1500, 3400), *held).values()) == [0, 1500, 3400]


def test_a_stored_name_stays_and_a_new_station_takes_the_stop_id_or_a_free_name():
    stop_id = pl.when(col("along_m") < 10).then(pl.lit("west")).when(col("along_m") > 3000).then(pl.lit("east"))
    trains = [fixes.with_columns(stop_id=stop_id) for fixes in calling_at(0, 1500, 3400)]
    earlier = pl.DataFrame({"station": ["52.000N5.000E", "S01"], **place([30, 9000]), "source": "found"})
    assert found(*trains, earlier=earlier) == {"52.000N5.000E": 0, "S02": 1500, "east": 3400}


def bowed(north_m):
    return lambda metres: (metres, north_m * np.sin(np.pi * metres / 14_000))


def routes_by_path(*days, survey=None):
    """Each day lists how far north its trains run. Gives each day's routes by that distance."""
    cuts = [
        day(*(train(f"{north}/{n}", 20 * n, EXPRESS, path=bowed(north)) for n, north in enumerate(own))).cut
        for own in days
    ]
    paths = pl.concat(cut.paths.with_columns(day=NOON.date() + timedelta(n)) for n, cut in enumerate(cuts))
    numbers = number_paths(paths, lambda *_: survey, min_runs=2)
    for n, cut in enumerate(cuts):
        runs, fixes = on_their_paths(cut.runs, cut.fixes, numbers.filter(day=NOON.date() + timedelta(n)))
        assert fixes["time_us"][runs["rows"].cum_sum() - 1].equals(runs["arrival"].dt.epoch("us"))
        yield {int(number.split("/")[0]): route for number, route in runs["train_id", "route"].rows()}


def test_a_second_path_is_a_route_with_the_same_name_on_every_day():
    first, second = routes_by_path([0, 60, 0], [900, 900, 900, 0, -900])
    assert first == {0: "A-C", 60: "A-C"}
    assert second == {0: "A-C", 900: "A-C~2", -900: "A-C"}


@pytest.mark.parametrize("surveyed_m", [0, 900])
def test_the_surveyed_path_keeps_the_plain_name(surveyed_m):
    survey = pl.DataFrame(place(np.linspace(0, 14_000, 200), bowed(surveyed_m)))
    (routes,) = routes_by_path([0, 0, 900, 900], survey=survey)
    assert routes == {surveyed_m: "A-C", 900 - surveyed_m: "A-C~2"}
