"""Tables as HTML."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

import polars as pl

EMPTY = "–"
WORDY_CHARACTERS = 40
NUMBER, WORDY = ' class="number"', ' class="wordy"'
ALL_NUMERIC = re.compile(r"(?:(?:(?:&[lg]t; ?|[+−-])?\d.{0,30}|–?)\n)+")
MARKUP = re.compile("[&<>]")


class Link(NamedTuple):
    text: str
    href: str
    hint: str = ""
    """Shown on hovering, and found by a table's search."""


class Swatch(NamedTuple):
    """Text after a dot in the colour that it has in the figures."""

    text: str
    colour: str


@dataclass(frozen=True)
class Listing:
    """A table with a caption. Columns without a value are left out, and so is a table without rows."""

    caption: str
    rows: Sequence[Mapping[str, Any]]
    folded: bool = False
    """Whether only the caption shows until it is clicked."""


def to_html(table: pl.DataFrame | Listing) -> str:
    if isinstance(table, pl.DataFrame):
        return _table(table.to_dict(as_series=False))
    if not table.rows:
        return ""
    columns = {name: [row[name] for row in table.rows] for name in table.rows[0]}
    html = _table({name: values for name, values in columns.items() if values.count(None) < len(values)})
    if table.folded:
        return f"<details><summary>{escape(table.caption)}</summary>{html}</details>"
    return f"<h3>{escape(table.caption)}</h3>{html}" if table.caption else html


def _table(columns: Mapping[str, list[Any]]) -> str:
    cells = list(map(_cells, columns.values()))
    kinds = list(map(_kind, columns.values(), cells))
    head = "".join(f'<th scope="col"{kind}>{escape(name)}</th>' for name, kind in zip(columns, kinds, strict=True))
    row = "".join(f"<td{kind}>%s</td>" for kind in kinds)
    body = "".join(map(f"<tr>{row}</tr>\n".__mod__, zip(*cells, strict=True)))
    return f'<div class="table" tabindex="0"><table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>'


def _cells(values: list[Any]) -> list[str]:
    """Most columns are plain text throughout, and tables are a large part of the time that a page takes."""
    if set(map(type, values)) == {str} and not MARKUP.search("".join(values)):
        return values
    return list(map(_cell, values))


def _kind(values: list[Any], cells: list[str]) -> str:
    """Figures stand to the right, also where they come as text, and sentences get room."""
    if ALL_NUMERIC.fullmatch("\n".join(cells) + "\n"):
        return NUMBER
    return WORDY if any(isinstance(value, str) and len(value) > WORDY_CHARACTERS for value in values) else ""


def _cell(value: object) -> str:
    match value:
        case str():
            return escape(value, quote=False)
        case None:
            return EMPTY
        case bool():
            return "yes" if value else "no"
        case Swatch(text, colour):
            return f'<i class="swatch" style="background: {escape(colour)}"></i>{_cell(text)}'
        case Link(text, href, hint) if hint:
            return f'<a href="{escape(href)}" title="{escape(hint)}">{_cell(text)}</a>'
        case Link(text, href) | {"text": text, "href": href}:
            return f'<a href="{escape(href)}">{_cell(text)}</a>' if href else _cell(text)
    return escape(str(value))
