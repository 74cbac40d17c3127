"""The public formats of positions, each against its specification."""

import gzip
import json
import re
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from polars import col
from polars.testing import assert_frame_equal
from pynmeagps import NMEAReader

from benchmarks.generated import formats
from benchmarks.generated.formats import WRITERS
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.positions import read_positions
from railcoast.pipeline.readers import files
from railcoast.pipeline.settings import Settings
from tests.ingest.trips import assert_same, save, trip, zipped

TRIP = trip("7400", seconds=60)
TWO_TRAINS = pl.concat([TRIP, trip("7401", seconds=60, lat=52.5)])
ALERT = {"id": "a", "alert": {"informedEntity": [{"routeId": "local"}]}}
UPDATE = {"id": "u", "tripUpdate": {"trip": {"tripId": "1"}, "vehicle": {"id": "other"}, "timestamp": "1710410400"}}


@pytest.fixture
def load(tmp_path):
    """The fixes of a file before cleaning, and its rows by kind of problem."""

    def load(content, name="7400.log", **settings):
        read = read_positions(save(tmp_path / name, content), Settings(**settings))
        return read.fixes, {problem.kind: problem.rows for problem in read.problems}

    return load


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_fixes(load, name):
    fixes, problems = load(WRITERS[name](TRIP))
    train = "7400_1_0602" if name.startswith("hfp") else "7400"
    assert_same(fixes, TRIP.with_columns(train_id=pl.lit(train)), within_degrees=4e-6)
    assert not problems


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("siri", ("V7400", "Liège", "Sa", 90)),
        ("siri json", ("V7400", "Liège", "Sa", 90)),
        ("tides", ("V7400", None, "Sa", 90)),
        ("hfp", ("90/7400", "7400", "1020551", 90)),  # `dl` is -90
        ("gtfs-rt", ("V7400", "local", "Sa", None)),
        ("gtfs-rt json", ("V7400", "local", "Sa", None)),
    ],
)
def test_vehicle_line_stop_and_delay(load, name, expected):
    assert load(WRITERS[name](TRIP))[0]["unit_id", "line", "stop_id", "delay_s"].row(0) == expected


def prefixed(text):
    return re.sub(r"<(/?)(?=[A-Za-z])", r"<\1ns2:", text).replace("xmlns=", "xmlns:ns2=")


SAVINGS = {
    "utf-16": lambda text: text.encode("utf-16"),
    "byte-order mark and CR": lambda text: re.sub(r"\r?\n", "\r", text).encode("utf-8-sig"),
    "windows": lambda text: re.sub(r"\r?\n", "\r\n", text).replace("UTF-8", "ISO-8859-1").encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zstd": lambda text: pa.compress(text.encode(), "zstd", asbytes=True),
    "prefixes": prefixed,
}


@pytest.mark.parametrize("name", ["siri", "gpx", "nmea", "tides", "hfp with topics", "digitraffic graphql"])
def test_however_a_file_was_saved(load, name):
    text = WRITERS[name](TRIP)
    clean, _ = load(text)
    for saving in SAVINGS.values():
        assert_frame_equal(load(saving(text))[0], clean)


@pytest.mark.parametrize(
    "name", ["digitraffic dump", "digitraffic graphql", "hfp with topics", "siri json", "gtfs-rt json"]
)
def test_a_long_file_reads_in_pieces_as_it_does_whole(load, monkeypatch, name):
    content = gzip.compress(WRITERS[name](TWO_TRAINS).encode())
    whole, _ = load(content)
    monkeypatch.setattr(files, "PIECE_BYTES", 1500)
    assert_frame_equal(load(content)[0], whole)


def test_a_long_list_has_no_limit_as_a_document_but_must_be_whole(load, monkeypatch):
    monkeypatch.setattr(files, "PIECE_BYTES", 1000)
    monkeypatch.setattr(files, "MAX_DOCUMENT_MB", 0.002)
    text = formats.digitraffic_dump(TWO_TRAINS)
    assert_same(load(zipped(**{"day.json": text}))[0], TWO_TRAINS)
    with pytest.raises(InputError, match="JSON is damaged or cut short"):
        load(text[:-30])


@pytest.mark.parametrize("name", ["gtfs-rt json", "siri json", "digitraffic graphql"])
@pytest.mark.parametrize("log", ["{}\n{}\n", "[{},{}]"])
def test_json_answers_collected_in_one_file(load, name, log):
    assert_same(load(log.format(WRITERS[name](TRIP[:5]), WRITERS[name](TRIP[5:])))[0], TRIP)


def test_large_json_lines_with_geojson_points(load):
    lines = "".join(json.dumps(record) + "\n" for record in json.loads(formats.digitraffic_dump(TRIP)))
    assert load(lines * 25)[0]["lat"].to_list() == TRIP["lat"].to_list() * 25


