"""A published table as an asset: its description, its checks, and what the UI shows of it."""

from collections.abc import Iterable, Iterator
from typing import Any

import dagster as dg
import polars as pl

from railcoast.assets.inputs import warning
from railcoast.assets.tonight import Tonight
from railcoast.downloads import FIXES_ARCHIVE, link
from railcoast.manual.tables import type_name
from railcoast.pipeline.publish.checks import CHECKS
from railcoast.pipeline.report.thumbnails import thumbnail
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.runs import Fixes

SCHEMA_CHECK = "matches_its_schema"
PREVIEW_ROWS = 5


def table_key(table: type[Table]) -> dg.AssetKey:
    return dg.AssetKey(table.table_name())


def table_spec(table: type[Table], group: str, deps: Iterable[dg.AssetKey], port: int) -> dg.AssetSpec:
    columns = [
        dg.TableColumn(name, type_name(column.dtype), column.description) for name, column in table.columns().items()
    ]
    return dg.AssetSpec(
        table_key(table),
        description=f"{table.summary()}\n\n[Download {_file_name(table)}]({link(port, _file_name(table))})",
        group_name=group,
        deps=list(deps),
        kinds={"polars", "parquet"},
        metadata={"download": _download(table, port), "dagster/column_schema": dg.TableSchema(columns)},
    )


def check_specs(table: type[Table]) -> Iterator[dg.AssetCheckSpec]:
    description = "Columns, types, ranges and rules are as declared. A table that breaks them is not published."
    yield dg.AssetCheckSpec(SCHEMA_CHECK, asset=table_key(table), description=description)
    for check in CHECKS:
        if check.table is table:
            yield dg.AssetCheckSpec(check.name, asset=table_key(table), description=check.faults.__doc__)


def materialization(table: type[Table], tonight: Tonight) -> dg.MaterializeResult[None]:
    inputs, published = tonight.night.inputs, tonight.night.ledger.tables.get(table.table_name())
    if not published:
        return dg.MaterializeResult(asset_key=table_key(table), metadata={"note": "Its input is gone, and so is it."})
    metadata: dict[str, Any] = {
        "download": _download(table, tonight.port),
        "dagster/row_count": published.rows,
        "preview": _preview(_scan(table, inputs).head(PREVIEW_ROWS).collect()),
    }
    if picture := thumbnail(table, inputs):
        metadata["picture"] = dg.MetadataValue.md(f"![{table.table_name()}]({picture})")
    return dg.MaterializeResult(
        asset_key=table_key(table), metadata=metadata, data_version=dg.DataVersion(published.sha256[:16])
    )


def check_result(table: type[Table], name: str, tonight: Tonight) -> dg.AssetCheckResult:
    inputs = tonight.night.inputs
    if table.table_name() not in tonight.night.ledger.tables:
        return warning(["The table is not published."], asset_key=table_key(table), check_name=name)
    if name == SCHEMA_CHECK:
        declared = pl.Schema({name: column.dtype for name, column in table.columns().items()})
        as_declared = _scan(table, inputs).collect_schema() == declared
        return schema_result(table.table_name(), None if as_declared else "The file has other columns.")
    check = next(check for check in CHECKS if check.name == name)
    return warning(check.faults(_scan(table, inputs), inputs), asset_key=table_key(table), check_name=name)


def schema_result(table: str, fault: str | None) -> dg.AssetCheckResult:
    metadata = {"faults": dg.MetadataValue.text(fault)} if fault else {}
    return dg.AssetCheckResult(asset_key=table, check_name=SCHEMA_CHECK, passed=not fault, metadata=metadata)


def _scan(table: type[Table], inputs: Inputs) -> pl.LazyFrame:
    if table is Fixes:
        return pl.scan_parquet(min((inputs.out / Fixes.table_name()).glob("*.parquet")), glob=False)
    return inputs.scan(table)


def _file_name(table: type[Table]) -> str:
    return FIXES_ARCHIVE if table is Fixes else f"{table.table_name()}.parquet"


def _download(table: type[Table], port: int) -> dg.UrlMetadataValue:
    return dg.MetadataValue.url(link(port, _file_name(table)))


def _preview(rows: pl.DataFrame) -> dg.TableMetadataValue:
    """As a table of plain text, since markdown would act on whatever a station is called."""

    def cell(value: object) -> str:
        return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)

    return dg.MetadataValue.table(
        [dg.TableRecord({name: cell(value) for name, value in row.items()}) for row in rows.iter_rows(named=True)],
        schema=dg.TableSchema([dg.TableColumn(name) for name in rows.columns]),
    )
