import csv

import polars as pl
import pytest

from pipeline.report import downloads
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
    runs = generated.runs(2, 25)
    part = downloads.write_downloads(generated.publish(tmp_path, runs, fixes_per_run=10), tmp_path / "report")
    folder = tmp_path / "report/downloads"

    latest = runs.top_k(10, by="departure")["run_id"]
    for fixes in (pl.read_csv(folder / "fixes.csv", infer_schema=False), pl.read_parquet(folder / "fixes.parquet")):
        assert dict(fixes["run_id"].value_counts().rows()) == dict.fromkeys(latest, 10)
    assert (pl.read_csv(folder / "phases.csv").height, pl.read_parquet(folder / "phases.parquet").height) == (100, 200)
    cut = {row["Table"]: row["Cut to"] for row in part.tables[0].rows if row["Cut to"]}
    assert cut == {"fixes": "latest 10 runs", "phases": "latest 25 runs"}
