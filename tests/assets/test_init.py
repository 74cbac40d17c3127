import re
import shutil

import pytest

from benchmarks.product import shared
from railcoast.manual.settings import settings_page, settings_template
from railcoast.manual.tables import tables_page
from railcoast.pipeline.ingest.reference import read_reference
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.load import load_settings
from tests.assets.commands import call
from tests.incremental.folders import DAYS, RUNS_A_DAY, night, tables
from tests.support import ROOT


def test_a_new_workspace_asks_for_positions_and_then_runs_as_it_is(tiny_raw, tmp_path, capsys, monkeypatch):
    assert call(capsys, "init", tmp_path)[0] == 0
    monkeypatch.chdir(tmp_path)
    code, _, errors = call(capsys, "run")
    assert code == 2
    assert "there are no position files" in errors
    raw, out = tmp_path / "data/raw", tmp_path / "data/processed"
    shutil.copytree(tiny_raw / "gps", raw / "gps", dirs_exist_ok=True)
    night(raw, out)
    assert tables(out)["runs"].height == len(DAYS) * RUNS_A_DAY


def test_the_empty_list_of_a_new_workspace_does_not_hide_the_stations_of_a_feed(tmp_path, capsys):
    call(capsys, "init", tmp_path)
    raw = tmp_path / "data/raw"
    shutil.copytree(shared("data/caltrain-gtfs"), raw / "gtfs")
    beside_the_list = read_reference(raw, Settings()).stations
    (raw / "stations.csv").unlink()
    assert beside_the_list.height > 25
    assert beside_the_list.equals(read_reference(raw, Settings()).stations)


def test_init_overwrites_nothing(raw, tmp_path, capsys):
    (tmp_path / "data").mkdir()
    stations = raw.rename(tmp_path / "data/raw") / "stations.csv"
    before = stations.read_text()
    code, _, errors = call(capsys, "init", tmp_path, "--sample")
    assert (code, stations.read_text()) == (2, before)
    assert "already holds files" in errors


def test_the_commented_settings_are_the_defaults(tmp_path):
    uncommented, keys = re.subn(r"^#(\w+ = .)", r"\1", settings_template(), flags=re.MULTILINE)
    (tmp_path / "settings.toml").write_text(uncommented, encoding="utf-8")
    assert keys > 20
    assert load_settings(tmp_path) == Settings()


def test_a_key_with_few_allowed_values_lists_them():
    rows = {row.split("`")[1]: row for row in settings_page().splitlines() if row.startswith("| `")}
    assert rows["date_order"].endswith('The values are "day-first", "month-first", "year-first". |')
    assert '"frozen"' in rows["rules_off"]
    assert "The values are" not in rows["encoding"]


@pytest.mark.parametrize(("name", "page"), [("settings.md", settings_page), ("tables.md", tables_page)])
def test_the_generated_docs_are_current(name, page):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page(), "run `python -m railcoast.manual`"
