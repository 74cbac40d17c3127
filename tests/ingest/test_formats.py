"""Each format on its real sample, or on one written from its specification."""

import bz2
import gzip
import json
import lzma
import re
import tarfile
from datetime import UTC, datetime
from io import BytesIO

import polars as pl
import pytest
from google.protobuf.json_format import MessageToJson
from google.transit.gtfs_realtime_pb2 import FeedMessage
from polars.testing import assert_frame_equal

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.positions import read_positions
from railcoast.pipeline.settings import Settings
from tests.ingest.trips import AMSTERDAM, assert_same, ingest, save, spelt, trip, written, zipped
from tests.support import shared

TRIP = trip()
ISO = spelt(TRIP, "%Y-%m-%dT%H:%M:%SZ", "UTC")
BRUSSELS = Settings(timezone="Europe/Brussels")


def tarred(content):
    with tarfile.open(fileobj=(data := BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("day/log")
        member.size = len(content)
        archive.addfile(member, BytesIO(content))
    return data.getvalue()


def feed(fixes):
    message = FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    for number, (train, time, lat, lon, speed_kmh) in enumerate(fixes.rows()):
        report = message.entity.add(id=str(number)).vehicle
        report.trip.trip_id, report.vehicle.id, report.timestamp = train, "V1", int(time.timestamp())
        report.position.latitude, report.position.longitude, report.position.speed = lat, lon, speed_kmh / 3.6
    return message


def flattened_feed():
    return TRIP.select(
        pl.int_range(pl.len()).alias("id"),
        pl.col("train_id").alias("vehicle.trip.trip_id"),
        pl.col("time").dt.epoch("s").alias("vehicle.timestamp"),
        pl.col("lat").alias("vehicle.position.latitude"),
        pl.col("lon").alias("vehicle.position.longitude"),
        (pl.col("speed_kmh") / 3.6).alias("vehicle.position.speed"),
    ).write_csv()


def digitraffic():
    return [
        {"trainNumber": train, "departureDate": time[:10], "timestamp": time, "speed": speed}
        | {"location": {"type": "Point", "coordinates": [lon, lat]}}
        for train, time, lat, lon, speed in ISO.rows()
    ]


def gpx(version):
    speed = "<speed>{}</speed>" if version == "1.0" else "<extensions><t:e><t:speed>{}</t:speed></t:e></extensions>"
    points = (
        f'<trkpt lat="{lat}" lon="{lon}"><ele>3</ele><time>{time}</time>{speed.format(kmh / 3.6)}</trkpt>'
        for _, time, lat, lon, kmh in ISO.rows()
    )
    return (
        f'<?xml version="1.0"?><gpx version="{version}" xmlns:t="urn:t" '
        f'xmlns="http://www.topografix.com/GPX/{version.replace(".", "/")}">'
        f'<wpt lat="1" lon="2"/><trk><name>Ride</name><trkseg>{"".join(points)}</trkseg></trk></gpx>'
    )


FORMATS = {
    "csv": ISO.write_csv,
    "tsv": lambda: ISO.write_csv(separator="\t"),
    "xlsx": lambda: written(
        TRIP.with_columns(pl.col("time").dt.offset_by("1h").dt.replace_time_zone(None)).write_excel
    ),
    "parquet": lambda: written(TRIP.write_parquet),
    "json lines": ISO.write_ndjson,
    "json lines with a comment": lambda: "// exported today\n" + ISO.write_ndjson(),
    "json": ISO.write_json,
    "gtfs-rt": lambda: feed(TRIP).SerializeToString(),
    "gtfs-rt json": lambda: MessageToJson(feed(TRIP)),
    "gtfs-rt flattened": flattened_feed,
    "digitraffic": lambda: json.dumps(digitraffic()),
    "digitraffic lines": lambda: "".join(json.dumps([record]) + "\n" for record in digitraffic()),
    "gpx 1.0": lambda: gpx("1.0"),
    "gpx 1.1": lambda: gpx("1.1"),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped(**{"0870": data})])
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_fixes(read, name, pack):
    content = FORMATS[name]()
    fixes, problems = read(pack(content.encode() if isinstance(content, str) else content), name="0870", **AMSTERDAM)
    assert_same(fixes, TRIP, within_degrees=4e-6)  # GTFS-Realtime has single precision
    assert set(problems) <= {"repeat"}


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, tarred, lambda data: zipped(a=gzip.compress(data))])
def test_other_packings(read, pack):
    assert_same(read(pack(ISO.write_csv().encode()))[0], TRIP)


