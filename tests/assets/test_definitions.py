"""What Dagster is given, and what it shows after a night."""

import os
import runpy
import shutil
from unittest.mock import patch

import dagster as dg
import polars as pl
import pytest

from railcoast.assets.execution import NO_CONSOLE_LOG
from railcoast.assets.ingest import PARTITIONS, service_days
from railcoast.assets.job import JOB
from railcoast.assets.nightly import definitions
from tests.assets.commands import history, latest_metadata
from tests.incremental.folders import DAYS, assert_same_tables, day_file, manifest, service_dates, tables
from tests.support import ROOT

pytestmark = pytest.mark.xdist_group("nights")


@pytest.fixture
def load():
    """Loads the definitions as Dagster's code server does, and after that as the runs that it starts do."""
    with patch.dict(os.environ):

        def load(**folders):
            os.environ.update({f"RAILCOAST_{name.upper()}": str(path) for name, path in folders.items()})
            return runpy.run_module("railcoast.assets.definitions")["defs"]

        yield load


def test_the_checkouts_definitions_load_with_a_timetable_tool(load, monkeypatch):
    monkeypatch.chdir(ROOT)
    defs = load()
    dg.Definitions.validate_loadable(defs)
    assert dg.AssetKey("circuits") in defs.resolve_all_asset_keys()


def test_the_schedule_takes_its_time_and_zone_from_the_settings(raw, out):
    (raw / "settings.toml").write_text('timezone = "Europe/Helsinki"\n[nightly]\ntime = "04:05"\n')
    (schedule,) = definitions(raw, out).schedules
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("5 4 * * *", "Europe/Helsinki")


def test_each_table_shows_its_rows_a_preview_and_a_link(first_night):
    metadata = latest_metadata(first_night)
    for name, table in tables(first_night).items():
        shown = metadata[name]
        assert shown["dagster/row_count"].value == table.height
        assert [column.name for column in shown["preview"].schema.columns] == table.columns
        assert shown["download"].url.endswith("/fixes.zip" if name == "fixes" else f"/{name}.parquet")
    for name in ("resistance", "coasting_distributions"):
        assert "data:image/svg+xml" in metadata[name]["picture"].value


def test_the_figures_that_matter_are_numbers_for_the_ui_to_plot(first_night):
    metadata, published = latest_metadata(first_night), tables(first_night)
    runs, n_per_kg = published["runs"], published["resistance"]["reference_n_per_kg"].item()
    green = (runs.filter("kept")["style"] == "green").mean()
    assert metadata["runs"]["kept share"].value == pytest.approx(runs["kept"].mean(), abs=1e-4)
    assert metadata["runs"]["green share"].value == pytest.approx(green, abs=1e-4)
    assert metadata["resistance"]["resistance of L3 (N per tonne)"].value == pytest.approx(n_per_kg * 1000, abs=1e-4)


def tick(defs, instance):
    """Evaluate the schedule, and run what it asks for. Gives the assets that were materialised."""
    with dg.build_schedule_context(instance, repository_def=defs.get_repository_def()) as context:
        (request,) = defs.resolve_schedule_def("every_night").evaluate_tick(context).run_requests
    job = defs.resolve_job_def(JOB)
    if request.asset_check_keys:
        assert len(job.get_subset(asset_check_selection=set(request.asset_check_keys)).nodes) == 1
        return set(request.asset_selection)
    result = job.execute_in_process(NO_CONSOLE_LOG, instance)
    return {event.asset_key.to_user_string() for event in result.get_asset_materialization_events()}


def test_a_tick_takes_in_a_late_file_for_an_old_day(load, raw, published, first_night, tmp_path):
    day_file(raw, 1).rename(tmp_path / "late.csv")
    with history(published) as instance:
        tick(load(raw=raw, out=published), instance)
        assert service_dates(published) == instance.get_dynamic_partitions(PARTITIONS) == [DAYS[0], *DAYS[2:]]
        assert tick(load(raw=raw, out=published), instance) == set()

        (tmp_path / "late.csv").rename(day_file(raw, 1))
        assert "resistance" in tick(load(raw=raw, out=published), instance)
        assert instance.get_dynamic_partitions(PARTITIONS) == DAYS
        assert instance.get_materialized_partitions(service_days.key) == set(DAYS)
    assert (manifest(published)["redone"]["files"], manifest(published)["redone"]["days"]) == (1, 1)
    assert_same_tables(published, first_night)

    nights = pl.read_parquet(published / "parameter_history.parquet").filter(parameter="a_n")["value"].to_list()
    kept = [pl.read_parquet(path)["a_n"].item() for path in sorted(published.glob("history/*/resistance.parquet"))]
    assert nights == kept
    assert nights[0] == pytest.approx(nights[2]) != nights[1]


def test_an_optional_step_comes_and_goes_with_its_input(load, raw, published, first_night):
    loaded_before = load(raw=raw, out=published)
    shutil.copytree(ROOT / "examples/stability", raw / "timetable")
    with history(published) as instance:
        assert "circuits" in tick(loaded_before, instance)
        assert pl.read_parquet(published / "circuits.parquet").height
        assert (published / "report/stability.html").exists()
        done = manifest(published)["redone"]["stages"]
        assert done.index("stability") > max(map(done.index, {"traffic", "process_times", "exports"} & {*done}))
        shutil.rmtree(raw / "timetable")
        assert "circuits" in tick(load(raw=raw, out=published), instance)
    assert not (published / "report/stability.html").exists()
    assert_same_tables(published, first_night)
