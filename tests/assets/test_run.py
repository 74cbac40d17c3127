"""`railcoast run` on good, bad and unchanged input."""

import errno
import hashlib
import os
import time
from importlib.metadata import version

import dagster as dg
import polars as pl
import pytest

from railcoast.assets.run import run
from railcoast.pipeline.incremental import night as stages
from railcoast.pipeline.publish.writing import BrokenTableError
from railcoast.pipeline.settings import Settings
from tests.assets.commands import call, free_port, history, latest_metadata, launch, statuses
from tests.incremental.folders import DAYS, assert_same_tables, day_file, manifest, read_text_table, tables

pytestmark = pytest.mark.xdist_group("nights")


def latest_check(out, asset, name):
    key = dg.AssetCheckKey(dg.AssetKey(asset), name)
    with history(out) as instance:
        return instance.event_log_storage.get_latest_asset_check_execution_by_key([key])[key].evaluation


def test_the_manifest_records_inputs_settings_and_version(first_night, tiny_raw):
    record = manifest(first_night)
    assert (record["version"], record["complete"]) == (version("railcoast"), True)
    assert Settings.model_validate(record["settings"]) == Settings()
    rows = {f"gps/{day}.csv": read_text_table(day_file(tiny_raw, number)).height for number, day in enumerate(DAYS)}
    assert {file["path"]: file["rows"] for file in record["inputs"] if file["rows"]} == rows
    assert "timetable.csv" in [file["path"] for file in record["inputs"]]
    content = (first_night / "runs.parquet").read_bytes()
    assert record["tables"]["runs"]["sha256"] == hashlib.sha256(content).hexdigest()

    dropped = tables(first_night)["input_problems"].filter(action="dropped")["count"].sum()
    assert dropped == record["rows"]["dropped"] > 0
    assert record["rows"]["used"] + dropped == record["rows"]["read"] == sum(rows.values())


def test_nothing_new_publishes_nothing_but_still_warns_of_silence(
    first_night, tiny_raw, published, capsys, monkeypatch
):
    two_days_on = time.time() + 48 * 3600
    monkeypatch.setattr("railcoast.assets.raw.time", type("Clock", (), {"time": lambda: two_days_on}))
    code, output, errors = call(capsys, "run", "--raw", tiny_raw, "--out", published)
    assert (code, errors) == (0, "")
    assert all(words in output for words in ("Nothing new", "A-B", "B-A", "for 48 hours", f"Tables: {published}"))
    assert manifest(published) == manifest(first_night)
    assert statuses(published) == ["SUCCESS", "SUCCESS"]
    assert not latest_check(published, ["raw", "gps"], "input_keeps_arriving").passed


def test_an_unreadable_file_is_named_everywhere_and_the_rest_published(raw, published, first_night, capsys):
    (raw / "gps/broken.csv.gz").write_bytes(b"\x1f\x8b" + bytes(range(200)))
    code, output, errors = call(capsys, "run", "--raw", raw, "--out", published)
    assert code == 0
    assert "gps/broken.csv.gz" in errors
    assert "DEBUG" not in output + errors
    assert tables(published)["input_problems"].filter(action="skipped")["file"].to_list() == ["gps/broken.csv.gz"]
    check = latest_check(published, "input_problems", "every_file_is_readable")
    assert not check.passed
    assert "gps/broken.csv.gz" in check.metadata["faults"].value
    assert tables(published)["runs"].equals(tables(first_night)["runs"])


def test_nothing_readable_fails_and_keeps_the_old_tables(raw, published, first_night, capsys):
    for path in (raw / "gps").iterdir():
        path.write_bytes(bytes(range(256)))
    code, _, errors = call(capsys, "run", "--raw", raw, "--out", published)
    assert code == 2
    assert "no file has a usable fix" in errors
    assert f"gps/{DAYS[0]}.csv" in errors
    assert statuses(published) == ["SUCCESS", "FAILURE"]
    assert manifest(published) == manifest(first_night)
    assert_same_tables(published, first_night)


