"""The night's stages as assets. A stage publishes its tables together, so each is one step of a Dagster run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import dagster as dg

from railcoast.assets.days import SERVICE_DAYS, record_days
from railcoast.assets.inputs import DESCRIPTIONS, observation, raw_key
from railcoast.assets.tables import (
    SCHEMA_CHECK,
    check_result,
    check_specs,
    materialization,
    schema_result,
    table_key,
    table_spec,
)
from railcoast.assets.tonight import Tonight
from railcoast.downloads import link
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.batches import BATCH_TABLES
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.publish.writing import BrokenTableError
from railcoast.pipeline.report.site import READS
from railcoast.pipeline.step import Step
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.routes import Stations

Publish = Callable[[Night, dg.AssetExecutionContext], None]


def nightly_assets(steps: Sequence[Step], port: int) -> list[dg.AssetsDefinition]:
    def stations(night: Night, context: dg.AssetExecutionContext) -> None:
        for path in raw_paths(steps):
            context.log_event(observation(path, night.listing))
        night.publish_stations()

    def runs(night: Night, context: dg.AssetExecutionContext) -> None:
        record_days(night.cut, context)
        night.publish_runs()

    def derived(step: Step) -> dg.AssetsDefinition:
        deps = [*map(table_key, step.reads), *map(raw_key, step.raw_paths)]
        return _stage(step.name, step.group, step.writes, deps, port, lambda night, _: night.publish_step(step))

    found_in = map(raw_key, ("gps", "stations.csv", "gtfs", "settings.toml"))
    cut_with = [SERVICE_DAYS.key, table_key(Stations), *map(raw_key, ("rolling_stock.csv", "tracks", "floors"))]
    met_in = [SERVICE_DAYS.key, table_key(BATCH_TABLES[0]), *(table_key(s.writes[0]) for s in steps if s.raw_paths)]
    return [
        _stage("stations", "ingest", [Stations], found_in, port, stations),
        _stage("runs", "runs", BATCH_TABLES, cut_with, port, runs),
        *map(derived, steps),
        _stage("input_problems", "report", [InputProblems], met_in, port, lambda night, _: night.publish_problems()),
        _report({*READS, *(step.writes[0] for step in steps)}, port),
    ]


def raw_paths(steps: Sequence[Step]) -> list[str]:
    paths = [*DESCRIPTIONS, *(path.removesuffix(".zip") for step in steps for path in step.raw_paths)]
    return list(dict.fromkeys(paths))


def _stage(
    name: str, group: str, tables: Sequence[type[Table]], deps: Iterable[dg.AssetKey], port: int, publish: Publish
) -> dg.AssetsDefinition:
    upstream = list(dict.fromkeys(deps))

    @dg.multi_asset(
        name=name,
        specs=[table_spec(table, group, upstream, port) for table in tables],
        check_specs=[spec for table in tables for spec in check_specs(table)],
        can_subset=True,
    )
    def stage(context: dg.AssetExecutionContext, tonight: dg.ResourceParam[Tonight]) -> Iterator[Any]:
        checks = sorted(context.selected_asset_check_keys)
        with _reporting_errors(tonight):
            try:
                if context.selected_asset_keys:
                    publish(tonight.night, context)
            except BrokenTableError as error:
                if dg.AssetCheckKey(dg.AssetKey(error.table), SCHEMA_CHECK) in checks:
                    yield schema_result(error.table, error.reason)
                raise
            for table in tables:
                if table_key(table) in context.selected_asset_keys:
                    yield materialization(table, tonight)
                yield from (
                    check_result(table, key.name, tonight) for key in checks if key.asset_key == table_key(table)
                )

    return stage


def _report(tables: Iterable[type[Table]], port: int) -> dg.AssetsDefinition:
    def links(port: int) -> dict[str, dg.UrlMetadataValue]:
        names = {"open": "report/index.html", "manifest": "manifest.json"}
        return {label: dg.MetadataValue.url(link(port, name)) for label, name in names.items()}

    @dg.asset(
        description="Pages with the night's findings, and every table as parquet and CSV. They also open from disk."
        f"\n\n[Open the report]({links(port)['open'].url})",
        group_name="report",
        deps=sorted(map(table_key, tables)),
        kinds={"plotly"},
        metadata=links(port),
    )
    def report(tonight: dg.ResourceParam[Tonight]) -> dg.MaterializeResult[None]:
        with _reporting_errors(tonight):
            tonight.night.publish_report()
        return dg.MaterializeResult(metadata=links(tonight.port))

    return report


@contextmanager
def _reporting_errors(tonight: Tonight) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        tonight.errors.append(error)
        if isinstance(error, InputError):
            raise dg.Failure(str(error)) from None
        raise
