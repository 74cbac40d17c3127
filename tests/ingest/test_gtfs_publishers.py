"""Static GTFS as its specification allows it and as publishers write it, on a feed of three stops."""

from datetime import date

import pytest
from polars import col

from benchmarks.generated.formats import STATIC_GTFS
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.reference import read_reference
from railcoast.pipeline.settings import Settings
from tests.ingest.trips import save, zipped

DAY = date(2024, 3, 14)
SETTINGS = Settings(timezone="Europe/Amsterdam")


def changed(feed=STATIC_GTFS, **replacements):
    """Each keyword is a file with an (old, new) pair, or with its whole text."""
    return feed | {
        name: change if isinstance(change, str) else feed[name].replace(*change)
        for name, change in replacements.items()
    }


def edition(start, version=""):
    return f"feed_start_date,feed_version\n{start},{version}\n"


LATER = changed(stop_times=("10:0", "10:1"))


@pytest.fixture
def reference(tmp_path):
    def reference(**feeds):
        for folder, feed in feeds.items():
            for name, text in feed.items():
                save(tmp_path / folder / f"{name}.txt", text)
        return read_reference(tmp_path, SETTINGS)

    return reference


def calls(reference, day=DAY, train="7400"):
    """Station, local departure, and whether that is a planned time."""
    own = reference.timetable(day).filter(train_id=train, service_date=day)
    clock = col("departure").dt.convert_time_zone("Europe/Amsterdam").dt.strftime("%H:%M")
    return own.select("station", clock, "is_timed").rows()


def test_a_call_has_its_line_and_trip(reference):
    first = reference(gtfs=STATIC_GTFS).timetable(DAY).filter(train_id="7400", service_date=DAY)
    assert first["line", "feed", "trip_id"].row(0) == ("local", "gtfs", "t1")


@pytest.mark.parametrize(
    ("stops", "station"),
    [
        ("B,Bee platform 1,52.01,5,\nB2,Bee platform 2,52.013,5,", "B"),
        ("B,Bee Gleis 1a,52.01,5,\nB2,Bee (Southbound),52.013,5,", "B"),
        ("B,Bee 1,52.01,5,\nB2,Bee 2,52.011,5,", "B"),
        ("B,1,52.01,5,P\nB2,1,52.012,5,Q\nP,Bee,52.01,5,\nQ,Bee,52.012,5,", "P"),
        ("B,Bee,,,P\nB2,Bee,52.01,5,\nP,Bee,52.01,5,", "P"),
    ],
)
def test_platforms_are_one_station(reference, stops, station):
    feed = changed(
        stops=("B,Bee,52.01,5,", stops),
        trips=STATIC_GTFS["trips"] + "local,daily,t2,7401,\n",
        stop_times=STATIC_GTFS["stop_times"] + "t2,1,C,11:00:00,11:00:00,,\nt2,2,B2,11:05:00,11:05:00,,\n",
    )
    found = reference(gtfs=feed)
    assert found.stations.height == 3
    assert calls(found)[1][0] == calls(found, train="7401")[1][0] == station


def test_stops_of_one_name_that_a_train_runs_between_are_two_stations(reference, tmp_path):
    feed = changed(stops=("B,Bee,52.01", "B,Aa,52.003"))
    assert reference(gtfs=feed).stations["station"].to_list() == ["A", "B", "C"]
    save(tmp_path / "stations.csv", "station,lat,lon\nOwn,52,5\n")
    assert [station for station, *_ in calls(reference())] == ["Own", "B", "C"]


def test_a_passing_point_is_no_station_unless_the_train_waits_there(reference):
    passes = reference(gtfs=changed(stop_times=("10:04:00,0,0", "10:03:00,1,1")))
    assert passes.stations["station"].to_list() == [station for station, *_ in calls(passes)] == ["A", "C"]
    assert len(calls(reference(gtfs=changed(stop_times=("10:04:00,0,0", "10:05:00,1,1"))))) == 3


def test_an_untimed_stop_gets_an_estimate_by_distance(reference):
    found = reference(gtfs=changed(stop_times=("10:03:00,10:04:00", ",")))
    assert calls(found) == [("A", "10:00", True), ("B", "10:02", False), ("C", "10:08", True)]


