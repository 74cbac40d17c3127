"""A table that a user supplies, however it was saved. Any bad cell is an error that names it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Literal

import polars as pl

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.readers.cells import is_blank, to_flags, to_numbers, to_text, trimmed
from railcoast.pipeline.readers.detect import read_sheet
from railcoast.pipeline.readers.files import Content, unpack
from railcoast.pipeline.readers.sheet import Sheet, Understood, Wanted, plain_name
from railcoast.pipeline.readers.times import UTC, no_zone, parse_times, to_utc

Kind = Literal["text", "number", "integer", "flag", "time"]

_TYPES = {"text": pl.String(), "number": pl.Float64(), "integer": pl.Int64(), "flag": pl.Boolean(), "time": UTC}
_EXPECTED = {
    "number": ("a number", "Write it as in 12.5, without a unit"),
    "integer": ("a whole number", "Write it as in 12, without a unit"),
    "flag": ("yes or no", "Write yes or no"),
    "time": ("a date and time that exists", "Write it as in 2024-03-04 05:00:00"),
}
_UNIT = re.compile(r"[(\[].*[)\]]|-|%|‰|°|deg(rees)?|k?m|km/[hu]|m/s[2²]?|s|min|h|kg|t|k?n|k?w|utc|text", re.IGNORECASE)
_TOTALS = ("total", "totals", "totaal", "grandtotal", "eindtotaal")


@dataclass(frozen=True)
class Field:
    """One column. A required one must be there, with a value in every row."""

    name: str
    kind: Kind
    required: bool = True
    aliases: tuple[str, ...] = ()


def read_table(
    path: Path | Content,
    fields: Sequence[Field],
    *,
    timezone: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """The fields as typed columns, and `row`, the line in the file. Times without a zone are in `timezone`."""
    content = path if isinstance(path, Content) else _only_content(path)
    source = content.source
    sheet, columns = _open(content, fields, encoding)
    numeric = {f.name: columns[f.name] for f in fields if f.name in columns and f.kind in ("number", "integer")}
    numbers = to_numbers(sheet, numeric, source, small=("lat", "lon"))
    table = []
    for field in fields:
        if field.name not in columns:
            table.append(pl.Series(field.name, dtype=_TYPES[field.kind]).extend_constant(None, len(sheet.rows)))
            continue
        cells = sheet.cells[columns[field.name]]
        if field.kind == "time":
            values = read_moments(cells, sheet.rows, source, timezone, date_order)
        elif field.name in numbers:
            values = numbers[field.name]
            is_fit = values.is_finite() & ((values == values.round()) | (field.kind == "number"))
            values = values.set(~is_fit.fill_null(True), None).cast(_TYPES[field.kind], strict=False)
        else:
            values = to_text(cells) if field.kind == "text" else to_flags(cells)
        _refuse_gaps(field, cells, values, sheet.rows, source)
        table.append(values.alias(field.name))
    return pl.DataFrame([*table, sheet.rows])


def describe_table(content: Content, fields: Sequence[Field], encoding: str | None) -> Understood:
    """How `read_table` takes the file."""
    sheet, columns = _open(content, fields, encoding)
    ignored = tuple(name for name in sheet.cells.columns if name not in columns.values())
    return Understood(sheet.format, tuple(columns.items()), ignored)


def _open(content: Content, fields: Sequence[Field], encoding: str | None) -> tuple[Sheet, dict[str, str]]:
    names = {field.name: (field.name, *field.aliases) for field in fields}
    wanted = Wanted(names, [field.name for field in fields if field.required], encoding=encoding)
    sheet = read_sheet(content, wanted)
    columns = find_columns(sheet, wanted, content.source)
    return _data_rows(sheet, content.source), columns


def empty_table(fields: Sequence[Field]) -> pl.DataFrame:
    return pl.DataFrame(schema={**{field.name: _TYPES[field.kind] for field in fields}, "row": pl.UInt32})


def _only_content(path: Path) -> Content:
    contents = list(islice(unpack(Path(path)), 2))
    if len(contents) != 1:
        raise InputError(path, "the archive does not hold exactly one file", "Unpack it, and give the one table")
    return contents[0]


def find_columns(sheet: Sheet, wanted: Wanted, source: str, remedy: str = "Name it so") -> dict[str, str]:
    """The column of each role. Raises if a required one is absent, or if two different columns have one name."""
    names = sheet.cells.columns
    # Of `speed_kmh` and `speed_ms`, the one with values is meant.
    filled = wanted.match(column.name for column in sheet.cells if column.null_count() < len(column))
    columns = wanted.match(names) | filled
    if absent := [role for role in wanted.required if role not in columns]:
        shown = ", ".join(repr(name[:30]) for name in names[:20]) or "no names"
        spare = [name for name in names if name not in columns.values()]
        hint = f" (is it {nearest(absent[0], spare)[:30]!r}?)" if spare and columns else ""
        raise InputError(source, f"there is no column `{absent[0]}`{hint}; the header has {shown}", remedy)
    for name in columns.values():
        twins = (other for other in names if other != name and plain_name(other) == plain_name(name))
        if any(not sheet.cells[twin].equals(sheet.cells[name]) for twin in twins):
            raise InputError(source, f"two different columns are called `{name.strip()}`", "Rename or remove one")
    return columns


def refuse_rows(table: pl.DataFrame, wrong: pl.Expr, source: Path | str, cause: str, remedy: str) -> None:
    """Raise for the first row where `wrong` holds. `cause` may quote its cells, as in "{station} is repeated"."""
    for row in table.filter(wrong).head(1).to_dicts():
        raise InputError(source, cause.format(**row), remedy, f"row {row['row']}")


def empty_rows(cells: pl.DataFrame) -> pl.Series:
    empty = pl.repeat(True, cells.height, eager=True)
    for column in cells:
        empty &= trimmed(column).fill_null("") == ""
        if not empty.any():
            break
    return empty


def _data_rows(sheet: Sheet, source: str) -> Sheet:
    """Without empty rows, a row of units under the header, and a row of totals or a code fence at the end."""
    keep = ~empty_rows(sheet.cells)
    for kind, cause, remedy in (
        ("extra_fields", "there are more cells than column names", "Put quotes round cells that hold the separator"),
        ("broken_record", "the record is damaged", "Mend or remove it"),
    ):
        if kind in sheet.faults and sheet.faults[kind].any():
            raise InputError(source, cause, remedy, f"row {sheet.rows[int(sheet.faults[kind].argmax())]}")
    filled = keep.arg_true()
    if len(filled) > 1:
        first, last = ([str(c).strip() for c in sheet.cells.row(filled[at]) if c not in (None, "")] for at in (0, -1))
        if all(_UNIT.fullmatch(cell) for cell in first if cell):
            keep[filled[0]] = False
        if plain_name(last[0]) in _TOTALS or last[0] == "```":
            keep[filled[-1]] = False
    return replace(sheet, cells=sheet.cells.filter(keep), rows=sheet.rows.filter(keep), faults={})


def read_moments(cells: pl.Series, rows: pl.Series, source: str, zone: str | None, date_order: str | None) -> pl.Series:
    """Times in UTC. One in the hour that autumn repeats is taken as the first of the two."""
    times = parse_times(cells, source, date_order)
    moments = times.moments
    if times.clock is not None and times.clock.count():
        if not zone:
            raise no_zone(source, cells.name, cells.filter(times.clock.is_not_null())[0])
        moments = moments.fill_null(to_utc(times.clock, zone))
    _refuse_gaps(Field(cells.name, "time", required=False), cells, moments, rows, source)
    return moments


def _refuse_gaps(field: Field, cells: pl.Series, values: pl.Series, rows: pl.Series, source: str) -> None:
    if not values.has_nulls():
        return
    blank = values.is_null() if field.kind == "text" else is_blank(cells)
    if (unread := values.is_null() & ~blank).any():
        index = unread.arg_true()[0]
        expected, remedy = _EXPECTED[field.kind]
        cause = f"{str(cells[index])[:60]!r} in column `{cells.name}` is not {expected}"
        raise InputError(source, cause, remedy, f"row {rows[index]}")
    if field.required:
        where = f"row {rows[values.is_null().arg_true()[0]]}"
        raise InputError(source, f"column `{cells.name}` has no value", "Fill it in, or remove the row", where)
