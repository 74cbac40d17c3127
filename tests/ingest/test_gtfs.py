"""Static GTFS, on Caltrain's feed."""

import shutil
from datetime import UTC, date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.earth import distance_m
from railcoast.pipeline.ingest.gtfs import read_gtfs
from railcoast.pipeline.ingest.reference import read_reference
from railcoast.pipeline.settings import Settings
from tests.ingest.trips import save, zipped
from tests.support import shared

SETTINGS = Settings(timezone="America/Los_Angeles")
MONDAY = date(2017, 8, 7)


@pytest.fixture(scope="module")
def feed():
    return read_gtfs(shared("data/caltrain-gtfs"))


@pytest.fixture
def raw(tmp_path):
    """A raw folder with the feed as a zip, after `change` has been at its files."""

    def raw(change=dict):
        files = {path.name: path.read_bytes() for path in shared("data/caltrain-gtfs").iterdir()}
        shutil.rmtree(tmp_path)
        return save(tmp_path / "caltrain.zip", zipped(**change(files))).parent

    return raw


def test_only_rail_is_kept_and_platforms_are_one_station(feed):
    assert set(feed.trips["route_id"]) == {"Bu-129", "Li-129", "Lo-129"}
    assert feed.stations["name"].is_unique().all()
    assert feed.stations.row(0)[:2] == ("70011", "San Francisco Caltrain")


def test_calendars_and_their_exceptions(feed):
    def services(day):
        return set(feed.trips_on(day)["service_id"])

    assert services(MONDAY) == {"CT-17JUL-Combo-Weekday-01"}
    assert services(date(2017, 8, 12)) == {"CT-17JUL-Caltrain-Saturday-03"}
    assert services(date(2017, 9, 4)) == {"CT-17JUL-Caltrain-Sunday-01"}  # Labor Day
    assert not services(date(2020, 1, 6))


def test_times_past_24_fall_on_the_next_day(feed):
    assert feed.calls(MONDAY).filter(trip_short_name="198")["departure"][0] == datetime(2017, 8, 8, 7, 5, tzinfo=UTC)


def test_a_day_on_which_the_clocks_change_keeps_its_clock_times(feed):
    usual, changing = (
        feed.calls(date(2017, 11, day))["arrival"].dt.convert_time_zone(feed.zone).dt.time() for day in (12, 5)
    )
    assert len(usual) > 100
    assert usual.equals(changing)


def test_a_shape_is_cut_between_two_stations(raw):
    reference = read_reference(raw(), SETTINGS)
    for ends in ("70011", "70021"), ("70021", "70011"):
        points = reference.track(*ends).points
        for station, end in zip(ends, (points[0], points[-1]), strict=True):
            place = reference.stations.filter(station=station).select("lat", "lon").row(0)
            assert distance_m(end["lat"].to_numpy(), end["lon"].to_numpy(), *place) < 100
        assert 2100 < points["position_m"][-1] < 2800


def test_a_zip_with_a_folder_reads_as_the_folder_does(feed, raw):
    reference = read_reference(raw(lambda files: {f"feed/{name}": data for name, data in files.items()}), SETTINGS)
    assert_frame_equal(reference.feeds[0].stop_times, feed.stop_times)
    trip_id = feed.trips_on(MONDAY).filter(trip_short_name="101")["trip_id"].item()
    by_number, by_trip = (reference.timetable(MONDAY).filter(train_id=name) for name in ("101", trip_id))
    assert by_number.height
    assert_frame_equal(by_number.drop("train_id"), by_trip.drop("train_id"))


def test_own_station_codes_go_before_the_feeds(raw):
    folder = raw()
    save(folder / "stations.csv", "station,lat,lon\nSF,37.7764,-122.395\n")
    reference = read_reference(folder, SETTINGS)
    assert reference.stations["station"].to_list() == ["SF"]
    assert reference.timetable(MONDAY).filter(pl.col("station") == "SF").height > 100


def test_a_broken_feed_names_file_and_row(raw):
    with pytest.raises(InputError, match=r"no rows in stops\.txt"):
        read_reference(raw(lambda files: files | {"stops.txt": b""}), SETTINGS)
    with pytest.raises(InputError, match=r"stop_times\.txt, row \d+: '24h05' is not a time"):
        folder = raw(lambda files: files | {"stop_times.txt": files["stop_times.txt"].replace(b"24:05:00", b"24h05")})
        read_reference(folder, SETTINGS)
