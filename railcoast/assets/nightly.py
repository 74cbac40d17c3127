"""The assets, job and schedule of one workspace."""

from collections.abc import Sequence

import dagster as dg

from railcoast.assets.days import SERVICE_DAYS
from railcoast.assets.history import JOB, is_done
from railcoast.assets.inputs import ARRIVAL_CHECK, arrival_check, raw_key, raw_spec
from railcoast.assets.stages import nightly_assets, raw_paths
from railcoast.assets.tonight import Tonight, tonight_resource
from railcoast.downloads import download_port
from railcoast.pipeline.incremental.fingerprint import night_digest
from railcoast.pipeline.ingest.raw_folder import list_files
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.step import Step
from railcoast.pipeline.workspace import Workspace


def definitions(workspace: Workspace, steps: Sequence[Step], tonight: Tonight | None = None) -> dg.Definitions:
    """With `tonight`, for a run in this process that already holds the lock."""
    settings = load_settings(workspace.raw)
    job = dg.define_asset_job(
        JOB,
        dg.AssetSelection.all() | dg.AssetSelection.all_asset_checks(),
        description="Takes in new, late, changed and deleted files, and publishes what follows from them.",
    )
    hour, minute = map(int, settings.nightly.time.split(":"))

    @dg.schedule(job=job, cron_schedule=f"{minute} {hour} * * *", execution_timezone=settings.zone)
    def every_night(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        """Runs at `nightly.time` in `timezone`. With nothing new, it only checks that input keeps arriving."""
        if is_done(workspace, night_digest(list_files(workspace.raw), load_settings(workspace.raw)), context.instance):
            return dg.RunRequest(asset_selection=[], asset_check_keys=[dg.AssetCheckKey(raw_key("gps"), ARRIVAL_CHECK)])
        return dg.RunRequest()

    return dg.Definitions(
        assets=[
            *map(raw_spec, raw_paths(steps)),
            SERVICE_DAYS,
            *nightly_assets(steps, download_port(workspace.out, settings)),
        ],
        asset_checks=[arrival_check(workspace)],
        jobs=[job],
        schedules=[every_night],
        resources={"tonight": tonight or tonight_resource(workspace)},
        # A process per step would cost seconds in imports each, and forking can hang polars.
        executor=dg.in_process_executor,
    )
