import csv

import polars as pl
import pytest

from railcoast.pipeline.report import downloads
from tests.report import generated


def as_csv(tmp_path, **columns):
    downloads.write_csv(pl.LazyFrame(columns), tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("formula", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", "  =1", '=HYPERLINK("a","b")'])
def test_a_formula_becomes_text(tmp_path, formula):
    assert as_csv(tmp_path, name=[formula], names=[[formula]]) == [{"name": f"'{formula}", "names": f"[{formula}]"}]


def test_other_values_are_left_as_they_are(tmp_path):
    rows = as_csv(tmp_path, name=["0870", "Zürich-A=B"], delay_s=[-1.5, None], quantiles=[[-1.0, 2.0], None])
    assert rows == [
        {"name": "0870", "delay_s": "-1.5", "quantiles": "[-1.0, 2.0]"},
        {"name": "Zürich-A=B", "delay_s": "", "quantiles": ""},
    ]


def test_a_long_table_is_cut_to_whole_latest_runs_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "MOST_ROWS_WITHIN_RUNS", 100)
    monkeypatch.setattr(downloads, "MOST_POINTS", 800)
    runs = generated.runs(2, 25)
    part = downloads.write_downloads(generated.publish(tmp_path, runs, fixes_per_run=10), tmp_path / "report")
    folder = tmp_path / "report/downloads"

    latest = runs.top_k(10, by="departure")["run_id"]
    fixes = pl.read_csv(folder / "fixes.csv", infer_schema=False)
    assert dict(fixes["run_id"].value_counts().rows()) == dict.fromkeys(latest, 10)
    assert (pl.read_csv(folder / "phases.csv").height, pl.read_parquet(folder / "phases.parquet").height) == (100, 200)
    _, tables, parts = part.tables
    cut = {row["Table"]: row["CSV cut to"] for row in tables.rows if row["CSV cut to"]}
    points = dict.fromkeys(("tracks", "route_geometry", "speed_profiles"), "1 route")
    assert cut == {"fixes": "10 runs", "phases": "25 runs", **points}
    assert pl.read_csv(folder / "tracks.csv").height == 750
    assert pl.read_parquet([folder.parent / row["Parquet"].href for row in parts.rows]).height == 500


def test_the_fixes_of_a_large_network_are_cut_to_its_busiest_routes(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "MOST_ROWS_WITHIN_RUNS", 100)
    monkeypatch.setattr(downloads, "MOST_ROWS_SEARCHED", 200)
    runs = generated.runs(2, 25).head(40)
    downloads.write_downloads(generated.publish(tmp_path, runs, fixes_per_run=10), tmp_path / "report")
    fixes = pl.read_csv(tmp_path / "report/downloads/fixes.csv", infer_schema=False)
    assert set(fixes["run_id"]) == set(runs.filter(route="0-B").tail(10)["run_id"])


def test_other_files_in_the_out_folder_are_not_handed_on(tmp_path):
    inputs = generated.publish(tmp_path, generated.runs(1, 3))
    pl.DataFrame({"note": ["my own"]}).write_parquet(tmp_path / "mine.parquet")
    (tmp_path / "broken.parquet").write_text("not parquet")
    (tmp_path / "empty.parquet").touch()
    downloads.write_downloads(inputs, tmp_path / "report")
    offered = {path.stem for path in (tmp_path / "report/downloads").iterdir()}
    assert "runs" in offered
    assert not offered & {"mine", "broken", "empty"}
