"""The decorators that make Dagster assets of the functions that publish tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from railcoast.assets.checks import SCHEMA_CHECK, schema_result
from railcoast.assets.job import JOB
from railcoast.assets.keys import Source, asset_key
from railcoast.assets.resource import Railcoast
from railcoast.assets.tables import check_result, check_specs, materialization, published_metadata, table_spec
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.publish.writing import BrokenTableError
from railcoast.pipeline.step import Inputs, Step, Tables
from railcoast.pipeline.tables.base import Table

Lineage = Mapping[type[Table], Sequence[Source]]
"""Each table, with the tables and raw files that it is directly derived from."""
Publish = Callable[[Night, dg.AssetExecutionContext], None]

STEPS: dict[str, Step] = {}
"""By name, the step behind each asset that `table_asset` or `table_assets` has made."""


def table_asset(
    table: type[Table], group: str, deps: Sequence[Source]
) -> Callable[[Callable[[Inputs], pl.DataFrame]], dg.AssetsDefinition]:
    """For a function that derives one table. It may read its `deps`, and whatever lies upstream of them."""

    def decorate(compute: Callable[[Inputs], pl.DataFrame]) -> dg.AssetsDefinition:
        return _derived(compute.__name__, group, {table: deps}, lambda inputs: {table: compute(inputs)})

    return decorate


def table_assets(
    lineage: Lineage, group: str, has_input: Callable[[Path], bool] | None = None, files: str | None = None
) -> Callable[[Callable[[Inputs], Tables]], dg.AssetsDefinition]:
    """For a function that derives several tables at once. See `Step` for `has_input` and `files`."""
    return lambda compute: _derived(compute.__name__, group, lineage, compute, has_input=has_input, files=files)


def night_assets(**groups: Lineage) -> Callable[[Publish], dg.AssetsDefinition]:
    """For a function that has the night publish tables from its cached units of work."""
    return lambda publish: _multi_asset(publish.__name__, groups, publish)


def step_of(asset: dg.AssetsDefinition) -> Step:
    return STEPS[asset.op.name]


def log_materializations(tables: Sequence[type[Table]], night: Night, context: dg.AssetExecutionContext) -> None:
    """Tell Dagster of tables that were published though this run did not ask for them."""
    for table in tables:
        context.log_event(dg.AssetMaterialization(asset_key(table), metadata=published_metadata(table, night)))


def _derived(
    name: str, group: str, lineage: Lineage, compute: Callable[[Inputs], Tables], **options: Any
) -> dg.AssetsDefinition:
    sources = dict.fromkeys(source for deps in lineage.values() for source in deps if source not in lineage)
    reads = tuple(source for source in sources if not isinstance(source, dg.AssetKey))
    step = STEPS[name] = Step(name, compute, tuple(lineage), reads, reads_raw=len(reads) < len(sources), **options)
    return _multi_asset(name, {group: lineage}, lambda night, _: night.publish_step(step))


def _multi_asset(name: str, groups: Mapping[str, Lineage], publish: Publish) -> dg.AssetsDefinition:
    tables = [table for lineage in groups.values() for table in lineage]

    @dg.multi_asset(
        name=name,
        specs=[table_spec(table, group, deps) for group, lineage in groups.items() for table, deps in lineage.items()],
        check_specs=[spec for table in tables for spec in check_specs(table)],
        can_subset=True,
    )
    def assets(context: dg.AssetExecutionContext, railcoast: Railcoast) -> Iterator[Any]:
        with railcoast.recording_errors():
            night = railcoast.night()
            try:
                if context.selected_asset_keys:
                    publish(night, context)
            except BrokenTableError as error:
                if dg.AssetCheckKey(dg.AssetKey(error.table), SCHEMA_CHECK) in context.selected_asset_check_keys:
                    yield schema_result(error.table, error.reason)
                raise
            night.work_ahead(_steps_of(context.run))
            yield from _results(tables, name in night.steps_published, night, context)

    return assets


def _steps_of(run: dg.DagsterRun) -> list[Step]:
    """Those that are sure to get their turn in this process. Another job may give each step a process of its own."""
    if run.job_name != JOB or run.asset_selection or run.op_selection:
        return []
    chosen = run.step_keys_to_execute or STEPS
    return [step for name, step in STEPS.items() if name in chosen]


def _results(
    tables: Sequence[type[Table]], changed: bool, night: Night, context: dg.AssetExecutionContext
) -> Iterator[Any]:
    if context.selected_asset_keys:
        context.log.info(_summary(tables, changed, night))
    checks = sorted(context.selected_asset_check_keys)
    for table in tables:
        if asset_key(table) in context.selected_asset_keys:
            yield materialization(table, night, context)
        elif changed:  # a step publishes its tables together, also when only one was asked for
            log_materializations([table], night, context)
        yield from (check_result(table, key.name, night) for key in checks if key.asset_key == asset_key(table))


def _summary(tables: Sequence[type[Table]], changed: bool, night: Night) -> str:
    names = [table.table_name() for table in tables]
    published = night.ledger.tables
    if not all(name in published for name in names):
        return f"Removed {', '.join(names)}: the raw folder no longer has their input."
    if not changed:
        return f"Already up to date: {', '.join(names)}."
    return f"Published {', '.join(f'{name} ({published[name].rows:,} rows)' for name in names)}."
