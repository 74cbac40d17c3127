"""`railcoast check`."""

import sys

import pytest
from polars import col

from railcoast.cli import main
from railcoast.pipeline.ingest.problems import DETAILS
from railcoast.pipeline.tables.journeys import REASONS
from tests.ingest.trips import changed, save, spelt, trip
from tests.support import ROOT, shared


@pytest.fixture
def check(monkeypatch, capsys):
    def check(*arguments):
        monkeypatch.setattr(sys, "argv", ["railcoast", "check", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return check


@pytest.fixture
def raw(tmp_path):
    save(tmp_path / "settings.toml", 'timezone = "Europe/Amsterdam"')
    save(tmp_path / "stations.csv", "code,lat,lon\nA,52,5\nB,52.077,5.039\n")
    fixes = spelt(changed(trip(), [30], lat=col("lat") + 0.1), "%d-%m-%Y %H:%M:%S")
    save(tmp_path / "gps" / "day.csv", fixes.rename({"speed_kmh": "Snelheid"}).write_csv(separator=";"))
    return tmp_path


def test_it_says_what_it_understood_and_writes_nothing(check, raw):
    before = sorted(raw.rglob("*"))
    code, out, err = check("--raw", raw)
    assert (code, err, sorted(raw.rglob("*"))) == (0, "", before)
    for said in (
        "gps/day.csv: positions",
        "CSV with semicolons",
        "speed = Snelheid",
        "km/h",
        "day-first, in Europe/Amsterdam",
        "73 rows, 1 train, 2024-03-14 11:00 to 11:12 CET",
        "1 jump (first: row 32)",
        "station = code",
        "2 stations (A, B)",
        "1 of 1 journeys gave a run",
    ):
        assert said in out
    assert out.endswith(check(raw)[1])


def test_it_says_what_share_of_the_planned_runs_is_measured(check, raw):
    calls = "0870,A,,11:01", "0870,B,11:11,", "0871,B,,11:02", "0871,A,11:12,"
    save(raw / "timetable.csv", "\n".join(["train_id,station,arrival,departure", *calls, ""]))
    said = "1 of 2 planned runs were measured (50%). Missing runs: 1 because the train has no fixes."
    assert said in check(raw)[1]


def test_one_file_is_read_with_the_settings_of_its_raw_folder(check, raw):
    code, out, _ = check(raw / "gps" / "day.csv")
    assert (code, "in Europe/Amsterdam" in out, "stations" in out) == (0, True, False)
    code, out, _ = check(raw / "stations.csv")
    assert (code, "2 stations" in out, "positions" in out) == (0, True, False)


def test_every_unreadable_file_is_named_with_what_a_night_would_do(check, raw):
    save(raw / "gps" / "empty.csv", "")
    code, out, err = check(raw)
    assert (code, "empty.csv: the file is empty" in err, "skip" in out) == (2, True, True)
    save(raw / "rolling_stock.csv", "consist\nVIRM\n")
    code, out, err = check(raw)
    assert (code, err.count("error: "), "A night would stop" in out) == (2, 2, True)


def test_files_that_do_not_fit_together(check, raw):
    save(raw / "settings.toml", 'timezone = "Europe/Amsterdam"\ninput.columns.consist = "type"')
    save(raw / "timetable.csv", "train_id,station,arrival,departure\n870,C,,11:00\n")
    save(raw / "tracks" / "A_B.csv", "position_m,lat,lon\n0,52,5\n9000,52.077,5.039\n")
    save(raw / "gps" / "abroad.csv", trip("2", lat=40, lon=-3))
    save(raw / "staions.csv", "")
    code, out, _ = check(raw)
    notes = "\n".join(line for line in out.splitlines() if line.startswith("Note: "))
    assert code == 0
    for said in "staions.csv", "1 station (C)", "1 route file", "abroad.csv", "input.columns.consist", "(0870, 2)":
        assert said in notes


def test_files_that_a_night_could_not_use(check, raw):
    save(raw / "tracks" / "A-B.csv", "position_m,lat,lon\n0,52,5\n4500,52.0385,5.0195\n")
    save(raw / "rolling_stock.csv", (ROOT / "data/raw/rolling_stock.csv").read_text())
    save(raw / "contingency" / "stations.csv", "")
    _, out, _ = check(raw)
    for said in "sets aside 1 track file", "name no consist", "Not checked here: contingency":
        assert said in out
    save(raw / "stations.csv", "station,lat,lon\n")
    assert "stations.csv is missing or empty" in check(raw)[1]
    (raw / "stations.csv").unlink()
    assert "stations.csv is missing or empty" in check(raw)[1]


def test_many_snapshots_share_one_description(check, tmp_path):
    for row in range(60):
        save(tmp_path / f"{row:02}.csv", trip()[row : row + 2])
    out = check(tmp_path)[1]
    assert "positions in 60 files" in out
    assert "normal    59 repeat (first: 01.csv, row 2)" in out
    assert out.count("\n") < 15
    assert check(tmp_path, "--each")[1].count(".csv: 2 rows") == 60


def test_a_name_cannot_steer_the_terminal(check, tmp_path):
    save(tmp_path / "log.csv", trip().with_columns(**{"\x1b[2Jx": 1}))
    assert "ignored    [2Jx" in check(tmp_path)[1]


def test_real_reference_data(check):
    assert "144 rail trips from 2017-07-15 to 2019-07-20" in check(shared("data/caltrain-gtfs"))[1]
    assert "19 calls by 1 train (8533)" in check(shared("data/feeds/digitraffic"))[1]


def test_missing_paths_and_bad_settings_exit_2(check, raw):
    assert check(raw / "nowhere")[0] == check("--raw", raw / "nowhere")[0] == 2
    save(raw / "settings.toml", "timezome = 1")
    code, _, err = check(raw)
    assert (code, "The nearest is `timezone`" in err) == (2, True)


def test_the_manual_explains_every_kind_of_problem():
    manual = (ROOT / "docs" / "cleaning.md").read_text(encoding="utf-8")
    assert [kind for kind in (*DETAILS, *REASONS) if f"`{kind}`" not in manual] == []