def test_a_full_disk_is_named(raw, published, first_night, capsys, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    day_file(raw, 0).unlink()
    monkeypatch.setattr(os, "fsync", full)
    code, _, errors = call(capsys, "run", "--raw", raw, "--out", published)
    assert code == 2
    assert "the disk is full" in errors
    assert_same_tables(published, first_night)


def test_a_table_that_breaks_its_schema_is_not_published(raw, published, first_night, monkeypatch):
    read = stages.read_reference

    def without_names(*arguments):
        reference = read(*arguments)
        reference.stations[0, "station"] = None
        return reference

    monkeypatch.setattr(stages, "read_reference", without_names)
    with pytest.raises(BrokenTableError):
        run(raw, published)
    assert not latest_check(published, "stations", "matches_its_schema").passed
    assert_same_tables(published, first_night)


def test_changes_that_only_the_fits_see_end_as_a_run_from_scratch(raw, published, first_night, tmp_path):
    stock = pl.read_csv(raw / "rolling_stock.csv")
    stock.with_columns(pl.col("mass_kg") * 1.3).write_csv(raw / "rolling_stock.csv")
    (raw / "settings.toml").write_text("[fit]\nmin_runs = 1000\n")
    assert run(raw, published).changed
    assert manifest(published)["redone"]["days"] == 0
    for name in ("resistance", "coasting_distributions"):
        assert not tables(published)[name].equals(tables(first_night)[name])
    assert_same_tables(published, run(raw, tmp_path / "scratch").out)


def test_a_reference_file_counts_wherever_it_lies(raw, published):
    (raw / "trains").mkdir()
    stock = (raw / "rolling_stock.csv").rename(raw / "trains/rolling_stock.csv")
    launch(raw, published, "resistance")
    pl.read_csv(stock).with_columns(a_n=9000, b_n_per_ms=0, c_n_per_ms2=0).write_csv(stock)
    launch(raw, published, "resistance")
    resistance = tables(published)["resistance"].row(0, named=True)
    assert resistance["formula_ratio"] == pytest.approx(9000 / resistance["mass_kg"] / resistance["reference_n_per_kg"])


def test_names_stay_text_and_never_become_paths(raw, out, tmp_path):
    names = {"A": "<script>alert(1)</script>", "B": "=1+1/../../../../escaped"}
    for name in ("stations.csv", "timetable.csv"):
        read_text_table(raw / name).with_columns(pl.col("station").replace(names)).write_csv(raw / name)
    before = set(tmp_path.rglob("*"))
    run(raw, out)
    assert all(path.is_relative_to(out) for path in set(tmp_path.rglob("*")) - before)
    assert not [path for path in out.rglob("*") if set("<>=") & set(path.name)]
    preview = latest_metadata(out)["stations"]["preview"]
    assert isinstance(preview, dg.TableMetadataValue), "Dagster shows a table's cells as text, unlike markdown"
    assert {record.data["station"] for record in preview.records} == set(names.values())


@pytest.mark.parametrize("command", ["run", "ui"])
def test_a_history_that_cannot_be_opened_is_named(raw, out, tmp_path, capsys, monkeypatch, command):
    (tmp_path / "dagster.yaml").write_text("storage: {sqlite: {base_dir: {env: RAILCOAST_UNSET}}}")
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    port = ["--port", free_port()] if command == "ui" else []
    code, _, errors = call(capsys, command, "--raw", raw, "--out", out, *port)
    assert code == 2
    assert "history cannot be opened" in errors
    assert "RAILCOAST_UNSET" in errors


def test_the_version_is_shown(capsys):
    assert call(capsys, "--version") == (0, f"railcoast {version('railcoast')}\n", "")


def test_the_summary_needs_no_manifest(tiny_raw, published, capsys):
    (published / "manifest.json").unlink()
    code, printed, _ = call(capsys, "run", "--raw", tiny_raw, "--out", published)
    assert (code, "Running time" in printed) == (0, True)
