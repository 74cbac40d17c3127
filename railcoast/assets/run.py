"""One night, run through Dagster in this process."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import dagster as dg

from railcoast.assets.history import JOB, dagster_home, is_done, open_instance, taking_over
from railcoast.assets.inputs import arrival_check
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.cluster import workers_for
from railcoast.pipeline.incremental.executors import Executor, Progress
from railcoast.pipeline.incremental.fingerprint import night_digest
from railcoast.pipeline.ingest.raw_folder import RawFiles, list_files
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.workspace import Workspace

NO_CONSOLE_LOG: dict[str, Any] = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
INTERRUPTS = ("DagsterExecutionInterruptedError", "KeyboardInterrupt")
NO_ROOM = re.compile("No space left|disk is full|disk I/O error|File too large|quota exceeded")


@dataclass(frozen=True)
class Outcome:
    """What a night came to. The tables are in `out`."""

    out: Path
    changed: bool
    """False if there was nothing new."""
    warnings: dict[str, str]
    """What each check that failed has to say, by its name."""


def run(
    raw: Path | str = "data/raw",
    out: Path | str = "data/processed",
    *,
    scheduler: str | None = None,
    progress: Progress = lambda task, done, total: None,
) -> Outcome:
    """Bring the tables and the report in `out` up to date with the files in `raw`.

    `scheduler` is the address of a dask.distributed scheduler whose workers see both folders. `progress` is called
    with a task's name, how much of it is done, and how much there is. Waits for another run in the same `out`.
    Raises InputError if the settings are wrong, nothing can be read, or the disk is full.
    """
    workspace = Workspace.at(raw, out)
    settings, run_id = load_settings(workspace.raw), str(uuid4())
    with (
        _naming_a_full_disk(workspace),
        workspace.locked(on_wait=lambda: progress("waiting", 0, 1)),
        workers_for(workspace, settings, scheduler) as workers,
        open_instance(dagster_home(workspace)) as instance,
        taking_over(workspace, settings, run_id, instance),
    ):
        listing = list_files(workspace.raw)
        changed = not is_done(workspace, night_digest(listing, settings), instance)
        if changed:
            result = _materialize(workspace, settings, listing, Executor(workers, progress), instance, run_id)
        else:
            only_check = dg.define_asset_job(JOB, dg.AssetSelection.all_asset_checks())
            job = dg.Definitions(asset_checks=[arrival_check(workspace)], jobs=[only_check]).resolve_job_def(JOB)
            result = _execute(job, instance, run_id)
    failed = (check for check in result.get_asset_check_evaluations() if not check.passed)
    return Outcome(workspace.out, changed, {check.check_name: str(check.metadata["faults"].value) for check in failed})


def _materialize(
    workspace: Workspace,
    settings: Settings,
    listing: RawFiles,
    executor: Executor,
    instance: dg.DagsterInstance,
    run_id: str,
) -> dg.ExecuteInProcessResult:
    # These take seconds to import, which a night with nothing new is spared.
    from railcoast.assets.nightly import definitions
    from railcoast.assets.tonight import running
    from railcoast.pipeline.incremental.night import Night
    from railcoast.pipeline.incremental.steps import steps_for

    with running(Night(workspace, settings, listing, executor), run_id) as tonight:
        job = definitions(workspace, steps_for(workspace.raw), tonight).resolve_job_def(JOB)
        return _execute(job, instance, run_id, tonight.tags, tonight.errors)


def _execute(
    job: dg.JobDefinition,
    instance: dg.DagsterInstance,
    run_id: str,
    tags: dict[str, str] | None = None,
    errors: Sequence[BaseException] = (),
) -> dg.ExecuteInProcessResult:
    """Steps that do not depend on a failed one still run. `errors` is where the steps put what they raise."""
    result = job.execute_in_process(NO_CONSOLE_LOG, instance, raise_on_error=False, tags=tags, run_id=run_id)
    if result.success:
        return result
    failures = (event.event_specific_data for event in result.all_events if event.is_failure)
    causes = [cause for failure in failures if (cause := getattr(failure, "error", None))]
    if any(cause.cls_name in INTERRUPTS for cause in causes):
        raise KeyboardInterrupt
    raise errors[0] if errors else RuntimeError("\n".join([f"Dagster run {run_id} failed.", *map(str, causes)]))


@contextmanager
def _naming_a_full_disk(workspace: Workspace) -> Iterator[None]:
    """Python, polars and SQLite each have their own error for it."""
    try:
        yield
    except Exception as error:
        if symptom := NO_ROOM.search(str(error)):
            remedy = "Make room and run again; the published tables are whole"
            raise InputError(workspace.out, f"the disk is full or failing ({symptom[0]})", remedy) from error
        raise
