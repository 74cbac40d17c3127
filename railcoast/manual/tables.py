"""The data dictionary, from the declarations in `pipeline/tables`."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import polars as pl

import railcoast.pipeline.tables
from railcoast.pipeline.tables.base import FORMAT_VERSION, Table, snake_case

FIRST = ("runs", "routes", "resistance", "fits", "history", "inputs")
INTRODUCTION = f"""\
# Tables

<!-- Written by `python -m railcoast.manual` from pipeline/tables. -->

Every table is a parquet file that has the table's name, except `fixes`, which is a folder of them. A column's name ends
in its unit, which is SI except for kWh and the planners' minutes. Times are in UTC, and positions are in metres from
the route's origin. A second path between the same two stations is the route `ORIGIN-DESTINATION~2`. A figure that the
data cannot give is empty. Each file carries its format version ({FORMAT_VERSION}) and these descriptions as
the metadata `railcoast.format_version`, `railcoast.table` and `railcoast.columns`.

A type with `?` may be empty. **Bold** columns together identify a row.
"""


def type_name(dtype: pl.DataType) -> str:
    if isinstance(dtype, pl.List):
        return f"list of {type_name(dtype.inner() if isinstance(dtype.inner, type) else dtype.inner)}"
    names = {"String": "text", "Boolean": "flag", "Datetime": "time", "Float64": "number", "Int64": "integer"}
    return names.get(name := dtype.base_type().__name__, name.lower())


def tables_by_topic() -> dict[str, list[type[Table]]]:
    """The tables of each module, under the first line of its docstring."""
    names = dict.fromkeys([*FIRST, *(module.name for module in iter_modules(railcoast.pipeline.tables.__path__))])
    topics = {}
    for module in (import_module(f"railcoast.pipeline.tables.{name}") for name in names if name != "base"):
        classes = (value for value in vars(module).values() if isinstance(value, type) and issubclass(value, Table))
        topics[(module.__doc__ or "").splitlines()[0].rstrip(".")] = [
            table for table in classes if table.__module__ == module.__name__ and not table.__name__.startswith("_")
        ]
    return topics


def tables_page() -> str:
    topics = tables_by_topic()
    lines = [INTRODUCTION, "| topic | tables |", "| --- | --- |"]
    for topic, tables in topics.items():
        lines.append(f"| {topic} | {', '.join(f'[`{_heading(t)}`](#{_heading(t)})' for t in tables)} |")
    for topic, tables in topics.items():
        lines += ["", f"## {topic}"]
        for table in tables:
            lines += _section(table)
    return "\n".join(lines) + "\n"


def _heading(table: type[Table]) -> str:
    """From the class's name, since a command may write a table under the same file name as a nightly one."""
    return snake_case(table.__name__)


def _section(table: type[Table]) -> list[str]:
    lines = [
        "",
        f"### {_heading(table)}",
        "",
        table.summary() + ("" if _heading(table) == table.table_name() else f" Its file is `{table.path(Path())}`."),
        "",
        "| column | type | meaning |",
        "| --- | --- | --- |",
    ]
    for name, column in table.columns().items():
        label = f"**`{name}`**" if column.primary_key else f"`{name}`"
        meaning = (column.description or "").replace("|", r"\|")
        lines.append(f"| {label} | {type_name(column.dtype)}{'?' * column.nullable} | {meaning} |")
    return lines
