"""A few seeded trials of the fuzzer for every reader. `python -m benchmarks.fuzz` runs many more."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from benchmarks.fuzz.trials import outcome_of, targets, trial, write
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.positions import read_positions
from railcoast.pipeline.readers import files, records
from railcoast.pipeline.settings import Settings
from tests.ingest.trips import save, zipped


@pytest.mark.parametrize("name", targets())
def test_the_sound_files_are_read(tmp_path, name):
    """Else every trial would end at the same refusal."""
    write(targets()[name].files, tmp_path)
    assert outcome_of(targets()[name], tmp_path) == "read"


@pytest.mark.parametrize("name", targets())
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    """`trial` raises any other error, and checks that every row is used or counted."""
    for number in range(5):
        assert trial(name, number, tmp_path) in ("read", "refused")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,lat,lon\n14-3-2024 10:00:0٣,52,5\n", "time is missing or unreadable"),
        (zipped(name="text").replace(b"name", b"\0ame"), "damaged|no column"),
        (zipped(**{"xl/workbook.xml": "", "xl/worksheets/1.xml": "<a/>"})[:-22] + bytes(22), "damaged"),
        (b"\n\x05\n\x032.0" + b"\x12\x00" * 2_000_001, "limit of 2,000,000 entities"),
        ("time,lat,lon," + "é" * 100_000 + "\n0,52,5,x,y\n", "no row of column names ends within"),
    ],
    ids=[
        "digits of another script",
        "zip member without a name",
        "workbook without its end",
        "flood of entities",
        "endless header",
    ],
)
def test_rare_damage_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(save(tmp_path / "log", content), Settings(timezone="UTC"))


@pytest.mark.parametrize("name", ["^.*$", "^a$", "^^a$", " ^a$", "*", ""])
@pytest.mark.parametrize("value", [1, {"^b$": 1}])
@pytest.mark.parametrize("kind", ["parquet", "json", "json lines"])
def test_a_further_column_may_have_any_name(tmp_path, monkeypatch, name, value, kind):
    monkeypatch.setattr(files, "PIECE_BYTES", 200)
    monkeypatch.setattr(records, "_WORTH_POLARS_BYTES", 0)
    rows = [{"time": 1710410400 + 10 * step, "lat": 52.0, "lon": 5 + step / 1000, name: value} for step in range(9)]
    if kind == "parquet":
        pq.write_table(pa.Table.from_pylist(rows), tmp_path / "log")
    else:
        save(tmp_path / "log", json.dumps(rows) if kind == "json" else "\n".join(map(json.dumps, rows)))
    assert read_positions(tmp_path / "log", Settings()).fixes["lon"].to_list() == [row["lon"] for row in rows]


@pytest.mark.parametrize(("start", "damage"), [(486, b"w"), (1367, b"\xa2\xa2\xf1\xf8")], ids=["page", "row group"])
def test_a_parquet_count_that_asks_for_all_memory_is_refused(tmp_path, start, damage):
    """The places are those in a file that the locked version of polars writes."""
    data = bytearray(targets()["parquet"].files["log"])
    data[start : start + len(damage)] = damage
    with pytest.raises(InputError, match="damaged"):
        read_positions(save(tmp_path / "log", bytes(data)), Settings())
