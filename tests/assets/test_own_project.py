"""railcoast beside a user's own assets, jobs and Dagster instance."""

from datetime import timedelta

import dagster as dg
import polars as pl
import pytest

import railcoast
from railcoast.assets.execution import NO_CONSOLE_LOG
from railcoast.assets.history import dagster_home, forget_old_runs, open_instance
from railcoast.assets.job import JOB, NIGHT_TAG
from railcoast.pipeline.workspace import Workspace
from tests.assets.commands import history

pytestmark = pytest.mark.xdist_group("nights")

AT_ONCE = timedelta(days=-1)


def test_a_users_asset_takes_tables_as_frames(tiny_raw, first_night):
    @dg.asset
    def fleet(resistance: pl.DataFrame, fixes: pl.LazyFrame) -> tuple:
        return resistance["consist"].to_list(), fixes.select(pl.len()).collect().item()

    own = dg.Definitions(
        assets=[fleet],
        jobs=[dg.define_asset_job("mine", [fleet])],
        resources={"io_manager": dg.InMemoryIOManager()},
        executor=dg.multiprocess_executor,
    )
    merged = dg.Definitions.merge(railcoast.definitions(tiny_raw, first_night), own)
    result = merged.resolve_job_def("mine").execute_in_process(NO_CONSOLE_LOG)
    assert result.output_for_node("fleet") == (["L3"], pl.read_parquet(first_night / "fixes").height)
    assert fleet.key not in merged.resolve_job_def(JOB).asset_layer.executable_asset_keys


def test_a_shared_instance_keeps_its_settings_and_other_projects_runs(tiny_raw, out, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("DAGSTER_HOME", str(home))
    workspace = Workspace.at(tiny_raw, out)
    with open_instance(dagster_home(workspace)) as instance:
        theirs = [dg.DagsterRun(JOB), dg.DagsterRun("includes_our_assets", tags={NIGHT_TAG: "night"})]
        for run in (*theirs, dg.DagsterRun(JOB, tags={NIGHT_TAG: "night"})):
            instance.add_run(run)
        forget_old_runs(workspace, AT_ONCE, instance)
        assert set(instance.get_run_ids()) == {run.run_id for run in theirs}
    assert not (home / "dagster.yaml").exists()


def test_old_runs_in_our_own_instance_are_forgotten(tiny_raw, published):
    with history(published) as instance:
        for age, left in ((timedelta(days=1), 1), (AT_ONCE, 0)):
            forget_old_runs(Workspace.at(tiny_raw, published), age, instance)
            assert instance.get_runs_count() == left
