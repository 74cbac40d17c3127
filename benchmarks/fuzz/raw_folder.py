"""The readers of positions and reference data."""

import gzip
import json
import re
import tarfile
import zipfile
from datetime import UTC, date, datetime, timedelta
from io import BytesIO
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
from xlsxwriter import Workbook

from benchmarks.fuzz.target import EXAMPLES, Files, Target, encoded
from benchmarks.generated.formats import STATIC_GTFS, WRITERS
from railcoast.pipeline.ingest.positions import FIX_COLUMNS, read_positions
from railcoast.pipeline.ingest.reference import read_reference
from railcoast.pipeline.ingest.terrain import terrain_files, terrain_heights_m
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.load import load_settings

SETTINGS = Settings(timezone="Europe/Amsterdam")
SETTINGS_TEXT = """timezone = "Europe/Amsterdam"
[input]
labels = ["depot"]
encoding = "cp1252"
earliest_date = 2020-01-01
columns = { train_id = "Fahrt" }
[fit]
delay_bounds_s = [60, 120]
advised_coast_m = { A-B = 250.5 }
[report]
changes = { Training = 2024-03-11 }
[nightly]
time = "02:30"
"""


def _read_positions(raw: Path) -> None:
    read = read_positions(raw / "log", SETTINGS)
    dropped = sum(problem.rows for problem in read.problems if problem.action == "dropped")
    assert read.fixes.schema == FIX_COLUMNS
    assert read.fixes.height + dropped == read.rows, "a row is neither used nor counted"
    is_sound = (pl.col("lat").abs() <= 90) & (pl.col("lon").abs() <= 180) & pl.col("time").is_not_null()
    assert read.fixes.filter(is_sound).height == read.fixes.height


def _read_reference(raw: Path) -> None:
    reference = read_reference(raw, SETTINGS)
    reference.timetable(date(2024, 3, 14))
    reference.track("A", "B")


def _read_terrain(raw: Path) -> None:
    terrain_heights_m(terrain_files(raw), np.array([51.5, 52.5]), np.array([5.2, 5.9]))


def _zipped(members: Files) -> bytes:
    with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _tarred(data: bytes) -> bytes:
    with tarfile.open(fileobj=(packed := BytesIO()), mode="w") as archive:
        member = tarfile.TarInfo("log")
        member.size = len(data)
        archive.addfile(member, BytesIO(data))
    return packed.getvalue().rstrip(b"\0") + bytes(512)


def _parquet(table: pl.DataFrame) -> bytes:
    table.write_parquet(file := BytesIO())
    return file.getvalue()


def _workbook(table: pl.DataFrame) -> bytes:
    with Workbook(file := BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2024, 3, 14)})  # so that every run has the same bytes
        table.write_excel(book)
    return file.getvalue()


def _position_logs() -> Files:
    start = datetime(2024, 3, 14, 10, tzinfo=UTC)
    rows = [(f"740{step % 2}", start + timedelta(seconds=5 * step), 52 + step / 1000, 5.1, 80.0) for step in range(6)]
    fixes = pl.DataFrame(rows, ["train_id", "time", "lat", "lon", "speed_kmh"], orient="row")
    logs = encoded({name: write(fixes) for name, write in WRITERS.items()})
    local = fixes.with_columns(pl.col("time").dt.strftime("%d-%m-%Y %H:%M:%S"))
    return logs | {
        "spreadsheet csv": local.write_csv(separator=";", decimal_comma=True, quote_style="always").encode(),
        "degrees and minutes": "time,lat,lon\n1710410400,52°05.2'N,5°07'12\"E\n1710410410,N 52.09,5.12E\n".encode(),
        "nmea without checksums": re.sub(rb"\*..", b"", logs["nmea"]),
        "utf-16": logs["csv"].decode().encode("utf-16"),
        "zip": _zipped({"a.xml": logs["siri"], "b.xml": logs["siri"], "c.pb": logs["gtfs-rt"]}),
        "gzip": gzip.compress(logs["csv"], mtime=0),
        "zstd": pa.compress(logs["csv"], "zstd", asbytes=True),
        "parquet": _parquet(fixes),
        "workbook": _workbook(local),
        "tar": _tarred(logs["csv"]),
    }


def _reference_folders() -> dict[str, Files]:
    feed = STATIC_GTFS | {
        "stop_times": STATIC_GTFS["stop_times"].replace("10:03:00,10:04:00", ","),
        "frequencies": "trip_id,start_time,end_time,headway_secs,exact_times\nt1,10:00:00,12:00:00,1800,1\n",
        "calendar_dates": "service_id,date,exception_type\ndaily,20240315,2\n",
        "feed_info": "feed_start_date,feed_end_date,feed_version\n20240310,20241231,2\n",
    }
    new = encoded({f"new/{name}.txt": text for name, text in feed.items()})
    old = encoded({f"old/{name}.txt": text for name, text in STATIC_GTFS.items()})
    event = {"stationShortCode": "A", "type": "DEPARTURE", "scheduledTime": "2024-03-14T10:00:00Z", "cancelled": False}
    trains = [{"trainNumber": 1, "commuterLineID": "L", "timeTableRows": [event, event | {"type": "ARRIVAL"}]}]
    tables = {
        "stations.csv": "station,name,lat,lon\nA,Aa,52,5\nB,Bee,52.01,5\n",
        "timetable.csv": "train_id,date,station,arrival,departure\n1,14-3-2024,A,,23:58\n1,14-3-2024,Bee,00:03,\n",
        "tracks/A-B.csv": "position_m,lat,lon,height_m,limit_kmh\n0,52,5,1,80\n1112,52.01,5,2,80\n",
    }
    return {
        "static gtfs": new,
        "gtfs versions": old | new,
        "digitraffic trains": encoded({"trains.json": json.dumps(trains)}),
        "tables": encoded(tables),
        "stock and floors": {"rolling_stock.csv": (EXAMPLES / "simulate/rolling_stock.csv").read_bytes()}
        | encoded({"floors/A-B.csv": "position_m,floor_kmh\n0,0\n500,40\n1112,0\n"}),
    }


def raw_folder_targets() -> dict[str, Target]:
    logs = _position_logs()
    found = {name: Target({"log": data}, _read_positions) for name, data in logs.items()}
    for name in ("digitraffic dump", "digitraffic graphql", "hfp with topics"):
        found[f"long {name}"] = Target({"log": logs[name]}, _read_positions, piece_bytes=500)
    found["settings"] = Target({"settings.toml": SETTINGS_TEXT.encode()}, load_settings)
    tile = np.arange(9, dtype=">i2").tobytes()
    found["terrain"] = Target(
        {"terrain/N52E005.hgt": tile, "terrain/N51E005.hgt.gz": gzip.compress(tile, mtime=0)}, _read_terrain
    )
    return found | {name: Target(folder, _read_reference) for name, folder in _reference_folders().items()}
