"""Delays as charts: the measured percentiles round each line, and the spread of one delay."""

from math import ceil
from typing import Any

import polars as pl

from railcoast.pipeline.report.style import BLUE, GRID, INK, MUTED, ORANGE, RED, plain, translucent
from railcoast.pipeline.tables.fits import DELAY_PERCENTILES
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.stability.analysis import GOOD_DELAY_S, Stability

MAX_LINES = 8
MAX_SPOKES = 80
MAX_POINTS = 5_000
NAMED_PERCENTILES = {10: BLUE, 50: INK, 90: RED}


def polar_charts(result: Stability) -> list[dict[str, Any]]:
    """One chart for each line with measured delays. Trains that repeat a trip share their spokes."""
    events = result.network.events.with_columns(pl.col("line").fill_null("All trains")).drop_nulls("delay_s")
    spokes = events.unique(["line", "origin", "destination", "station"], keep="first", maintain_order=True)
    return [_polar(line.head(MAX_SPOKES)) for line in spokes.partition_by("line")[:MAX_LINES]]


def _polar(events: pl.DataFrame) -> dict[str, Any]:
    labels = [
        plain(f"{station} {'dep' if station == origin else 'arr'}")
        for station, origin in events["station", "origin"].rows()
    ]
    angles = [360 * spoke / len(labels) for spoke in range(len(labels))]
    delays_min = events["delay_s"].list.to_array(len(DELAY_PERCENTILES)).to_numpy() / MINUTE_S
    late_min = GOOD_DELAY_S[90] / MINUTE_S
    data: list[dict[str, Any]] = [
        {
            "r": [radius] * 73,
            "theta": list(range(0, 361, 5)),
            "name": f"0 and {late_min:g} min",
            "showlegend": radius > 0,
            "line": {"color": MUTED, "width": 1, "dash": "dot"},
            "hoverinfo": "skip",
        }
        for radius in (0, late_min)
    ]
    for percentile, delay_min in zip(DELAY_PERCENTILES, delays_min.T.tolist(), strict=True):
        colour = NAMED_PERCENTILES.get(percentile)
        data.append(
            {
                "r": [*delay_min, delay_min[0]],
                "theta": [*angles, 0],
                "text": [*labels, labels[0]],
                "name": f"{percentile}%",
                "showlegend": colour is not None,
                "line": {"color": colour or translucent(MUTED, 0.45), "width": 2 if colour else 1},
                "hovertemplate": "%{text}: %{r:.1f} min",
            }
        )
    inner, outer = min(0, delays_min.min()), max(late_min, delays_min.max())
    polar = {
        "bgcolor": "white",
        "radialaxis": {
            "range": [inner - (outer - inner) / 2, outer * 1.05],
            "showgrid": False,
            "angle": 90 - 180 / len(labels),
            "tickangle": 90 - 180 / len(labels),
            "tickvals": _rings(outer),
            "ticktext": [f"{ring} min" for ring in _rings(outer)],
            "ticks": "",
            "tickfont": {"size": 10, "color": MUTED},
            "showline": False,
        },
        "angularaxis": {
            "tickvals": angles,
            "ticktext": labels,
            "rotation": 270,
            "tickfont": {"size": 10},
            "gridcolor": GRID,
            "linecolor": GRID,
        },
    }
    layout = {
        "title": {"text": plain(f"{events['line'][0]}: anticlockwise from the bottom")},
        "polar": polar,
        "height": 440,
        "margin": {"l": 56, "r": 56, "t": 56, "b": 28},
        "legend": {"y": 1.07},
        "meta": {"half": True},
    }
    return {"data": [{"type": "scatterpolar", "mode": "lines", **trace} for trace in data], "layout": layout}


def _rings(outer_min: float) -> list[int]:
    """A few whole minutes to label, clear of the lines that crowd round 0."""
    step = ceil(outer_min / 4)
    return list(range(step, int(outer_min) + 1, step))


def spread_chart(spread: pl.DataFrame) -> dict[str, Any]:
    spread = spread.gather_every(1 + spread.height // MAX_POINTS)
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": (spread["after_s"] / MINUTE_S).to_list(),
        "y": (spread["delay_s"] / MINUTE_S).to_list(),
        "text": list(map(plain, spread["event"])),
        "marker": {"color": ORANGE, "size": 7},
        "hovertemplate": "%{text}: %{y:.1f} min late<extra></extra>",
    }
    layout = {
        "height": 300,
        "xaxis": {"title": {"text": "Minutes after the first delay"}},
        "yaxis": {"title": {"text": "Delay (min)"}, "rangemode": "tozero"},
    }
    return {"data": [trace], "layout": layout}
