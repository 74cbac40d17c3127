"""Executing the nightly job in this process."""

from typing import Any
from uuid import uuid4

import dagster as dg

from railcoast.assets.history import dagster_home, is_published, open_instance, working_alone
from railcoast.assets.job import JOB, nightly_job
from railcoast.assets.raw import input_keeps_arriving
from railcoast.assets.resource import CALLER, Caller, Railcoast
from railcoast.pipeline.workspace import Workspace

NO_CONSOLE_LOG: dict[str, Any] = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
INTERRUPTS = ("DagsterExecutionInterruptedError", "KeyboardInterrupt")


def execute_night(workspace: Workspace, scheduler: str | None, caller: Caller) -> tuple[bool, dict[str, str]]:
    """Whether there was anything new, and what each check that failed has to say."""
    run_id = str(uuid4())
    with (
        open_instance(dagster_home(workspace)) as instance,
        working_alone(workspace, run_id, instance, on_wait=lambda: caller.progress("waiting", 0, 1)),
    ):
        changed = not is_published(workspace, instance)
        definitions = _everything(workspace) if changed else _only_the_arrival_check()
        config = {"config": {"raw": str(workspace.raw), "out": str(workspace.out), "scheduler": scheduler}}
        result = _execute(definitions, {"resources": {"railcoast": config}}, instance, run_id, caller)
    failed = (check for check in result.get_asset_check_evaluations() if not check.passed)
    return changed, {check.check_name: str(check.metadata["faults"].value) for check in failed}


def _everything(workspace: Workspace) -> dg.Definitions:
    # These take seconds to import, which a night with nothing new is spared.
    from railcoast.assets.nightly import definitions_with
    from railcoast.assets.timetable import tools_for

    return definitions_with(workspace, tools_for(workspace.raw))


def _only_the_arrival_check() -> dg.Definitions:
    return dg.Definitions(
        asset_checks=[input_keeps_arriving],
        jobs=[nightly_job(dg.AssetSelection.all_asset_checks())],
        resources={"railcoast": Railcoast.configure_at_launch()},
    )


def _execute(
    definitions: dg.Definitions, config: dict[str, Any], instance: dg.DagsterInstance, run_id: str, caller: Caller
) -> dg.ExecuteInProcessResult:
    """Steps that do not depend on a failed one still run. The first error is raised afterwards."""
    job, before = definitions.resolve_job_def(JOB), CALLER.set(caller)
    try:
        result = job.execute_in_process(config | NO_CONSOLE_LOG, instance, raise_on_error=False, run_id=run_id)
    finally:
        CALLER.reset(before)
    failures = (event.event_specific_data for event in result.all_events if event.is_failure)
    causes = [cause for failure in failures if (cause := getattr(failure, "error", None))]
    if any(cause.cls_name in INTERRUPTS for cause in causes):
        raise KeyboardInterrupt
    if caller.errors:
        raise caller.errors[0]
    if not result.success:
        raise RuntimeError("\n".join([f"Dagster run {run_id} failed.", *map(str, causes)]))
    return result
