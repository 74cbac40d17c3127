"""Generated raw folders."""

import re
import shlex
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal
from pyproj import Geod
from pytest import approx
from typer.testing import CliRunner

from benchmarks.generated import tracks
from railcoast.cli.simulate import app
from railcoast.pipeline.errors import InputError
from tests.support import ROOT

QUIET = {"jump_share": 0, "tail_antenna_share": 0, "hindered_share": 0, "days": 1}


def fixes_with_truth(raw, truth):
    fixes = pl.read_csv(raw / "gps/*.csv", schema_overrides={"train_id": pl.String}, try_parse_dates=True)
    fixes = fixes.join(pl.read_parquet(truth / "fixes.parquet"), on=["train_id", "time"], validate="1:1")
    return fixes.filter(col("train_id").cast(int) % 2 == 0).sort("train_id", "time")


def test_the_documented_command_makes_the_sample(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/generated-data.md").read_text().replace("\\\n", "")
    arguments = shlex.split(re.search(r"railcoast (simulate .*--raw-out) sample", page)[1])
    CliRunner().invoke(app, [*arguments, str(tmp_path)], catch_exceptions=False)
    sample = ROOT / "data/raw"
    made, shipped = ({path.relative_to(folder) for path in folder.rglob("*.csv")} for folder in (tmp_path, sample))
    assert made == shipped - {Path("timetable/lines.csv")}  # The periodic timetable is written to fit the trains.
    for name in made:  # Another processor may round a last digit the other way.
        assert_frame_equal(pl.read_csv(tmp_path / name), pl.read_csv(sample / name), rel_tol=0, abs_tol=2e-6)
    assert (sample / "README.md").read_text() == (tmp_path / "README.md").read_text()


def test_fixes_scatter_round_the_true_place_and_speed(tmp_path):
    raw, truth = tracks.flat(tmp_path, position_noise_m=6, interval_s=2, tunnels_km=[(9, 10)], **QUIET)
    fixes, track = fixes_with_truth(raw, truth), pl.read_csv(raw / "tracks/A-B.csv")
    true = [np.interp(fixes["position_m"], track["position_m"], track[name]) for name in ("lon", "lat")]
    off_m = Geod(ellps="WGS84").inv(*true, fixes["lon"].to_numpy(), fixes["lat"].to_numpy())[2]
    assert np.sqrt(np.mean(off_m**2) / 2) == approx(6, rel=0.03)
    assert not fixes["position_m"].is_between(9000, 10_000).any()
    moved_kmh = 3.6 * (col("position_m").shift(-1) - col("position_m").shift()) / 4
    assert fixes.select((col("speed_kmh") - moved_kmh).abs().median()).item() < 0.5


def test_a_true_coast_starts_where_the_train_rolls(tmp_path):
    descent = tracks.make_track(15_000, {0: 100}, lambda m: -0.012 * np.clip(m - 3000, 0, 6000))
    options = {"trains": tracks.LIGHT_TRAINS, "coast_km": (5, 6), "drifting_share": 0, **QUIET}
    _, truth = tracks.generate(tmp_path, descent, **options)
    green = pl.read_parquet(truth / "runs.parquet").filter(route="A-B", style="green")
    assert green.height > 5
    assert green["coast_start_m"].is_between(9000, 9100).all()


def test_a_restriction_slows_its_days_only(tmp_path):
    day = date(2024, 3, 5)
    restriction = {"from_km": 6, "to_km": 7, "limit_kmh": 60, "first_date": day, "last_date": day}
    fixes = fixes_with_truth(*tracks.flat(tmp_path, restriction=restriction, **QUIET | {"days": 2}))
    inside = fixes.filter(col("position_m").is_between(6000, 7000))
    top_kmh = inside.group_by(col("time").dt.date()).agg(col("speed_kmh").max()).sort("time")["speed_kmh"]
    assert top_kmh.to_list() == approx([140, 60], abs=3)


def test_more_days_and_copies_extend_a_folder(tmp_path):
    short, long = (tracks.flat(tmp_path / str(days), days=days, runs=2, copies=3, truth=False)[0] for days in (1, 2))
    assert (short / "gps/2024-03-04.csv").read_bytes() == (long / "gps/2024-03-04.csv").read_bytes()
    assert len(list((long / "tracks").iterdir())) == pl.read_csv(long / "stations.csv")["lon"].n_unique() == 6


def test_a_stall_is_named_before_anything_is_written(tmp_path):
    wall = tracks.make_track(5000, {0: 60}, lambda m: 0.1 * m)
    with pytest.raises(InputError, match="cannot climb"):
        tracks.generate(tmp_path, wall, trains=[tracks.BUILT_IN["VIRM4"]], coast_km=(1, 2))
    assert not any(tmp_path.iterdir())
