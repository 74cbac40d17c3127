"""Input past a stated limit is refused, and names the limit."""

import gzip
import json
from io import BytesIO

import polars as pl
import pytest
from xlsxwriter import Workbook

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers import files, parquet
from railcoast.pipeline.readers.files import MAX_FILE_MB, MEGABYTE
from railcoast.pipeline.settings.load import load_settings
from tests.ingest.trips import assert_same, ingest, save, trip, written, zipped

HEADER = b"train_id,time,lat,lon"


def workbook_with_a_far_cell():
    with Workbook(data := BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "lat")
        sheet.write("XFD1000000", "stray")
    return data.getvalue()


TOO_MUCH = {
    "gzip": lambda: gzip.compress(bytes(MEGABYTE)) * 5000,
    "zip": lambda: zipped(log=bytes(65 * MEGABYTE)),
    "packed four times": lambda: gzip.compress(zipped(a=zipped(b=gzip.compress(HEADER)))),
    "json lists": lambda: b"[" * 100_000,
    "json objects": lambda: '{"a":' * 65 + "1" + "}" * 65,
    "json lines": lambda: ('{"a":' * 65 + "1" + "}" * 65 + "\n") * 500,
    "json keys": lambda: json.dumps([{f"key {number}": 1} for number in range(2001)]),
    "json lines keys": lambda: "".join(json.dumps({f"key {number}": 1}) + "\n" for number in range(5000)),
    "xml": lambda: "<gpx>" + "<a>" * 1_000_000,
    "closed xml": lambda: "<gpx>" + "<a>" * 65 + "</a>" * 65 + "</gpx>",
    "columns": lambda: HEADER + b",x" * 2000 + b"\n",
    "empty lines": lambda: HEADER + b",x" * 1000 + b"\n" * 100_000,
    "workbook": workbook_with_a_far_cell,
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_past_a_limit(read, name):
    with pytest.raises(InputError, match=r"log: .*limit of \d"):
        read(TOO_MUCH[name]())


def test_a_huge_file_is_not_opened(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_MB * MEGABYTE + 1)
    with pytest.raises(InputError, match="limit of 2048 MB"):
        ingest([tmp_path / "huge"])


def test_large_documents_and_parquet(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_DOCUMENT_MB", 1)
    monkeypatch.setattr(parquet, "MAX_ROWS", 10)
    for content in "[{}]" + " " * MEGABYTE, "<gpx/>" + " " * MEGABYTE, written(trip().write_parquet):
        with pytest.raises(InputError, match="limit of 1"):
            read(content)


def test_deep_settings(tmp_path):
    save(tmp_path / "settings.toml", "timezone = " + "[" * 100_000)
    with pytest.raises(InputError, match="nested too deeply"):
        load_settings(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"52"', 'SYSTEM "{}"'])
def test_xml_entities_are_not_expanded(read, tmp_path, entity, encoding):
    declared = entity.format(save(tmp_path / "latitude.txt", "52").as_uri())
    point = '<trkpt lat="52" lon="5"><ele>&x;</ele><time>2024-03-14T10:00:00Z</time></trkpt>'
    with pytest.raises(InputError, match="never expanded"):
        read(f"<!DOCTYPE gpx [<!ENTITY x {declared}>]><gpx><trk><trkseg>{point}</trkseg></trk></gpx>".encode(encoding))


def test_names_in_an_archive_never_become_paths(read, tmp_path):
    log = save(tmp_path / "a" / "plain", trip()).read_bytes()
    assert_same(read(zipped(**{"../a/escaped.csv": log}))[0], trip())
    assert not list(tmp_path.rglob("escaped*"))


def test_many_units_at_one_time_are_all_accounted_for(read):
    crowd = trip()[30].join(pl.DataFrame({"east": range(300)}), how="cross")
    fixes, problems = read(crowd.with_columns(pl.col("lon") + pl.col("east") / 1000))
    assert fixes.height + problems["conflict"] == 300