def test_a_clock_that_wraps_at_midnight(reference):
    feed = changed(changed(stop_times=("10:04:00", "00:04:00")), stop_times=("10:08:00", "00:08:00"))
    feed = changed(feed, stop_times=("10:0", "23:5"))
    times = reference(gtfs=feed).feeds[0].stop_times["arrival_s", "departure_s"]
    assert (times // 60 - 24 * 60).rows() == [(-10, -10), (-7, 4), (8, 8)]


@pytest.mark.parametrize(("exact_times", "is_timed"), [("1", True), ("", False)])
def test_frequencies_repeat_a_trip_until_before_their_end(reference, exact_times, is_timed):
    header = "trip_id,start_time,end_time,headway_secs,exact_times\n"
    found = reference(gtfs=changed(frequencies=f"{header}t1,06:00:00,07:00:00,1800,{exact_times}\n"))
    assert [call[1:] for call in calls(found, train="t1") if call[0] == "B"] == [
        ("06:04", is_timed),
        ("06:34", is_timed),
    ]
    assert found.feeds[0].trips["trip_id"].to_list() == ["t1@06:00:00", "t1@06:30:00"]


def test_endless_frequencies_are_refused(reference):
    periods = "trip_id,start_time,end_time,headway_secs\n" + "t1,00:00:00,999:00:00,1\n"
    with pytest.raises(InputError, match="limit of 5,000,000 calls"):
        reference(gtfs=changed(frequencies=periods))


@pytest.mark.parametrize(
    "new",
    [
        changed(LATER, feed_info=edition(20240314)),
        changed(LATER, calendar=("20240301", "20240314")),
        changed(LATER, feed_info=edition(20240314), agency=("Main Line", "Renamed")),
    ],
)
def test_each_day_follows_the_version_in_force(reference, new):
    found = reference(a=new, b=STATIC_GTFS)
    assert [clock for _, clock, _ in calls(found)] == ["10:10", "10:14", "10:18"]
    assert [clock for _, clock, _ in calls(found, date(2024, 3, 13))] == ["10:00", "10:04", "10:08"]


def test_a_new_version_changes_the_checksums_of_its_own_days_only(reference):
    old = reference(old=STATIC_GTFS).planned
    both = reference(new=changed(LATER, feed_info=edition(20240314))).planned
    earlier = date(2024, 3, 12)
    assert old.around(earlier).height
    assert both.checksums(earlier) == old.checksums(earlier)
    assert both.checksums(DAY) != old.checksums(DAY)


def test_a_version_with_other_ids_withdraws_the_old_trains(reference):
    new = changed(feed_info=edition(20240310), trips=("t1,7400", "t9,9900"), stop_times=("t1", "t9"))
    assert set(reference(old=STATIC_GTFS, new=new).timetable(DAY)["train_id"]) == {"t9", "9900"}


def test_versions_from_one_day_need_a_label_that_orders_them(reference):
    with pytest.raises(InputError, match="nothing tells which feed is newer"):
        reference(a=STATIC_GTFS, b=LATER)
    found = reference(a=changed(feed_info=edition("", "v9")), b=changed(LATER, feed_info=edition("", "v10")))
    assert [clock for _, clock, _ in calls(found)] == ["10:10", "10:14", "10:18"]


def test_feeds_in_one_zip_and_a_copy_beside_it(reference, tmp_path):
    feeds = {"old": STATIC_GTFS, "new": changed(LATER, feed_info=edition(20240310))}
    members = {f"{folder}/{name}.txt": text for folder, feed in feeds.items() for name, text in feed.items()}
    save(tmp_path / "all.zip", zipped(**members))
    assert [clock for _, clock, _ in calls(reference(copy=STATIC_GTFS))] == ["10:10", "10:14", "10:18"]


def test_two_operators_with_the_same_ids_stay_apart(reference):
    found = reference(a=STATIC_GTFS, b=changed(LATER, stops=(",52", ",53"), agency=("Main", "Coast")))
    assert found.stations["station"].to_list() == ["A", "A_2", "B", "B_2", "C", "C_2"]
    assert [call[:2] for call in calls(found) if call[0].startswith("A")] == [("A", "10:00"), ("A_2", "10:10")]


def test_two_operators_at_the_same_stations_both_run(reference):
    other = changed(LATER, agency=("Main", "Coast"), trips=("7400", "900"), calendar=("20240301", "20240310"))
    found = reference(a=STATIC_GTFS, b=other)
    assert found.stations.height == len(calls(found)) == len(calls(found, train="900")) == 3
