"""A published table as an asset: its description, its checks, and what the UI shows of it."""

from collections.abc import Iterable, Iterator
from typing import Any

import dagster as dg
import polars as pl

from railcoast.assets.checks import SCHEMA_CHECK, schema_result, warning
from railcoast.assets.column_lineage import column_lineage
from railcoast.assets.figures import figures
from railcoast.assets.io_manager import IO_MANAGER
from railcoast.assets.keys import Source, asset_key
from railcoast.downloads import FIXES_ARCHIVE, download_port, link
from railcoast.manual.tables import type_name
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.publish.checks import CHECKS
from railcoast.pipeline.report.thumbnails import thumbnail
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.exports import Exports
from railcoast.pipeline.tables.runs import Fixes

REPORT = dg.AssetKey("report")
REPORT_PAGE = "report/index.html"
PREVIEW_ROWS = 5


def table_spec(table: type[Table], group: str, deps: Iterable[Source]) -> dg.AssetSpec:
    columns = [
        dg.TableColumn(name, type_name(column.dtype), column.description) for name, column in table.columns().items()
    ]
    return dg.AssetSpec(
        asset_key(table),
        description=table.summary(),
        group_name=group,
        deps=list(map(asset_key, deps)),
        kinds={"polars", "parquet"},
        metadata={"dagster/column_schema": dg.TableSchema(columns), **column_lineage(table)},
    ).with_io_manager_key(IO_MANAGER)


def with_links(spec: dg.AssetSpec, port: int) -> dg.AssetSpec:
    """The port of the downloads follows from the out folder, which is not known when an asset is declared."""
    if spec.key == REPORT:
        label, text, url = "open", "Open the report", link(port, REPORT_PAGE)
    else:
        file = _file_name(spec.key.to_user_string())
        label, text, url = "download", f"Download {file}", link(port, file)
    described = spec.replace_attributes(description=f"{spec.description}\n\n[{text}]({url})")
    return described.merge_attributes(metadata={label: dg.MetadataValue.url(url)})


def check_specs(table: type[Table]) -> Iterator[dg.AssetCheckSpec]:
    description = "Columns, types, ranges and rules are as declared. A table that breaks them is not published."
    yield dg.AssetCheckSpec(SCHEMA_CHECK, asset=asset_key(table), description=description)
    for check in CHECKS:
        if check.table is table:
            yield dg.AssetCheckSpec(check.name, asset=asset_key(table), description=check.faults.__doc__)


def materialization(table: type[Table], night: Night, context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    # Given with the result, the metadata would be stored twice: also as that of the step's output.
    context.add_asset_metadata(published_metadata(table, night), asset_key(table))
    published = night.ledger.tables.get(table.table_name())
    version = dg.DataVersion(published.sha256[:16]) if published else None
    return dg.MaterializeResult(asset_key=asset_key(table), data_version=version)


def published_metadata(table: type[Table], night: Night) -> dict[str, Any]:
    published = night.ledger.tables.get(table.table_name())
    if not published:
        return {"note": "Removed, since its input is gone."}
    metadata: dict[str, Any] = {
        "download": _url(night, _file_name(table.table_name())),
        "dagster/row_count": published.rows,
        "preview": _preview(_scan(table, night.inputs).head(PREVIEW_ROWS).collect()),
        **figures(table, night.inputs),
        **column_lineage(table),
    }
    if table is Exports:
        archives = night.inputs.scan(Exports).select("simulator", "archive").drop_nulls().collect()
        metadata |= {f"download for {simulator}": _url(night, archive) for simulator, archive in archives.iter_rows()}
    if picture := thumbnail(table, night.inputs):
        metadata["picture"] = dg.MetadataValue.md(f"![{table.table_name()}]({picture})")
    return metadata


def report_links(night: Night) -> dict[str, dg.UrlMetadataValue]:
    return {"open": _url(night, REPORT_PAGE), "manifest": _url(night, "manifest.json")}


def check_result(table: type[Table], name: str, night: Night) -> dg.AssetCheckResult:
    if table.table_name() not in night.ledger.tables:
        return warning(["The table is not published."], asset_key=asset_key(table), check_name=name)
    rows = _scan(table, night.inputs)
    if name == SCHEMA_CHECK:
        declared = pl.Schema({name: column.dtype for name, column in table.columns().items()})
        as_declared = rows.collect_schema() == declared
        return schema_result(table.table_name(), None if as_declared else "The file has other columns.")
    check = next(check for check in CHECKS if check.name == name)
    return warning(check.faults(rows, night.inputs), asset_key=asset_key(table), check_name=name)


def _scan(table: type[Table], inputs: Inputs) -> pl.LazyFrame:
    if table is Fixes:
        return pl.scan_parquet(min((inputs.out / Fixes.table_name()).glob("*.parquet")), glob=False)
    return inputs.scan(table)


def _file_name(table: str) -> str:
    return FIXES_ARCHIVE if table == Fixes.table_name() else f"{table}.parquet"


def _url(night: Night, name: str) -> dg.UrlMetadataValue:
    return dg.MetadataValue.url(link(download_port(night.workspace.out, night.settings), name))


def _preview(rows: pl.DataFrame) -> dg.TableMetadataValue:
    """As a table of plain text, since markdown would act on whatever a station is called."""

    def cell(value: object) -> str:
        return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)

    return dg.MetadataValue.table(
        [dg.TableRecord({name: cell(value) for name, value in row.items()}) for row in rows.iter_rows(named=True)],
        schema=dg.TableSchema([dg.TableColumn(name) for name in rows.columns]),
    )