def test_large_json_lines(read):
    fleet = pl.concat(trip(str(number)) for number in range(10, 30))
    assert_same(read(spelt(fleet, "%+").write_ndjson())[0], fleet)


def test_an_archive_of_snapshots_loses_only_its_broken_member(read):
    snapshots = {f"{row:03}.pb": feed(TRIP[row]).SerializeToString() for row in range(TRIP.height)}
    fixes, problems = read(zipped(**snapshots, notes="hello", **{"__MACOSX/._000.pb": "\0"}))
    assert_same(fixes, TRIP, within_degrees=4e-6)
    assert problems == {"unreadable_member": 1}


SAMPLES = {
    "gtfs-rt/vehiclepositions.pb": (48, 48),
    "gtfs-rt/VehiclePositions_enhanced.json": (550, 550),
    "ndov/treinposities.xml": (509, 489),
    "digitraffic/train-location.json": (1, 1),
    "infrabel/log_28573_L36-A_to_L36C-A_to_L25N-B.csv": (1453, 1453),
}


def sample(name):
    return read_positions(shared(f"data/feeds/{name}"), BRUSSELS)


@pytest.mark.parametrize("name", SAMPLES)
def test_real_samples_read_the_same_when_packed(tmp_path, name):
    plain, path = sample(name), shared(f"data/feeds/{name}")
    assert (plain.rows, plain.fixes.height) == SAMPLES[name]
    data = path.read_bytes()
    for packed in (
        save(tmp_path / f"{path.name}.gz", gzip.compress(data)),
        save(tmp_path / "all.zip", zipped(**{path.name: data})),
    ):
        assert_frame_equal(read_positions(packed, BRUSSELS).fixes, plain.fixes)


def first(name):
    return sample(name).fixes.select("train_id", "unit_id", "time", "lat", "lon", "speed_ms").row(0)


def test_real_gtfs_realtime():
    name = "gtfs-rt/vehiclepositions.pb"
    report = FeedMessage.FromString(shared(f"data/feeds/{name}").read_bytes()).entity[0].vehicle
    time, place = datetime.fromtimestamp(report.timestamp, UTC), report.position
    assert first(name)[:5] == (report.trip.trip_id, report.vehicle.id, time, place.latitude, place.longitude)
    time = datetime.fromtimestamp(1527605319, UTC)
    assert first("gtfs-rt/VehiclePositions_enhanced.json") == ("36779402", "0806", time, 42.2020091, -70.9466909, None)


def test_real_digitraffic_location():
    time = datetime(2022, 5, 25, 5, 45, 5, tzinfo=UTC)
    assert first("digitraffic/train-location.json") == ("1", None, time, 60.910009, 27.586283, pytest.approx(150 / 3.6))


def test_real_ndov_is_in_utc_and_has_one_trace_for_coupled_units():
    time = datetime(2015, 3, 9, 16, 43, 56, tzinfo=UTC)
    assert first("ndov/treinposities.xml") == ("3163", "8615", time, 52.0637616667, 5.212845, pytest.approx(138 / 3.6))
    fixes, problems = ingest([shared("data/feeds/ndov/treinposities.xml")], **AMSTERDAM)
    assert fixes.filter(train_id="3163").height == 1
    assert (problems["no_position"], problems["stale"]) == (6, 14)
    assert fixes["lat"].min() > 50


def test_ndov_with_the_prefixes_and_zone_of_the_current_feed(tmp_path):
    text = shared("data/feeds/ndov/treinposities.xml").read_text(encoding="utf-8")
    text = re.sub(r"<(/?)(?=[A-Z])", r"<\1tns:", re.sub(r' xmlns="[^"]*"', "", text))
    text = re.sub(r"(T\d\d:\d\d:\d\d)<", r"\1Z<", text.replace(" xmlns:xsd", ' xmlns:tns="urn:ns" xmlns:xsd'))
    current = read_positions(save(tmp_path / "now", text), BRUSSELS)
    assert_frame_equal(current.fixes, sample("ndov/treinposities.xml").fixes)


