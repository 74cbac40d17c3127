"""Writing checked tables into a step's draft."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import polars as pl
from dataframely.exc import SchemaError, ValidationError
from polars.io.plugins import register_io_source

from railcoast.pipeline.publish.ledger import Draft, Published
from railcoast.pipeline.storage import files_digest, replacing
from railcoast.pipeline.tables.base import Table

Chunk = TypeVar("Chunk")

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


def write_in_chunks(draft: Draft, table: type[Table], chunks: Iterable[pl.DataFrame]) -> None:
    """For a table that is too long to hold at once."""
    path = table.path(draft.folder)
    schema = table.write(table.create_empty(), path).schema
    metadata = {key: value for key, value in pl.read_parquet_metadata(path).items() if key != "ARROW:schema"}
    rows = register_io_source(lambda *_: map(table.conform, read_ahead(chunks)), schema=schema)
    with checking(table), replacing(path) as file:
        # Each night writes and reads the long tables anew. Snappy is a third quicker than zstd, and a sixth larger.
        rows.sink_parquet(file, metadata=metadata, compression="snappy")
    written = pl.scan_parquet(path, glob=False)
    # Each chunk was checked by itself.
    if (key := table.primary_key()) and _has_duplicates(written.select(key)):
        raise BrokenTableError(table.table_name(), f"two rows have the same {', '.join(key)}")
    _enter(draft, table, written.select(pl.len()).collect().item())


def joined(table: type[Table], parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return _as_one(list(parts) or [table.create_empty()])


def in_chunks(parts: Iterable[pl.DataFrame], rows: int = CHUNK_ROWS) -> Iterator[pl.DataFrame]:
    """Checking has a fixed cost, so short parts are joined until they have this many rows."""
    waiting: list[pl.DataFrame] = []
    for part in parts:
        waiting.append(part)
        if sum(map(len, waiting)) >= rows:
            yield _as_one(waiting)
            waiting = []
    if waiting:
        yield _as_one(waiting)


def read_ahead(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """The next chunk is read while this one is worked on, so that the cores need not wait for the disk."""
    remaining = iter(chunks)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, remaining, None)
        while (chunk := coming.result()) is not None:
            coming = reader.submit(next, remaining, None)
            yield chunk


def _as_one(parts: list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(parts, how="diagonal_relaxed", rechunk=True)


def _has_duplicates(keys: pl.LazyFrame) -> bool:
    """Only the rows whose hashes meet are held in memory."""
    hashed = pl.struct(pl.all()).hash()
    hashes = keys.select(hashed).collect(engine="streaming").to_series().sort()
    repeated = hashes.filter(hashes == hashes.shift())
    return len(repeated) > 0 and keys.filter(hashed.is_in(repeated.implode())).collect().is_duplicated().any()


def _enter(draft: Draft, table: type[Table], rows: int) -> None:
    draft.record.tables[table.table_name()] = Published(rows=rows, sha256=files_digest([table.path(draft.folder)]))
