"""Writing checked tables into a stage's draft."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import polars as pl
from dataframely.exc import SchemaError, ValidationError

from railcoast.pipeline.publish.ledger import Draft, Published
from railcoast.pipeline.storage import files_digest, replacing
from railcoast.pipeline.tables.base import Table

CHUNK_ROWS = 250_000


class BrokenTableError(Exception):
    """A result that breaks its table's schema, and so is not published."""

    def __init__(self, table: str, reason: str) -> None:
        super().__init__(table, reason)
        self.table, self.reason = table, reason

    def __str__(self) -> str:
        return f"`{self.table}` breaks its schema: {self.reason}"


@contextmanager
def checking(table: type[Table]) -> Iterator[None]:
    try:
        yield
    except (SchemaError, ValidationError) as error:
        raise BrokenTableError(table.table_name(), str(error)) from error


def write_tables(draft: Draft, tables: Mapping[type[Table], pl.DataFrame]) -> None:
    for table, frame in tables.items():
        with checking(table):
            _enter(draft, table, table.publish(frame, draft.folder).height)


def write_in_chunks(draft: Draft, table: type[Table], parts: Iterable[pl.DataFrame]) -> None:
    """For a table that is too long to hold at once."""
    from pyarrow.parquet import ParquetWriter

    path = table.path(draft.folder)
    schema = table.write(table.create_empty(), path).to_arrow().schema
    metadata = {key: value for key, value in pl.read_parquet_metadata(path).items() if key != "ARROW:schema"}
    # A dictionary halves the speed of writing measured numbers, and saves no room on them.
    texts = [name for name, column in table.columns().items() if column.dtype == pl.String]
    rows = 0
    with (
        checking(table),
        replacing(path) as file,
        ParquetWriter(file, schema.with_metadata(metadata), compression="zstd", use_dictionary=texts) as writer,
    ):
        for chunk in _chunks(table, parts):
            writer.write_table(table.conform(chunk).to_arrow())
            rows += chunk.height
    _enter(draft, table, rows)


def joined(table: type[Table], parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(list(parts) or [table.create_empty()], how="diagonal_relaxed", rechunk=True)


def _chunks(table: type[Table], parts: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Checking has a fixed cost, so short parts are joined."""
    waiting: list[pl.DataFrame] = []
    rows = 0
    for part in parts:
        waiting.append(part)
        rows += part.height
        if rows >= CHUNK_ROWS:
            yield joined(table, waiting)
            waiting, rows = [], 0
    if rows:
        yield joined(table, waiting)


def _enter(draft: Draft, table: type[Table], rows: int) -> None:
    draft.record.tables[table.table_name()] = Published(rows=rows, sha256=files_digest([table.path(draft.folder)]))
