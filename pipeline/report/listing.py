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
LOOKS_NUMERIC = re.compile(r"(&[lg]t; ?|[+−-])?\d.{0,30}$|–?$")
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
    headings, cells = [], []
    for name, values in columns.items():
        kind, contents = _column(values)
        headings.append(f'<th scope="col"{kind}>{escape(name)}</th>')
        cells.append([f"<td{kind}>{content}</td>" for content in contents])
    body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in zip(*cells, strict=True))
    head = f"<thead><tr>{''.join(headings)}</tr></thead>"
    return f'<div class="table" tabindex="0"><table>{head}<tbody>\n{body}</tbody></table></div>'


def _column(values: list[Any]) -> tuple[str, list[str]]:
    """A column's class and cells. Figures stand to the right, also where they come as text, and sentences get room."""
    cells = list(map(_cell, values))
    if cells and all(map(LOOKS_NUMERIC.match, cells)):
        return NUMBER, cells
    wordy = any(isinstance(value, str) and len(value) > WORDY_CHARACTERS for value in values)
    return WORDY if wordy else "", cells


def _cell(value: object) -> str:
    match value:
        case str():
            return escape(value) if MARKUP.search(value) else value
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
