"""Fuzz the readers: damaged files must give their content or an InputError, and never another error or a long wait.

    python -m benchmarks.fuzz [--seconds 240] [--seed 0] [--keep DIR] [TARGET...]

Each target gets an equal share of the CPU time. A trial depends on its target and its number alone.
"""

import argparse
import gzip
import json
import re
import shutil
import sys
import tarfile
import traceback
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from functools import cache
from io import BytesIO
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any, NamedTuple

import polars as pl
import pyarrow as pa
from xlsxwriter import Workbook

from benchmarks.generated.formats import STATIC_GTFS, WRITERS
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.positions import FIX_COLUMNS, read_positions
from railcoast.pipeline.ingest.reference import read_reference
from railcoast.pipeline.readers import files
from railcoast.pipeline.settings import Settings

SLOW_S = 5
"""CPU time for one small file that counts as a hang."""
SETTINGS = Settings(timezone="Europe/Amsterdam")
ODD_TEXTS = (
    *("", " ", "0", "-1", "-0", "1e999", "NaN", "inf", "9" * 20, "9" * 400, "0.5", "1,5", "null", "true", "N", "^.*$"),
    *("é", "٣", "\0", "{0}", '"', "'", "<", "&x;", "\n", "\r", "*", "$", "[", "]", "{", "}", ",", ";", "24:00:00"),
    *("0000-00-00", "9999-12-31T23:59:59Z", "00010101", "99991231", "P99999999999D", "[" * 3000, "<a>" * 100),
)
ODD_VALUES = (
    None,
    True,
    0,
    -1,
    2**63,
    10**400,
    1e308,
    float("nan"),
    "",
    "x",
    "\ud800",
    [],
    {},
    [[]],
    [None],
    [1, "a"],
    {"": {}},
)

Files = dict[str, bytes]


class Target(NamedTuple):
    files: Files
    """A sound raw folder."""
    read: Callable[[Path], None]
    piece_bytes: int = files.PIECE_BYTES
    """A small value makes a small file take the path of a long one."""


def mutate(data: bytes, random: Random) -> bytes:
    for _ in range(random.choice((1, 1, 2, 4))):
        data = random.choice((_change_bytes, _change_word, _change_word, _change_lines, _change_json))(data, random)
    return data


def _change_bytes(data: bytes, random: Random) -> bytes:
    start = random.randrange(len(data) + 1)
    end = start + random.choice((0, 1, 1, 4, 40, len(data)))
    return (
        data[:start] + random.choice((b"", random.randbytes(1), random.randbytes(4), data[start:end] * 2)) + data[end:]
    )


def _change_word(data: bytes, random: Random) -> bytes:
    """Replace a name or a value, once or everywhere, by an odd text or by another word of the file."""
    words = re.findall(rb"[\w.:-]+", data) or [b"x"]
    new = random.choice(words) if random.random() < 0.3 else random.choice(ODD_TEXTS).encode()
    return data.replace(random.choice(words), new, random.choice((1, 50)))


def _change_lines(data: bytes, random: Random) -> bytes:
    lines = data.split(b"\n")
    one, other = random.randrange(len(lines)), random.randrange(len(lines))
    lines[one : one + random.choice((0, 1, 5))] = lines[other : other + random.choice((0, 1))]
    return b"\n".join(lines)


def _change_json(data: bytes, random: Random) -> bytes:
    """Keep the syntax sound, and put a value of another type somewhere."""
    try:
        holder: Any = (root := [json.loads(data)])
    except (ValueError, RecursionError):
        return _change_word(data, random)
    while True:
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key]) or random.random() < 0.15:
            holder[key] = random.choice(ODD_VALUES)
            return json.dumps(root[0]).encode()
        holder = holder[key]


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


def _encoded(texts: dict[str, Any]) -> Files:
    return {name: text.encode() if isinstance(text, str) else text for name, text in texts.items()}


def _position_logs() -> Files:
    start = datetime(2024, 3, 14, 10, tzinfo=UTC)
    rows = [(f"740{step % 2}", start + timedelta(seconds=5 * step), 52 + step / 1000, 5.1, 80.0) for step in range(6)]
    fixes = pl.DataFrame(rows, ["train_id", "time", "lat", "lon", "speed_kmh"], orient="row")
    logs = _encoded({name: write(fixes) for name, write in WRITERS.items()})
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
    new = _encoded({f"new/{name}.txt": text for name, text in feed.items()})
    old = _encoded({f"old/{name}.txt": text for name, text in STATIC_GTFS.items()})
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
        "digitraffic trains": _encoded({"trains.json": json.dumps(trains)}),
        "tables": _encoded(tables),
    }


@cache
def targets() -> dict[str, Target]:
    logs = _position_logs()
    found = {name: Target({"log": data}, _read_positions) for name, data in logs.items()}
    for name in ("digitraffic dump", "digitraffic graphql", "hfp with topics"):
        found[f"long {name}"] = Target({"log": logs[name]}, _read_positions, piece_bytes=500)
    return found | {name: Target(folder, _read_reference) for name, folder in _reference_folders().items()}


@contextmanager
def _pieces_of(size: int) -> Iterator[None]:
    usual, files.PIECE_BYTES = files.PIECE_BYTES, size
    try:
        yield
    finally:
        files.PIECE_BYTES = usual


def trial(name: str, number: int, raw: Path) -> str:
    """Write the target with one file damaged, and read it. Gives "read" or "refused"; any other error is raised."""
    target, random = targets()[name], Random(f"{name} {number}")
    damaged = random.choice(list(target.files))
    for path, data in target.files.items():
        (raw / path).parent.mkdir(parents=True, exist_ok=True)
        (raw / path).write_bytes(mutate(data, random) if path == damaged else data)
    try:
        with _pieces_of(target.piece_bytes):
            target.read(raw)
    except InputError as error:
        assert error.cause and error.remedy, "the refusal lacks a cause or a remedy"
        return "refused"
    return "read"


def fuzz(name: str, first_number: int, seconds: float, keep: Path | None) -> Counter[str]:
    """The count of each outcome. A failure is printed the first time that it comes from a line of code."""
    outcomes, places = Counter[str](), set()
    end = process_time() + seconds
    with TemporaryDirectory() as folder:
        while (start := process_time()) < end:
            number = first_number + outcomes.total()
            try:
                outcome = trial(name, number, Path(folder))
                assert process_time() - start < SLOW_S, "reading is too slow"
            except (Exception, pl.exceptions.PanicException) as error:
                outcome = "failed"
                frame = [
                    one for one in traceback.extract_tb(error.__traceback__) if "site-packages" not in one.filename
                ][-1]
                if (place := f"{Path(frame.filename).name}:{frame.lineno}") not in places:
                    places.add(place)
                    print(f"FAILS {name} {number} at {place}: {error!r:.200}")
                    if keep:
                        shutil.copytree(folder, keep / f"{name} {number}", dirs_exist_ok=True)
            outcomes[outcome] += 1
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="TARGET", help=", ".join(targets()))
    parser.add_argument("--seconds", type=float, default=240, help="CPU time for all targets together")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="folder for the inputs that fail")
    asked = parser.parse_args()
    names = asked.names or list(targets())
    total = Counter[str]()
    for name in names:
        outcomes = fuzz(name, asked.seed * 1_000_000, asked.seconds / len(names), asked.keep)
        print(f"{name:28} {dict(outcomes)}", flush=True)
        total += outcomes
    print(f"{total.total():,} files: {dict(total)}")
    return int(total["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
