"""Stations, timetables, rolling stock, tracks and settings."""

import gzip
import shutil
from datetime import UTC, date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.reference import read_reference
from railcoast.pipeline.settings.load import load_settings
from tests.ingest.trips import save, written
from tests.support import shared

DAY = date(2024, 3, 14)
CALLS = "train_id,station,arrival,departure\n"
STOCK = "consist,cars,mass_kg,length_m,rotating_mass_factor,max_force_n,max_power_w\n"
FILES = {
    "settings.toml": 'timezone = "Europe/Amsterdam"',
    "stations.csv": "station,name,lat,lon\nNA,Nieuw Amsterdam,52.72,6.85\n0870,Liège,52.73,6.85\n",
    "timetable.csv": CALLS + "1,NA,,2024-03-14 23:58:00\n1,0870,2024-03-15 00:03:00,\n",
    "rolling_stock.csv": STOCK + "VIRM4,4,247652,108.6,1.06,142600,1438000\n",
    "tracks/NA-0870.csv": "position_m,lat,lon,height_m,limit_kmh\n"
    "0,52.72,6.85,0.5,36\n200,52.7218,6.85,,72\n1100,52.73,6.85,6,\n",
}


@pytest.fixture
def reference(tmp_path):
    def reference(files):
        shutil.rmtree(raw := tmp_path / "raw", ignore_errors=True)
        for name, content in (FILES | files).items():
            if content is not None:
                save(raw / name, content)
        return read_reference(raw, load_settings(raw))

    return reference


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def test_the_clean_files(reference):
    found = reference({})
    assert found.stations.rows() == [("0870", "Liège", 52.73, 6.85), ("NA", "Nieuw Amsterdam", 52.72, 6.85)]
    assert found.timetable(DAY)["train_id", "station", "arrival", "departure"].rows() == [
        ("1", "NA", None, utc(2024, 3, 14, 22, 58)),
        ("1", "0870", utc(2024, 3, 14, 23, 3), None),
    ]
    assert found.rolling_stock.row(0)[:8] == ("VIRM4", 4, 247652, 108.6, 1.06, 142600, 1438000, None)
    there, back = (found.track(*ends).points for ends in (("NA", "0870"), ("0870", "NA")))
    assert there.select("position_m", "height_m", "limit_ms").rows() == [(0, 0.5, 10), (200, 1.5, 20), (1100, 6, 20)]
    assert back.select("position_m", "height_m", "limit_ms").rows() == [(0, 6, 20), (900, 1.5, 10), (1100, 0.5, 10)]


SAVINGS = {
    "utf-16 tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "dutch spreadsheet": lambda text: text.translate(str.maketrans({",": ";", ".": ",", "\n": "\r\n"})).encode(
        "cp1252"
    ),
    "title and empty rows": lambda text: "\ufeffAs of March\n\n" + text.replace("\n", "\n,,,\n"),
    "capitals": lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
    "other dates": lambda text: text.replace("2024-03-14", "14/3/2024").replace("2024-03-15", "15/3/2024"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": lambda text: written(pl.read_csv(text.encode(), infer_schema=False).write_excel),
}


@pytest.mark.parametrize("name", SAVINGS)
def test_every_table_however_saved(reference, name):
    clean = reference({})
    found = reference({file: SAVINGS[name](text) for file, text in FILES.items() if file.endswith(".csv")})
    assert_frame_equal(found.stations, clean.stations)
    assert_frame_equal(found.timetable(DAY), clean.timetable(DAY))
    assert_frame_equal(found.rolling_stock, clean.rolling_stock)
    assert_frame_equal(found.track("NA", "0870").points, clean.track("NA", "0870").points)


@pytest.mark.parametrize(
    "timetable",
    [
        CALLS + "1,nieuw amsterdam,,23:58\n1,0870,24:03,\n",
        CALLS + "1,NA,,23:58\n1,0870,0:03,\n",
        "datum,trein,station,aankomst,vertrek\n14-03-2024,1,NA,,23:58\n14-03-2024,1,0870,00:03,\n",
        CALLS + "1,NA,,1710457080\n1,0870,1710457380,\n",
    ],
)
def test_timetables_by_clock_across_midnight(reference, timetable):
    assert set(reference({}).timetable(DAY).rows()) <= set(
        reference({"timetable.csv": timetable}).timetable(DAY).rows()
    )


def test_a_folder_of_timetables_beside_that_of_the_timetable_tools(reference):
    files = {"timetable.csv": None, "timetables/march.csv": FILES["timetable.csv"], "timetable/lines.csv": "line\nA\n"}
    assert_frame_equal(reference(files).timetable(DAY), reference({}).timetable(DAY))


def test_a_timetable_through_the_repeated_hour(reference):
    timetable = CALLS + "1,NA,,2024-10-27 02:55\n1,0870,2024-10-27 02:05,\n"
    calls = reference({"timetable.csv": timetable}).timetable(date(2024, 10, 27))
    assert (calls["departure"][0], calls["arrival"][1]) == (utc(2024, 10, 27, 0, 55), utc(2024, 10, 27, 1, 5))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("stations.csv", "52.73", "about 52", r"row 3: 'about 52' in column `lat` is not a number"),
        ("stations.csv", "0870", "NA", r"row 3: station 'NA' has two positions"),
        ("stations.csv", ",lon", ",lan", r"no column `lon` \(is it 'lan'\?\)"),
        ("stations.csv", "52.73,6.85", "254000,526000", r"row 3: .* is no position"),
        ("timetable.csv", "03-15", "02-30", r"row 3: '2024-02-30 00:03:00'"),
        ("rolling_stock.csv", "247652", "247.6", r"row 2: `mass_kg` is 247.6.*unit"),
        ("tracks/NA-0870.csv", "200,52.7218,6.85,,72\n1100", "1.1", r"spans 1 m.*in metres"),
        ("settings.toml", "timezone", "timezome", r"key `timezome`.*nearest is `timezone`"),
        ("settings.toml", "timezone", "speed_unit", r"nearest is `input.speed_unit`"),
        ("settings.toml", "Amsterdam", "Amsterdm", r"nearest is 'Europe/Amsterdam'"),
        ("settings.toml", '"', "”", r"not valid TOML.*line 1"),
        pytest.param(
            "settings.toml", "timezone", f"a = {'9' * 5000}\ntimezone", "too many digits", id="endless number"
        ),
    ],
)
def test_a_fault_is_named(reference, name, old, new, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        reference({name: FILES[name].replace(old, new)})


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_real_digitraffic_stations_and_train(reference, pack):
    files = {
        f"digitraffic/{name}": pack(shared(f"data/feeds/digitraffic/{name}").read_bytes())
        for name in ("stations.json", "train.json")
    }
    found = reference(dict.fromkeys(FILES) | files)
    assert found.stations.filter(station="HKI").select("name", pl.col("lat", "lon").round(2)).rows() == [
        ("Helsinki asema", 60.17, 24.94)
    ]
    assert "AHO" not in found.stations["station"]  # no passenger traffic
    calls = found.timetable(date(2019, 10, 31))
    assert calls.row(0)[:4] == ("8533", "HKI", None, utc(2019, 10, 31, 22, 3))
    assert calls.row(-1)[:4] == ("8533", "KKN", utc(2019, 10, 31, 22, 50), None)