def test_siri_prefers_the_time_of_the_location_and_leaves_out_buses(load):
    delivery = formats.siri_delivery(TRIP[:3])
    activities = delivery["ServiceDelivery"]["VehicleMonitoringDelivery"][0]["VehicleActivity"]
    early, bus, numbered = (activity["MonitoredVehicleJourney"] for activity in activities)
    early |= {"LocationRecordedAtTime": "2024-03-14T10:59:58+01:00", "Delay": "-PT45S"}
    bus["VehicleMode"] = "bus"
    numbered |= {"FramedVehicleJourneyRef": {}, "TrainNumbers": {"TrainNumberRef": ["12", "13"]}}
    for content in formats.siri_as_xml(delivery), json.dumps({"Siri": delivery}):
        fixes, problems = load(content)
        assert fixes["train_id", "delay_s"].rows() == [("7400", -45), ("12", 90)]
        assert fixes["time"][0] == datetime(2024, 3, 14, 9, 59, 58, tzinfo=UTC)
        assert problems == {"other_mode": 1}


def test_siri_answers_in_one_log_and_answers_without_vehicles(load):
    assert_same(load("".join(WRITERS["siri"](part) for part in (TRIP[:4], TRIP[:0], TRIP[4:])))[0], TRIP)
    assert load(WRITERS["siri"](TRIP[:0]))[0].is_empty()
    with pytest.raises(InputError, match="no vehicle positions"):
        load(formats.siri_as_xml({"ServiceDelivery": {"EstimatedTimetableDelivery": {}}}))
    with pytest.raises(InputError, match="No key"):
        load(formats.siri_as_xml({"ServiceDelivery": {"ErrorCondition": {"Description": "No key"}}}))


def test_the_snapshots_of_an_archive_together_show_a_speed_in_another_unit(load):
    in_kmh = trip(step_s=4).with_columns(col("speed_kmh") * 3.6)
    fixes, _ = load(zipped(**{f"{row:03}.xml": WRITERS["siri"](in_kmh[row]) for row in range(in_kmh.height)}))
    assert fixes["speed_ms"].max() == pytest.approx(30)


def test_snapshots_days_apart_are_not_stale(load):
    later = TRIP.with_columns(col("time").dt.offset_by("3d"))
    assert load(zipped(a=WRITERS["siri"](TRIP[:2]), b=WRITERS["siri"](later)))[1] == {}


def test_tides_without_a_scheduled_trip_takes_the_performed_one(load):
    assert set(load(formats.tides(TRIP).replace(",7400,", ",NA,"))[0]["train_id"]) == {"run-7400"}


def test_hfp_keeps_the_positions_of_ongoing_rail_journeys(load):
    first, *_ = lines = formats.hfp_with_topics(TRIP).splitlines(keepends=True)
    others = [first.replace("ongoing", "upcoming"), first.replace('"VP"', '"DEP"'), first.replace("/train/", "/bus/")]
    fixes, problems = load("".join(others + lines))
    assert (fixes.height, problems) == (TRIP.height, {"other_message": 2, "other_mode": 1})


def test_graphql_latest_locations_and_errors(load):
    latest = [formats.graphql_location(fix) | {"train": {"trainNumber": 7400}} for fix in TRIP.to_dicts()]
    assert_same(load(json.dumps({"data": {"a": latest[:3], "b": latest[3:]}}))[0], TRIP)
    with pytest.raises(InputError, match="too complex"):
        load('{"errors": [{"message": "too complex"}], "data": null}')


@pytest.mark.parametrize("write", [formats.realtime_protobuf, formats.realtime_json])
class TestRealtime:
    def test_other_entities_are_no_faults(self, load, write):
        entities = formats.realtime_entities(TRIP)
        deletions = [entities[0] | {"isDeleted": True}, {"id": "1", "isDeleted": True}]
        messages = [[ALERT, UPDATE, *entities], [ALERT], [UPDATE]]
        members = {str(number): write(message) for number, message in enumerate(messages)}
        fixes, problems = load(zipped(**members, last=write(deletions, "DIFFERENTIAL")))
        assert_same(fixes, TRIP, within_degrees=4e-6)
        assert set(fixes["unit_id"]) == {"V7400"}
        assert problems == {"trip_update": 2, "other_message": 4}

    def test_a_message_without_positions(self, load, write):
        assert load(write([{"id": "1", "isDeleted": True}, UPDATE], "DIFFERENTIAL"))[1] == {"other_message": 2}
        with pytest.raises(InputError, match="Fetch VehiclePositions"):
            load(write([UPDATE]))

    def test_entities_without_a_vehicle_id(self, load, write):
        trips = [
            {"tripId": "t1"},
            {"tripId": "t1", "startTime": "06:30:00"},
            {"routeId": "M1", "directionId": 1, "startTime": "06:30:00"},
            {},
        ]
        entities = formats.realtime_entities(TRIP[:4])
        for entity, descriptor in zip(entities, trips, strict=True):
            entity["vehicle"] |= {"trip": descriptor, "vehicle": {}}
        named = load(write(entities))[0]["train_id", "unit_id"].rows()
        assert named == [("t1", None), ("t1", "t1@06:30:00"), ("M1_1_0630", None), ("3", "3")]


