import polars as pl
import pytest
from pytest import approx
from typer.testing import CliRunner

from railcoast.cli.simulate import app
from railcoast.pipeline.errors import InputError
from tests.simulate.runs import DRIVERS, STOCK, TRACK, written
from tests.support import railcoast

FILES = ("--track", TRACK, "--train", STOCK)


def command(*arguments):
    """In this process, which saves the imports."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_the_fastest_run_is_written_with_its_profile(tmp_path):
    printed = command("simulate", *FILES, "--out", tmp_path)
    run = pl.read_parquet(tmp_path / "runs.parquet").row(0, named=True)
    end = pl.read_parquet(tmp_path / "profiles.parquet").row(-1, named=True)
    assert run["driver_type"] == "fastest"
    assert (end["position_m"], end["time_s"], end["energy_kwh"]) == (20_000, run["running_time_s"], run["energy_kwh"])
    assert f"takes {run['running_time_s']:.1f} s" in printed


def test_names_of_types_stay_text(tmp_path):
    drivers = written(tmp_path / "drivers.toml", '[[types]]\nname = "[b]<i>x"\ntraction_share = { uniform = [0.5, 1] }')
    assert "[b]<i>x" in command("simulate", *FILES, "--drivers", drivers, "--runs", 20, "--out", tmp_path)
    assert pl.read_parquet(tmp_path / "runs.parquet").height == 20
    assert "<i>x" not in (tmp_path / "report.html").read_text()


def test_advice_is_written_and_every_stretch_is_printed(tmp_path):
    printed = command("advise", *FILES, "--running-time", 720, "--drivers", DRIVERS, "--out", tmp_path)
    assert pl.read_parquet(tmp_path / "runs.parquet")["running_time_s"].item() == approx(720, abs=1)
    stretches = pl.read_parquet(tmp_path / "advice.parquet").select("coast_starts_m", "coast_ends_m").row(0)
    for start_m, end_m in zip(*stretches, strict=True):
        assert f"{start_m / 1000:.1f}–{end_m / 1000:.1f}" in printed


def test_advice_down_a_long_slope_is_put_in_words_that_fit(tmp_path):
    slope = written(tmp_path / "slope.csv", "position_m,height_m,limit_kmh\n0,150,120\n15000,0,\n")
    printed = command("advise", "--track", slope, "--train", "VIRM4", "--running-time", 715, "--out", tmp_path)
    assert "take power only below" in printed
    assert "kWh less energy" in printed


def test_a_stall_exits_with_its_place(tmp_path):
    wall = written(tmp_path / "wall.csv", "position_m,height_m,limit_kmh\n0,0,60\n2000,0,\n5000,300,\n")
    done = railcoast("simulate", "--track", wall, "--train", "VIRM4", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "wall.csv, km 2.3" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_measured_runs_are_never_overwritten(tmp_path):
    for name in ("routes.parquet", "runs.parquet"):
        written(tmp_path / name, "measured")
    with pytest.raises(InputError, match="holds the measured"):
        command("simulate", *FILES, "--out", tmp_path)
    assert (tmp_path / "runs.parquet").read_text() == "measured"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "--out: the option is missing"),
        ("--out o --runs 0", "--runs: 0 is out of range"),
        ("--out o --head-wind nan", "--head-wind"),
        ("--out o --days 3", "--days: the option only applies to a raw folder"),
        ("--raw-out r --point-mass", "--point-mass: the option does not apply"),
        ("--out file/o", "cannot write here"),
        ("--raw-out file/r", "cannot write here"),
        ("--raw-out .", "not an empty folder"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "file", "")
    with pytest.raises(InputError, match=words):
        command("simulate", *FILES, *options.split())
