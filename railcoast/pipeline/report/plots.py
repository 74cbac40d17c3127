"""Plotly figures as plain dicts. Plotly's own objects take longer to check than a page may take to build."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railcoast.pipeline.report.style import INK, translucent

Figure = dict[str, Any]
Trace = dict[str, Any]

FEW_DOTS, MAX_DOTS = 50, 2000
GOLDEN_STEP = 0.6180339887498949
"""Its multiples, less their whole part, spread evenly over 0 to 1 however many are taken."""


def figure(caption: str, traces: list[Trace], x: str, y: str, *, half: bool = False, **layout: Any) -> Figure:
    """`x` and `y` are the titles of the axes."""
    for axis, title in (("xaxis", x), ("yaxis", y)):
        layout[axis] = {"title": {"text": title}, "hoverformat": ".4~r", **layout.get(axis, {})}
    meta = {"half": half, **layout.pop("meta", {})}
    return {"data": traces, "layout": {"title": caption, "meta": meta, "height": 320 if half else 400, **layout}}


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, width: float = 2, **style: Any) -> Trace:
    return {**_points(name, x, y), "mode": "lines", "line": {"color": colour, "width": width, **style}}


def dots(name: str, x: ArrayLike, y: ArrayLike, colour: str) -> Trace:
    size = 8 if np.size(x) < FEW_DOTS else 5
    return {**_points(name, x, y), "mode": "markers", "marker": {"color": colour, "size": size, "opacity": 0.55}}


def band(name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> Trace:
    along, below, above = (np.asarray(values, np.float32) for values in (x, low, high))
    known = np.isfinite(below + above)
    outline = line(
        name, np.append(along[known], along[known][::-1]), np.append(below[known], above[known][::-1]), INK, 0
    )
    return {**outline, "fill": "toself", "fillcolor": translucent(colour, 0.22), "hoverinfo": "skip"}


def histogram(name: str, values: np.ndarray, edges: np.ndarray, colour: str) -> Trace:
    """Counted here, so that the page does not grow with the runs."""
    counts, _ = np.histogram(values, edges)
    bars = _points(name, (edges[:-1] + edges[1:]) / 2, counts)
    return {**bars, "type": "bar", "width": 0.94 * (edges[1] - edges[0]), "marker": {"color": translucent(colour, 0.6)}}


def count_axis(*bars: Trace) -> dict[str, Any]:
    """An axis with room for the tallest bar, and no ticks at half a run."""
    tallest = max(float(trace["y"].max()) for trace in bars)
    return {"autorangeoptions": {"include": [0, 1.05 * tallest]}, **({"dtick": 1} if tallest < 6 else {})}


def round_edges(low: float, high: float, bins: int, narrowest: float) -> np.ndarray:
    """At most about `bins` bins of a round width, which cover `low` to `high`.

    >>> round_edges(20.3, 24.9, 5, 0.01).tolist()
    [20.0, 21.0, 22.0, 23.0, 24.0, 25.0]
    """
    least = max((high - low) / bins, narrowest)
    power = 10 ** np.floor(np.log10(least))
    width = next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= least)
    return np.asarray(np.arange(np.floor(low / width), np.floor(high / width) + 2) * width)


def spread_evenly(count: int, most: int = MAX_DOTS) -> slice:
    return slice(None, None, max(1, -(-count // most)))


def _points(name: str, x: ArrayLike, y: ArrayLike) -> Trace:
    return {"name": name, "x": np.asarray(x, np.float32), "y": np.asarray(y, np.float32)}
