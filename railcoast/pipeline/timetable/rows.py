"""A planner's small tables, row by row: read with errors that name the row, and made into published tables."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.readers.table import Field
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.timetable.files import check_spelling, read_checked

ANY_AMOUNT = (0, 1e9)


@dataclass(frozen=True)
class Row:
    path: Path
    values: Mapping[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    def given(self, columns: Iterable[str]) -> dict[str, Any]:
        return {column: self[column] for column in columns if self[column] is not None}

    def one_of(self, column: str, known: Collection[str], any_case: bool = False) -> str:
        value: str = self[column].lower() if any_case else self[column]
        if value not in known:
            raise self.error(f"`{column}` cannot be {self[column]!r}", f"The nearest is {nearest(value, known)!r}")
        return value

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(self.path, cause, remedy, f"row {self['row']}")


def read_rows(
    path: Path,
    fields: Sequence[Field],
    key: int,
    limit: int,
    ranges: Mapping[str, tuple[float, float]],
    needed: bool = True,
    known: Collection[str] = (),
) -> list[Row]:
    """At most `limit` rows, of which no two share the first `key` fields. Numbers lie in `ranges`, or are positive.

    With `known`, all those fields hold names of that one kind.
    """
    table = read_checked(path, fields, limit, needed)
    names = [field.name for field in fields[:key] if field.kind == "text"]
    for columns in [names] if known else [[name] for name in names]:
        check_spelling(path, table, *columns, known=known)
    numeric = [field.name for field in fields if field.kind in ("number", "integer")]
    rows: dict[tuple[Any, ...], Row] = {}
    for values in table.to_dicts():
        row = Row(path, values)
        for column, value in row.given(numeric).items():
            low, high = ranges.get(column, ANY_AMOUNT)
            if not low <= value <= high:
                raise row.error(f"`{column}` is {value:g}", f"Give a number from {low:,g} to {high:,.0f}")
        identity = tuple(row[field.name] for field in fields[:key])
        if identity in rows:
            raise row.error(f"{', '.join(map(repr, identity))} is in row {rows[identity]['row']} too", "Keep one row")
        rows[identity] = row
    return list(rows.values())


def to_table(table: type[Table], rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    """The table's columns, taken from rows that may hold more or fewer."""
    schema = table.create_empty().schema
    return table.conform(pl.DataFrame({name: [row.get(name) for row in rows] for name in schema}, schema, strict=False))
