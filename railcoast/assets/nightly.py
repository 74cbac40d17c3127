"""The assets, job and schedule of one raw folder and its out folder."""

import os
from pathlib import Path

import dagster as dg

from railcoast.assets import classify, filter, fit, ingest, report, runs, simulate, timetable, traffic
from railcoast.assets.history import is_published
from railcoast.assets.io_manager import IO_MANAGER, published_tables
from railcoast.assets.job import nightly_job
from railcoast.assets.raw import ARRIVAL_CHECK, input_keeps_arriving, specs_read_by
from railcoast.assets.resource import Railcoast
from railcoast.assets.tables import with_links
from railcoast.downloads import download_port, serve_in_background
from railcoast.pipeline.settings.load import usable_settings
from railcoast.pipeline.workspace import Workspace


def definitions(raw: Path | str = "data/raw", out: Path | str = "data/processed") -> dg.Definitions:
    """railcoast's assets, checks, job and schedule, to merge into a Dagster project with `Definitions.merge`.

    An asset of that project can take a published table as an input, as a `pl.DataFrame` or a `pl.LazyFrame`.
    Bad input does not stop the definitions from loading: it fails the run, with its cause.
    """
    workspace = Workspace.unchecked(raw, out)
    if os.environ.get("DAGSTER_IS_DEV_CLI"):
        serve_in_background(workspace.out, download_port(workspace.out, usable_settings(workspace.raw)))
    return definitions_with(workspace, timetable.tools_as_loaded(workspace.raw))


def definitions_with(workspace: Workspace, tools: list[dg.AssetsDefinition]) -> dg.Definitions:
    """`tools` are the timetable tools to include."""
    settings = usable_settings(workspace.raw)
    port = download_port(workspace.out, settings)
    tables = [*_assets_in(ingest, runs, filter, classify, fit, traffic, simulate), *tools]
    assets = [*tables, *report.assets_after(tables)]
    job = nightly_job(dg.AssetSelection.assets(*assets) | dg.AssetSelection.checks(ARRIVAL_CHECK))
    hour, minute = map(int, settings.nightly.time.split(":"))

    @dg.schedule(job=job, cron_schedule=f"{minute} {hour} * * *", execution_timezone=settings.zone)
    def every_night(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        """Runs at `nightly.time` in `timezone`. With nothing new, it only checks that input keeps arriving."""
        if is_published(workspace, context.instance):
            return dg.RunRequest(asset_selection=[], asset_check_keys=[ARRIVAL_CHECK])
        return dg.RunRequest()

    linked = [asset.map_asset_specs(lambda spec: with_links(spec, port)) for asset in assets]
    railcoast = Railcoast(raw=str(workspace.raw), out=str(workspace.out))
    return dg.Definitions(
        assets=[*specs_read_by(assets), ingest.service_days, *linked],
        asset_checks=[input_keeps_arriving],
        jobs=[job],
        schedules=[every_night],
        resources={"railcoast": railcoast, IO_MANAGER: published_tables},
    )


def _assets_in(*modules: object) -> list[dg.AssetsDefinition]:
    return [value for module in modules for value in vars(module).values() if isinstance(value, dg.AssetsDefinition)]
