"""Small pictures of the fits, for the metadata of their assets. They are SVG, which needs no browser to make."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.fit.distributions import density
from railcoast.pipeline.report.style import GRID, INK, MUTED, SERIES, STYLE_COLOURS
from railcoast.pipeline.report.wording import KM_PER_M, KMH_PER_MS, percent
from railcoast.pipeline.split import Row
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.fits import ALL, CoastingDistributions, DriverTypes
from railcoast.pipeline.tables.resistance import Resistance

WIDTH, HEIGHT = 480, 200
LEFT, RIGHT, TOP, BOTTOM = 40, 340, 30, 170
MOST_SUBJECTS = 6
LONGEST_NAME = 18


class Curve(NamedTuple):
    name: str
    x: np.ndarray
    y: np.ndarray


def thumbnail(table: type[Table], inputs: Inputs) -> str | None:
    """A picture of the table's busiest subjects as a data URI, or None where there is nothing to draw."""
    shapes = DRAWINGS[table](inputs.scan(table)) if table in DRAWINGS else []
    if not shapes:
        return None
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" font-family="sans-serif" '
        f'font-size="11"><rect width="100%" height="100%" rx="4" fill="white"/>{"".join(shapes)}</svg>'
    )
    return f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"


def _resistance(table: pl.LazyFrame) -> list[str]:
    curves = []
    for row in _busiest(table.drop_nulls(["a_n_per_kg", "min_speed_ms"]), "runs"):
        speed_ms = np.linspace(row["min_speed_ms"], row["max_speed_ms"], 20)
        n_per_kg = np.polyval([row["c_n_per_ms2_kg"], row["b_n_per_ms_kg"], row["a_n_per_kg"]], speed_ms)
        curves.append(Curve(row["consist"], speed_ms * KMH_PER_MS, n_per_kg * 1000))
    return _chart("Running resistance (N per tonne)", "km/h", curves)


def _coasting(table: pl.LazyFrame) -> list[str]:
    curves = []
    for row in _busiest(table.filter("best", delay_class=ALL), "runs"):
        margin_m = (row["p95_m"] - row["p05_m"]) / 4
        along_m = np.linspace(max(row["p05_m"] - margin_m, 0), row["p95_m"] + margin_m, 80)
        curves.append(Curve(row["route"], along_m * KM_PER_M, 100 * density(row, along_m) / KM_PER_M))
    return _chart("Fitted coasting points (% of runs per km)", "km", curves)


def _driver_types(table: pl.LazyFrame) -> list[str]:
    shapes = []
    for place, row in enumerate(_busiest(table.filter("enough", delay_class=ALL, driver_type="green"), "class_runs")):
        y = TOP + 26 * place
        for style, share in (("sporty", 1), ("green", row["share"])):
            shapes.append(
                f'<rect x="130" y="{y}" width="{290 * share:.1f}" height="18" fill="{STYLE_COLOURS[style]}"/>'
            )
        shapes += [
            _text(124, y + 13, _short(row["route"]), anchor="end"),
            _text(428, y + 13, f"{percent(row['share'])}"),
        ]
    return shapes and [_text(10, 18, "Share of green drivers, against sporty ones"), *shapes]


DRAWINGS: dict[type[Table], Callable[[pl.LazyFrame], list[str]]] = {
    Resistance: _resistance,
    CoastingDistributions: _coasting,
    DriverTypes: _driver_types,
}


def _busiest(table: pl.LazyFrame, runs: str) -> list[Row]:
    return table.sort(runs, descending=True, maintain_order=True).head(MOST_SUBJECTS).collect().to_dicts()


def _chart(title: str, x_unit: str, curves: Sequence[Curve]) -> list[str]:
    if not curves:
        return []
    low, high = min(curve.x.min() for curve in curves), max(curve.x.max() for curve in curves)
    tallest = max(curve.y.max() for curve in curves)
    shapes = [
        _text(10, 18, title),
        f'<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="{GRID}" stroke-width="2"/>',
        _text(LEFT - 5, TOP + 8, f"{tallest:.0f}", MUTED, "end"),
        _text(LEFT - 5, BOTTOM, "0", MUTED, "end"),
        _text(LEFT, BOTTOM + 16, f"{low:.3g}", MUTED),
        _text(RIGHT, BOTTOM + 16, f"{high:.3g} {x_unit}", MUTED, "end"),
    ]
    for place, (curve, colour) in enumerate(zip(curves, SERIES, strict=False)):
        across, down = np.interp(curve.x, (low, high), (LEFT, RIGHT)), np.interp(curve.y, (0, tallest), (BOTTOM, TOP))
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True))
        shapes.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
        shapes.append(_text(RIGHT + 12, TOP + 8 + 18 * place, _short(curve.name), colour))
    return shapes


def _short(name: str) -> str:
    # A control character would make the whole picture invalid XML.
    name = "".join(filter(str.isprintable, name))
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"


def _text(x: float, y: float, words: str, colour: str = INK, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y}" fill="{colour}" text-anchor="{anchor}">{escape(words)}</text>'
