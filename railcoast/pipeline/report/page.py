"""A page of findings, figures and tables that opens from disk, with no network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from html import unescape
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from railcoast.pipeline.report.embed import to_json
from railcoast.pipeline.report.listing import Link, Listing, to_html
from railcoast.pipeline.report.style import TEMPLATE
from railcoast.pipeline.storage import replacing

HERE = Path(__file__).parent
FIGURE_HEIGHT_PX = 380


class Widget(NamedTuple):
    """A part of a section that the script of this name draws from `data`."""

    name: str
    data: Any


@dataclass(frozen=True)
class Section:
    """One topic of a page. All text is escaped, except `svg`."""

    title: str
    text: str = ""
    """An empty line starts a new paragraph."""
    figures: Sequence[Any] = ()
    """Plotly figures, or dicts of `data` and `layout`. The title becomes a caption, which wraps on a narrow screen.
    Figures with `layout.meta = {"half": True}` stand side by side on a wide one."""
    tables: Sequence[pl.DataFrame | Listing] = ()
    """Shown as given. A struct column of `text` and `href` becomes links."""
    svg: str = ""
    """Trusted markup: the caller escapes the text in it."""
    items: Sequence[str] = ()
    """A list under the text."""
    headlines: Sequence[tuple[str, str]] = ()
    """A few figures in large type, as label and value."""
    links: Sequence[Link] = ()
    """Other pages to go on to."""
    widget: Widget | None = None


@dataclass(frozen=True)
class Page:
    title: str
    findings: Sequence[str]
    sections: Sequence[Section]
    subtitle: str = ""
    headlines: Sequence[tuple[str, ...]] = ()
    """A few figures in large type, as label, value and any notes."""
    links: Sequence[Link] = ()
    """The other pages, for the bar at the top."""
    caveats: Sequence[str] = ()
    """What the findings rest on, in small print under the headlines."""
    notice: str = ""
    """A warning above everything else."""


def write_page(page: Page, path: Path) -> None:
    """Write `page`, with the scripts and the stylesheet that all pages of its folder share."""
    write_shared_files(path.parent)
    write_if_changed(render(page).encode(), path)


def write_shared_files(folder: Path, *scripts: str) -> None:
    # Found without importing plotly, which is slow.
    plotly_script = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    for source in (plotly_script, *(HERE / "static" / name for name in ("report.css", "report.js", *scripts))):
        write_if_changed(source.read_bytes(), folder / source.name)


def write_if_changed(content: bytes, path: Path) -> None:
    if not (path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content):
        with replacing(path) as draft:
            draft.write_bytes(content)


def render(page: Page, scripts: Sequence[str] = (), data: Mapping[str, Any] | None = None) -> str:
    """The page as HTML. Further `scripts` can draw from `data`, which the page then carries."""
    widgets = [section.widget.name for section in page.sections if section.widget]
    scripts = [*scripts, *(f"{name}.js" for name in widgets)]
    # The library is 5 MB of script, which a page without charts can do without.
    with_plotly = "weeks" in widgets or any(section.figures for section in page.sections)
    shared = to_json({"template": TEMPLATE, **(data or {})})
    return _template().render(page=page, scripts=scripts, with_plotly=with_plotly, shared=shared)


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(figure=_figure, table=to_html, json=to_json)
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
