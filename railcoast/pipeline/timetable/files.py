"""A planner's files: found however they are named, and refused where a slip would change the result unseen."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from unicodedata import normalize

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import is_clutter, unpack
from railcoast.pipeline.readers.sheet import Understood, plain_name
from railcoast.pipeline.readers.table import Field, describe_table, read_table

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".csv.csv", ".csv.txt", ".csv.gz")
MISSPELT_FROM = 0.8
"""How much a column must resemble one that is absent, to be taken for a slip."""


def entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not is_clutter(path.name)) if folder.is_dir() else []
    except OSError as error:
        raise InputError(folder, f"the folder cannot be opened ({error.strerror})", "Check its permissions") from None


def find(folder: Path, name: str) -> Path:
    """The file of this name in any letter case, a table also as a workbook. Where there is none, `folder / name`."""
    present = {path.name.lower(): path for path in sorted(entries(folder), key=lambda path: path.name == name)}
    stem = name.removesuffix(".csv")
    names = [name, f"{name}.txt"] if stem == name else [stem + ending for ending in TABLE_ENDINGS]
    return next((present[other.lower()] for other in names if other.lower() in present), folder / name)


def has_column(path: Path, name: str, others: Sequence[Field]) -> bool:
    """`others` are the columns that it may have instead, by which its header is found."""
    fields = [Field(name, "text", required=False), *(replace(field, required=False) for field in others)]
    return name in dict(_header(path, fields).columns)


def read_checked(path: Path, fields: Sequence[Field], limit: int, needed: bool = True) -> pl.DataFrame:
    """The table, as `read_table` gives it, of at most `limit` rows."""
    table = read_table(path, fields)
    check_size(path, table, limit, needed)
    if empty := {plain_name(field.name): field.name for field in fields if not table[field.name].count()}:
        header = _header(path, fields)
        absent = [plain for plain, name in empty.items() if name not in dict(header.columns)]
        for column in header.ignored:
            for meant in get_close_matches(plain_name(column), absent, n=1, cutoff=MISSPELT_FROM):
                remedy = f"Call it `{empty[meant]}`, in that unit; or give it a quite different name"
                raise InputError(path, f"the column {column.strip()!r} would be ignored", remedy)
    return table


def check_size(path: Path, table: pl.DataFrame, limit: int, needed: bool = True) -> None:
    if needed and table.is_empty():
        raise InputError(path, "there are no rows", "Add them under the header")
    if table.height > limit:
        raise InputError(path, f"there are {table.height:,} rows, and the limit is {limit:,}", "Split the network")


def check_spelling(path: Path, table: pl.DataFrame, *columns: str, known: Iterable[str] = ()) -> None:
    """No name in `columns` is another's, or a `known` one, but for letter case, spaces or a final period."""
    spelt = {_loosely(name): name for name in known}
    exact = set(spelt.values())
    for column in columns:
        for name, row in table.drop_nulls(column).unique(column, maintain_order=True).select(column, "row").rows():
            if name not in exact and (other := spelt.setdefault(_loosely(name), name)) != name:
                remedy = "Spell it one way, or give the two clearly different names"
                raise InputError(path, f"{name!r} is also written {other!r}", remedy, f"row {row}")


def _loosely(name: str) -> str:
    return "".join(normalize("NFKC", name).casefold().split()).rstrip(".")


def _header(path: Path, fields: Sequence[Field]) -> Understood:
    for content in unpack(path):
        return describe_table(content, fields, None)
    raise InputError(path, "the archive is empty", "Give the table itself")
