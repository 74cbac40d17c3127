"""Ordinary files give the clean file's result, and ambiguous ones a message that names the setting."""

import codecs
from datetime import UTC, datetime

import polars as pl
import pytest

from railcoast.pipeline.errors import InputError
from tests.ingest.trips import AMSTERDAM, assert_same, spelt, trip

TRIP = trip("Liège")
TEXT = spelt(TRIP).write_csv()
EARLY_MARCH = trip(start=datetime(2024, 3, 4, 10, tzinfo=UTC))
SAVINGS = {
    "byte-order mark": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal commas": spelt(TRIP).write_csv(decimal_comma=True, quote_style="always"),
    "title": "Export of 14 March, all trains\n\n" + TEXT,
    "separator line": "sep=;\n" + TEXT.replace(",", ";"),
    "empty rows": TEXT.replace("\n", "\n\n,,,,\n"),
    "spaces": TEXT.replace(",", " , "),
    "trailing separator": TEXT.replace("\n", ",\n"),
    "no last line end": TEXT.rstrip(),
    "joined files": TEXT + TEXT,
    "capitals": TEXT.replace("train_id,time,lat,lon,speed_kmh", "Train Number,TIME,Latitude,Longitude,Speed (km/h)"),
    "dutch": TEXT.replace("train_id,time,lat,lon,speed_kmh", "Treinnummer,Tijdstip,Breedtegraad,Lengtegraad,Snelheid"),
    "units in the names": TEXT.replace("time,lat,lon", "Time (local),Latitude (degrees),lon_wgs84"),
    "a formula for text": TEXT.replace("Liège", '="Liège"'),
    "an id for the train": TEXT.replace("train_id", "id"),
    "an empty second speed": spelt(TRIP).with_columns(speed_ms=None),
    "a column for the zone": spelt(TRIP, zone="Asia/Tokyo").with_columns(timezone=pl.lit("Asia/Tokyo")),
    "an envelope": f'{{"count": 73, "data": {{"trains": {spelt(TRIP).write_json()}}}}}',
    "date and time apart": TEXT.replace("time", "datum,tijd").replace(" ", ","),
}


@pytest.mark.parametrize("name", SAVINGS)
def test_ways_of_saving(read, name):
    assert_same(read(SAVINGS[name], **AMSTERDAM)[0], TRIP)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S%:z",
        "%Y-%m-%d %H:%M:%S%.3f %z",
        "%d-%m-%Y %H:%M:%S",
        "%m/%d/%Y %-I:%M:%S %p",
        "%d.%m.%y %H:%M:%S",
        "%Y/%m/%d %H:%M:%S",
        "%d %b %Y %H:%M:%S",
        "%B %-d, %Y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S %z",
        "%a %b %d %H:%M:%S %Z %Y",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
        "%s",
        "%s000",
    ],
)
def test_ways_of_writing_times(read, pattern):
    assert_same(read(spelt(TRIP, pattern), **AMSTERDAM)[0], TRIP)


def test_dutch_months(read):
    assert_same(read(spelt(TRIP, "%d mrt %Y %H:%M:%S"), **AMSTERDAM)[0], TRIP)


def test_other_names_are_mapped_in_the_settings(read):
    text = TEXT.replace("train_id,time,lat,lon,speed_kmh", "zug,zeit,y,x,tempo")
    with pytest.raises(InputError, match=r"no column `lat`.*'zug'.*\[input.columns\]"):
        read(text, **AMSTERDAM)
    columns = {"train_id": "zug", "time": "zeit", "lat": "y", "lon": "x", "speed": "tempo"}
    assert_same(read(text, input={"columns": columns}, **AMSTERDAM)[0], TRIP)


def test_a_fleet_whose_train_column_is_unknown_is_not_one_train(read):
    fleet = pl.concat([trip("1"), trip("2", lat=53)])
    with pytest.raises(InputError, match=r"several trains.*'zug'.*input\.columns\.train_id"):
        read(fleet.rename({"train_id": "zug"}))


def test_nor_is_one_whose_trains_are_seldom_out_together(read):
    later = [trip(str(n)).with_columns(pl.col("time") + pl.duration(hours=n)) for n in range(1, 9)]
    with pytest.raises(InputError, match="several trains"):
        read(
            pl.concat([*later, later[0].with_columns(pl.col("lat") + 1, train_id=pl.lit("9"))]).rename(
                {"train_id": "zug"}
            )
        )


def test_a_mistyped_mapping_is_named(read):
    with pytest.raises(InputError, match=r"no column 'Fahr', but there is 'Fahrt'.*input\.columns\.train_id"):
        read(TRIP.rename({"train_id": "Fahrt"}), input={"columns": {"train_id": "Fahr"}})


@pytest.mark.parametrize("pattern", ["%d-%m-%Y %H:%M", "1.71041E+09"])
def test_times_that_a_spreadsheet_has_rounded_are_refused(read, pattern):
    with pytest.raises(InputError, match="lost their seconds"):
        read(spelt(TRIP, pattern), **AMSTERDAM)


def test_a_fix_a_minute_needs_no_seconds(read):
    sparse = trip(step_s=60)
    assert_same(read(spelt(sparse, "%d-%m-%Y %H:%M"), **AMSTERDAM)[0], sparse)


def test_identifiers_stay_text(read):
    fixes, _ = read(pl.concat([trip("0870"), trip("870"), trip("NA")]))
    assert set(fixes["train_id"]) == {"0870", "870", "NA"}


def test_day_or_month_first_is_settled_or_asked(read):
    american = spelt(EARLY_MARCH, "%m/%d/%Y %H:%M:%S")
    with pytest.raises(InputError, match=r"03/04/2024.*input\.date_order"):
        read(american, **AMSTERDAM)
    assert_same(read(american, input={"date_order": "month-first"}, **AMSTERDAM)[0], EARLY_MARCH)
    assert_same(read(american, name="2024-03-04.csv", **AMSTERDAM)[0], EARLY_MARCH)


def test_local_times_need_a_zone(read):
    with pytest.raises(InputError, match=r"state no time zone.*`timezone`"):
        read(TEXT)
    assert_same(read(spelt(TRIP, zone="UTC"), input={"timezone": "UTC"}, **AMSTERDAM)[0], TRIP)


@pytest.mark.parametrize("per_kmh", [1, 1 / 3.6, 1 / 1.609344, 1 / 1.852], ids=["km/h", "m/s", "mph", "knots"])
def test_the_unit_of_speed_is_measured(read, per_kmh):
    assert_same(read(TRIP.with_columns(speed=pl.col("speed_kmh") * per_kmh).drop("speed_kmh"))[0], TRIP)


def test_a_unit_that_cannot_be_measured_is_asked(read):
    snapshot = TRIP[30].rename({"speed_kmh": "speed"})
    with pytest.raises(InputError, match=r"input\.speed_unit"):
        read(snapshot)
    assert_same(read(snapshot, input={"speed_unit": "km/h"})[0], TRIP[30])


def test_a_wrongly_stated_unit_is_mended_and_counted(read):
    dense = trip(step_s=2)
    fixes, problems = read(dense.rename({"speed_kmh": "speed_ms"}))
    assert_same(fixes, dense)
    assert problems == {"speed_unit": dense.height}


def test_another_code_page_is_asked(read):
    russian = trip("Сапсан")
    data = spelt(russian).write_csv().encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*input\.encoding"):
        read(data, **AMSTERDAM)
    assert_same(read(data, input={"encoding": "cp1251"}, **AMSTERDAM)[0], russian)
