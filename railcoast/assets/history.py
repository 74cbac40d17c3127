"""Dagster's own history of runs: where it is kept, and keeping it tidy."""

import os
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import dagster as dg
from dagster._core.instance import InstanceRef
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from filelock import FileLock
from yaml import safe_load

from railcoast.assets.databases import migrations_read_once, synced_once
from railcoast.assets.job import JOB, NIGHT_TAG
from railcoast.bundled import bundled
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.fingerprint import night_digest
from railcoast.pipeline.ingest.raw_folder import list_files
from railcoast.pipeline.publish.alerts import send_alerts
from railcoast.pipeline.publish.ledger import Ledger
from railcoast.pipeline.settings.load import load_settings, usable_settings
from railcoast.pipeline.settings.nightly import NightlySettings
from railcoast.pipeline.storage import draft_folder, put_in_place
from railcoast.pipeline.workspace import Workspace

LOCATION = "railcoast"
OWN_HOME = "dagster"
STORAGE_KEYS = {"storage", "run_storage", "event_log_storage", "schedule_storage"}


def dagster_home(workspace: Workspace) -> Path:
    """`DAGSTER_HOME` if it is set, which is left as it is. Else a folder in the out folder, with our `dagster.yaml`."""
    if chosen := os.environ.get("DAGSTER_HOME"):
        home = Path(chosen).expanduser().resolve()
        if not home.is_dir():
            raise InputError(f"DAGSTER_HOME={chosen}", "there is no such folder", "Make it, or unset the variable")
        return home
    home = workspace.work / OWN_HOME
    workspace.work.mkdir(parents=True, exist_ok=True)
    with FileLock(workspace.work / "dagster.lock"):  # the UI may start while the first run does
        if not home.exists():
            # A kill while Dagster makes its databases would leave them without some tables.
            with draft_folder(workspace.work) as draft:
                shutil.copyfile(bundled("dagster.yaml"), draft / "dagster.yaml")
                with synced_once(draft):
                    _open(draft).dispose()
                put_in_place(draft, home)
    return home


def open_instance(home: Path) -> dg.DagsterInstance:
    """For a run in this process, which shows its own output and so needs none captured."""
    try:
        return _open(home)
    except Exception as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        remedy = "Correct its dagster.yaml, start its database, or delete the folder to begin a new history"
        reason = " ".join(str(cause).split())
        raise InputError(home, f"Dagster's history cannot be opened ({reason})", remedy) from error


def _open(home: Path) -> dg.DagsterInstance:
    no_capture = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
    overrides: dict[str, object] = {"telemetry": {"enabled": False}, "compute_logs": no_capture}
    file = home / "dagster.yaml"
    configured = (safe_load(file.read_bytes()) if file.exists() else None) or {}
    if not STORAGE_KEYS & configured.keys():
        config = {"base_dir": str(home / "history" / "runs")}
        overrides["event_log_storage"] = {
            "module": "railcoast.assets.event_log",
            "class": "PooledEventLog",
            "config": config,
        }
    with warnings.catch_warnings(), migrations_read_once():
        warnings.filterwarnings("ignore", "No dagster instance configuration file")
        instance = dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides=overrides))
    # The UI's timeline and the job's page show only the runs that name their code location.
    origin = RemoteJobOrigin(RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__"), JOB)
    vars(instance)["create_run_for_job"] = partial(instance.create_run_for_job, remote_job_origin=origin)
    return instance


def is_published(workspace: Workspace, instance: dg.DagsterInstance) -> bool:
    """Whether the raw folder as it is now has been published, and the history shows it."""
    try:
        night = night_digest(list_files(workspace.raw), load_settings(workspace.raw))
    except InputError:  # a run will fail with the cause
        return False
    same_night = dg.RunsFilter(tags={NIGHT_TAG: night}, statuses=[dg.DagsterRunStatus.SUCCESS])
    return Ledger(workspace).is_complete(night) and instance.get_runs_count(same_night) > 0


@contextmanager
def working_alone(
    workspace: Workspace, run_id: str, instance: dg.DagsterInstance, on_wait: Callable[[], object]
) -> Iterator[None]:
    """Hold the lock on the out folder for one run, and tidy the history first. The same run may enter again."""
    mark = workspace.work / "current_run"
    with workspace.locked(on_wait):
        earlier_id = mark.read_text() if mark.exists() else None
        if earlier_id != run_id:
            settings = usable_settings(workspace.raw).nightly
            _recover_interrupted_run(earlier_id, workspace, settings, instance)
            forget_old_runs(workspace, timedelta(settings.history_days), instance)
        mark.write_text(run_id)
        yield
        mark.unlink(missing_ok=True)


def forget_old_runs(workspace: Workspace, age: timedelta, instance: dg.DagsterInstance) -> None:
    job_name = None if _is_own_home(workspace, instance) else JOB
    for run in instance.get_runs(dg.RunsFilter(job_name=job_name, updated_before=datetime.now(UTC) - age)):
        if _is_own_run(run, workspace, instance):
            instance.delete_run(run.run_id)


def _recover_interrupted_run(
    run_id: str | None, workspace: Workspace, settings: NightlySettings, instance: dg.DagsterInstance
) -> None:
    """A run that was killed left its mark, and shows as under way."""
    run = instance.get_run_by_id(run_id) if run_id else None
    if run and not run.is_finished and _is_own_run(run, workspace, instance):
        cause = "The run's process ended before the run did."
        faults = send_alerts(settings, workspace, run.run_id, cause)
        instance.report_run_failed(run, " ".join([cause, *faults]))


def _is_own_run(run: dg.DagsterRun, workspace: Workspace, instance: dg.DagsterInstance) -> bool:
    """In a shared instance, another project may have a job of the same name, or one that includes our assets."""
    return _is_own_home(workspace, instance) or (run.job_name == JOB and NIGHT_TAG in run.tags)


def _is_own_home(workspace: Workspace, instance: dg.DagsterInstance) -> bool:
    return not instance.is_ephemeral and Path(instance.root_directory) == workspace.work / OWN_HOME
