"""A page of findings, figures and tables that opens from disk, with no network."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from html import escape, unescape
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from pipeline.report.embed import to_json
from pipeline.report.style import TEMPLATE
from pipeline.storage import replacing

HERE = Path(__file__).parent
FIGURE_HEIGHT_PX = 380
WORDY_CHARACTERS = 40
LOOKS_NUMERIC = re.compile(r"[<>+−-]? ?\d|–?$")


class Link(NamedTuple):
    text: str
    href: str


@dataclass(frozen=True)
class Section:
    """One topic of a page. All text is escaped, except `svg`."""

    title: str
    text: str = ""
    """An empty line starts a new paragraph."""
    figures: Sequence[Any] = ()
    """Plotly figures, or dicts of `data` and `layout`. The title becomes a caption, which wraps on a narrow screen.
    Figures with `layout.meta = {"half": True}` stand side by side on a wide one."""
    tables: Sequence[pl.DataFrame] = ()
    """Shown as given. A struct column of `text` and `href` becomes links."""
    svg: str = ""
    """Trusted markup: the caller escapes the text in it."""
    items: Sequence[str] = ()
    """A list under the text."""


@dataclass(frozen=True)
class Page:
    title: str
    findings: Sequence[str]
    sections: Sequence[Section]
    subtitle: str = ""
    headlines: Sequence[tuple[str, str]] = ()
    """A few figures in large type, as label and value."""
    links: Sequence[Link] = ()
    """The other pages, for the bar at the top."""


def write_page(page: Page, path: Path) -> None:
    """Write `page`, with the scripts and the stylesheet that all pages of its folder share."""
    write_shared_files(path.parent)
    write_if_changed(render(page).encode(), path)


def write_shared_files(folder: Path) -> None:
    # Found without importing plotly, which is slow.
    plotly_script = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    for source in (plotly_script, HERE / "static/report.css", HERE / "static/report.js"):
        write_if_changed(source.read_bytes(), folder / source.name)


def write_if_changed(content: bytes, path: Path) -> None:
    if not (path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content):
        with replacing(path) as draft:
            draft.write_bytes(content)


def render(page: Page, scripts: Sequence[str] = (), data: Mapping[str, Any] | None = None) -> str:
    """The page as HTML. Further `scripts` can draw from `data`, which the page then carries."""
    return _template().render(page=page, scripts=scripts, shared=to_json({"template": TEMPLATE, **(data or {})}))


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(figure=_figure, table=_table)
    return environment.get_template("page.html")


def _figure(figure: Any) -> dict[str, Any]:
    parts = figure if isinstance(figure, Mapping) else figure.to_plotly_json()
    layout = {key: value for key, value in parts.get("layout", {}).items() if key != "template"}
    title = layout.pop("title", "")
    meta = layout.get("meta")
    return {
        "caption": unescape(title if isinstance(title, str) else title.get("text", "")),
        "height": int(layout.pop("height", FIGURE_HEIGHT_PX)),
        "half": isinstance(meta, Mapping) and meta.get("half", False),
        "json": to_json({"data": parts.get("data", []), "layout": layout}),
    }


def _table(frame: pl.DataFrame) -> str:
    head, columns = [], []
    for name, values in frame.to_dict(as_series=False).items():
        kind = _column_class(values)
        head.append(f'<th scope="col"{kind}>{escape(name)}</th>')
        columns.append([f"<td{kind}>{_cell(value)}</td>" for value in values])
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    return f"<table><thead><tr>{''.join(head)}</tr></thead><tbody>\n{body}\n</tbody></table>"


def _column_class(values: list[Any]) -> str:
    """Figures stand to the right, also where the caller has made text of them, and sentences get room."""
    texts = [str(value) for value in values if value is not None and not isinstance(value, dict)]
    if any(len(text) > WORDY_CHARACTERS for text in texts):
        return ' class="wordy"'
    return ' class="number"' if texts and all(map(LOOKS_NUMERIC.match, texts)) else ""


def _cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, dict):
        text = _cell(value["text"])
        return f'<a href="{escape(value["href"])}">{text}</a>' if value["href"] else text
    if isinstance(value, bool):
        return "yes" if value else "no"
    return escape(str(value))
