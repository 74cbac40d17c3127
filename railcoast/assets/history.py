"""Dagster's own history of runs: where it is kept, and keeping it tidy."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import dagster as dg
from dagster._core.instance import InstanceRef
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from filelock import FileLock
from yaml import safe_load

from railcoast.bundled import bundled
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.publish.ledger import Ledger
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.storage import draft_folder, put_in_place
from railcoast.pipeline.workspace import Workspace

LOCATION, JOB = "railcoast", "nightly"
NIGHT_TAG = ".railcoast/night"
"""The key of the night that a run worked on. The dot hides it in the UI."""
STORAGE_KEYS = {"storage", "run_storage", "event_log_storage", "schedule_storage"}


def dagster_home(workspace: Workspace) -> Path:
    """`DAGSTER_HOME` if it is set, else a folder in the out folder. Gets our `dagster.yaml` if it has none."""
    if chosen := os.environ.get("DAGSTER_HOME"):
        home = Path(chosen).expanduser().resolve()
        if not home.is_dir():
            raise InputError(f"DAGSTER_HOME={chosen}", "there is no such folder", "Make it, or unset the variable")
        if not (home / "dagster.yaml").exists():
            shutil.copyfile(bundled("dagster.yaml"), home / "dagster.yaml")
        return home
    home = workspace.work / "dagster"
    with FileLock(workspace.work / "dagster.lock"):  # the UI may start while the first run does
        if not home.exists():
            # A kill while Dagster makes its databases would leave them without some tables.
            with draft_folder(workspace.work) as draft:
                shutil.copyfile(bundled("dagster.yaml"), draft / "dagster.yaml")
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
    if not STORAGE_KEYS & (safe_load((home / "dagster.yaml").read_bytes()) or {}).keys():
        config = {"base_dir": str(home / "history" / "runs")}
        overrides["event_log_storage"] = {
            "module": "railcoast.assets.event_log",
            "class": "PooledEventLog",
            "config": config,
        }
    instance = dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides=overrides))
    # The UI's timeline and the job's page show only the runs that name their code location.
    origin = RemoteJobOrigin(RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__"), JOB)
    vars(instance)["create_run_for_job"] = partial(instance.create_run_for_job, remote_job_origin=origin)
    return instance


def is_done(workspace: Workspace, night_key: str, instance: dg.DagsterInstance) -> bool:
    """Whether this very night is published, and the history shows it."""
    same_night = dg.RunsFilter(tags={NIGHT_TAG: night_key}, statuses=[dg.DagsterRunStatus.SUCCESS])
    return Ledger(workspace).is_complete(night_key) and instance.get_runs_count(same_night) > 0


@contextmanager
def taking_over(workspace: Workspace, settings: Settings, run_id: str, instance: dg.DagsterInstance) -> Iterator[None]:
    """For the run that holds the lock: show a killed run, which left its mark, as failed, and forget old runs."""
    mark = workspace.work / "current_run"
    earlier = instance.get_run_by_id(mark.read_text()) if mark.exists() else None
    if earlier and not earlier.is_finished:
        instance.report_run_failed(earlier, "The run's process ended before the run did.")
    oldest_kept = datetime.now(UTC) - timedelta(settings.nightly.history_days)
    for run in instance.get_runs(dg.RunsFilter(updated_before=oldest_kept)):
        if run.job_name == JOB or NIGHT_TAG in run.tags:
            instance.delete_run(run.run_id)
    mark.write_text(run_id)
    yield
    mark.unlink()