def test_nmea_agrees_with_pynmeagps(load):
    log = formats.nmea(trip(lat=-33.9, lon=-70.7, seconds=60))
    fixes, _ = load(log)
    parsed = [NMEAReader.parse(line.encode()) for line in log.splitlines(keepends=True)]
    expected = [(one.lat, one.lon, one.spd * 1852 / 3600) for one in parsed if one.msgID == "RMC"]
    np.testing.assert_allclose(fixes["lat", "lon", "speed_ms"], expected, rtol=0, atol=1e-8)
    assert fixes["altitude_m"].to_list() == [one.alt for one in parsed if one.msgID == "GGA"]


@pytest.mark.parametrize("kinds", [("RMC",), ("GNS", "VTG", "ZDA"), ("GLL", "VTG"), ("GGA", "VTG")])
def test_nmea_sentences_across_midnight(load, kinds):
    night = trip("2024-03-14", start=datetime(2024, 3, 14, 23, 59, tzinfo=UTC), seconds=60)
    assert_same(load(formats.nmea(night, kinds), name="2024-03-14.nmea")[0], night, within_degrees=1e-6)


def test_nmea_without_a_date_is_refused(load):
    with pytest.raises(InputError, match="no date"):
        load(formats.nmea(TRIP, ("GGA",)))


def test_nmea_from_an_untidy_logger(load):
    lines = formats.nmea(TRIP, ("RMC",)).splitlines(keepends=True)
    lines[0] = formats.nmea_sentence("GPRMC,235947.00,V,,,,,,,060180,,,N")
    lines[1] = formats.nmea_sentence(lines[1][1:-6] + "E")  # estimated
    lines[2] = lines[2].replace(",N,", ",S,")
    lines[-1] = lines[-1][:30]
    fixes, problems = load(b"".join(b"\xb5b\x01\x02\x03 10:00 " + line.encode() for line in lines))
    assert_same(fixes, TRIP[3:-1], within_degrees=1e-6)
    assert problems == {"bad_checksum": 2, "no_position": 2}


@pytest.mark.parametrize(
    ("names", "later", "trains"),
    [
        (("Up", "Down"), "0h", ["Up", "Down"]),
        (("", ""), "0h", ["log-1", "log-2"]),
        (("7400", "IC 3002"), "1h", ["7400", "IC 3002"]),
        (("Track 1", "Track 2"), "1h", ["log"]),
    ],
)
def test_gpx_tracks_are_trains_if_they_overlap_or_have_numbers(load, names, later, trains):
    text = formats.gpx(pl.concat([TRIP, TRIP.with_columns(col("time").dt.offset_by(later), train_id=pl.lit("second"))]))
    text = text.replace(">7400<", f">{names[0]}<").replace(">second<", f">{names[1]}<")
    assert load(text, name="log.gpx")[0]["train_id"].unique(maintain_order=True).to_list() == trains


@pytest.mark.parametrize(
    ("header", "cells", "place"),
    [
        ("lat,N/S,lon,E/W", "33.5,S,70.75,W", (-33.5, -70.75)),
        ("lat,lon,lat_dir,lon_dir", "-33.5,70.75,south,west", (-33.5, -70.75)),
        ("lat,a,lon,b", "3330.0,S,07045.0,W", (-33.5, -70.75)),
        ("lat,lon", "33.5S,W 70.75", (-33.5, -70.75)),
        ("lat,lon", "33°30'S,70° 44′ 60″ W", (-33.5, -70.75)),  # noqa: RUF001
        ("lat,n_s,lon,e_w", "52.5,N,5.5,O", (52.5, 5.5)),
        ("lat,direction,lon", "52.5,S,5.5", (52.5, 5.5)),
    ],
)
def test_hemispheres(load, header, cells, place):
    assert load(f"time,{header}\n1710410410,{cells}\n")[0]["lat", "lon"].row(0) == pytest.approx(place)


def test_labels_may_be_absent_or_play_another_role(load):
    fixes, _ = load(TRIP.with_columns(Depot=pl.lit("Lds")), input={"labels": ["depot", "driver", "train_id"]})
    assert fixes["labels"][0] == "Lds\x1f\x1f7400"
