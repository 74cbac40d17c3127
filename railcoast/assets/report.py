"""Report: the problems met in the input, and the pages. Both come after whichever other assets a raw folder has."""

from collections.abc import Iterable, Sequence

import dagster as dg

from railcoast.assets.ingest import service_days
from railcoast.assets.resource import Railcoast
from railcoast.assets.steps import STEPS, log_materializations, night_assets
from railcoast.assets.tables import REPORT, report_links
from railcoast.assets.timetable import TOOLS
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.step import Step
from railcoast.pipeline.tables.inputs import InputProblems


def assets_after(assets: Sequence[dg.AssetsDefinition]) -> list[dg.AssetsDefinition]:
    names = {asset.op.name for asset in assets}
    reading_files = [step.writes[0] for name, step in STEPS.items() if name in names and step.reads_raw]

    @night_assets(report={InputProblems: [service_days.key, *reading_files]})
    def input_problems(night: Night, context: dg.AssetExecutionContext) -> None:
        night.publish_problems()

    @dg.asset(
        key=REPORT,
        description="Pages with the night's findings, and every table as parquet and CSV. They also open from disk.",
        group_name="report",
        deps=_last_of([*assets, input_problems]),
        kinds={"plotly"},
    )
    def report(context: dg.AssetExecutionContext, railcoast: Railcoast) -> dg.MaterializeResult[None]:
        with railcoast.recording_errors():
            night = railcoast.night()
            _publish_without_assets([STEPS[name] for name in sorted(TOOLS.keys() - names)], night, context)
            night.publish_report()
        context.log.info(f"The report is in {night.workspace.report}")
        return dg.MaterializeResult(metadata=report_links(night))

    return [input_problems, report]


def _publish_without_assets(tools: Iterable[Step], night: Night, context: dg.AssetExecutionContext) -> None:
    """For a tool whose input came or went since the definitions were loaded. Only the report follows all it reads."""
    for tool in tools:
        night.publish_step(tool)
        if tool.name in night.steps_published:
            night.publish_problems()
            log_materializations([*tool.writes, InputProblems], night, context)


def _last_of(assets: Sequence[dg.AssetsDefinition]) -> list[dg.AssetKey]:
    """The report offers every table. It names those from which nothing else is derived, and so follows them all."""
    specs = [spec for asset in assets for spec in asset.specs]
    upstream = {dep.asset_key for spec in specs for dep in spec.deps}
    return sorted(spec.key for spec in specs if spec.key not in upstream)