def test_real_logs_without_a_train_number_are_one_train_each():
    paths = sorted(shared("data/feeds/infrabel").iterdir())
    fixes, _ = ingest(paths, timezone="Europe/Brussels")
    assert fixes["train_id"].unique().sort().to_list() == [path.stem for path in paths]
    assert fixes["time"][0] == datetime(2022, 1, 14, 9, 45, 25, 400_000, tzinfo=UTC)
    assert not fixes["speed_ms"].count()


def test_real_flattened_feed_keeps_each_fix_once():
    path = shared("data/boston/raw/gps/2022-11-22T05.parquet")
    fixes, _ = ingest([path])
    distinct = pl.read_parquet(path).n_unique(["vehicle_id", "vehicle_timestamp"])
    assert 0.97 * distinct < fixes.height <= distinct
    assert fixes["train_id"].equals(fixes["unit_id"], check_names=False)


def test_real_vehicles_out_of_service_are_not_one_train():
    fixes, problems = ingest([shared("data/feeds/gtfs-rt/VehiclePositions_enhanced.json")])
    assert fixes.filter(unit_id="1216")["train_id"].item() == "1216"
    assert problems.get("coupled_unit", 0) < 10


def test_only_chosen_routes_are_kept():
    fixes, problems = ingest([shared("data/feeds/gtfs-rt/VehiclePositions_enhanced.json")], input={"routes": ["225"]})
    assert "0806" in fixes["unit_id"]
    assert problems["other_route"] > 500


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (bytes(range(256)) * 9, "not a known format"),
        (b"PAR1 and no more", "parquet file is damaged"),
        (gzip.compress(ISO.write_csv().encode())[:-40], "archive is damaged"),
        (feed(TRIP).SerializeToString()[:-7], "damaged or cut short"),
        (b"<html><body>503</body></html>", "not GPX, SIRI-VM or NDOV"),
        (b"time,lat,lon\n1710410400,51.8X,4.6Y\n", "row 2: no row is usable.*`lat` is '51.8X'"),
        (b"time,lat,lon\n10:00:00,51.8,4.6\n", "row 2: no row is usable.*`time` is '10:00:00'"),
        (b'{"lat": [52.1], "lon": [5.1]}', "no column `lat`"),
        (b'<gpx><rte><rtept lat="52" lon="5"/></rte></gpx>', "time is missing"),
        (b'{"error": "quota"}', "no column `lat`"),
        (b'[{"lat": 52, "lon"', "JSON is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_says_why(read, content, cause):
    with pytest.raises(InputError, match=f"log.*{cause}"):
        read(content)


@pytest.mark.parametrize(
    "content", ["[]", "train_id,time,lat,lon\n", "<ArrayOfTreinLocation/>", feed(TRIP[:0]).SerializeToString()]
)
def test_a_snapshot_without_trains_is_no_fault(read, content):
    fixes, problems = read(content)
    assert (fixes.height, problems) == (0, {})


def test_a_receiver_without_a_fix_is_counted_and_no_error(read):
    assert read(TRIP.with_columns(lat=0.0, lon=0.0))[1] == {"no_position": TRIP.height}


@pytest.mark.parametrize("separator", ",;\t")
def test_a_table_cut_short_at_an_opening_quote_keeps_its_whole_rows(read, separator):
    text = TRIP.write_csv(separator=separator, quote_style="always")
    fixes, problems = read(text[: text.rindex(separator) + 2])
    assert_same(fixes, TRIP[:-1])
    assert problems == {"cut_short": 1}


def test_xml_that_is_cut_short_keeps_its_whole_points(read):
    text = gpx("1.1")
    fixes, problems = read(text[: text.rindex("</t:speed>") - 1], name="0870")
    assert_same(fixes, TRIP[:-1])
    assert problems == {"cut_short": 1}
