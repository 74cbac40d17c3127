"""A map drawn from the routes' own geometry."""

from bisect import bisect
from itertools import permutations

import numpy as np
import polars as pl

from railcoast.pipeline.report.links import route_link
from railcoast.pipeline.report.plots import Figure, Trace, figure, line
from railcoast.pipeline.report.route.data import thinned
from railcoast.pipeline.report.style import INK, plain
from railcoast.pipeline.report.wording import counted, percent
from railcoast.pipeline.split import columns_by
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.routes import Stations, Tracks

KM_PER_DEGREE = 111.2
POINTS_PER_ROUTE = 120
FEW_STATIONS = 20
CLOSER_VIEW_SHARE = 0.4
SIDESTEP_SHARE = 0.006
"""Each route lies this share of the map to the right of its line, so that both directions show."""

SHARE_BOUNDS = (0.25, 0.5, 0.75)
CLASSES = (
    ("under 25% green", "#e8b931"),
    ("25 to 50% green", "#7cb65a"),
    ("50 to 75% green", "#14907a"),
    ("75% or more green", "#0b4a44"),
    ("share unknown", "#b9c1ca"),
)


def network_maps(inputs: Inputs, routes: pl.DataFrame) -> list[Figure]:
    """The network, and beside it a closer view where the routes with a share of green runs are a small part of it."""
    points = thinned(inputs.scan(Tracks).select("route", "lat", "lon"), POINTS_PER_ROUTE).collect()
    if points.is_empty():
        return []
    flat = _flattened(points)
    points, stations = points.with_columns(**flat), inputs.scan(Stations).with_columns(**flat).collect()
    known = routes.drop_nulls("green_share")
    near = points.join(known, on="route", how="semi", maintain_order="left")
    if near.is_empty() or _extent_km(near) > CLOSER_VIEW_SHARE * _extent_km(points):
        return [_map("", routes, points, stations)]
    return [_map("All routes", routes, points, stations), _map("Routes with a known share", known, near, stations)]


def _extent_km(points: pl.DataFrame) -> float:
    return float(np.ptp(points.select("x", "y").to_numpy(), axis=0).max())


def _map(caption: str, routes: pl.DataFrame, points: pl.DataFrame, stations: pl.DataFrame) -> Figure:
    extent_km = _extent_km(points)
    courses, traces = columns_by("route", points.lazy()), []
    for route in routes.sort(pl.col("green_share").is_not_null(), "runs").iter_rows(named=True):
        course, share = courses[route["route"]], route["green_share"]
        if course["x"].size > 1:
            name, colour = CLASSES[-1 if share is None else bisect(SHARE_BOUNDS, share)]
            label = f"{plain(route['title'])}<br>{counted(route['runs'], 'run')}"
            traces.append(
                line(name, *_sidestepped(course["x"], course["y"], SIDESTEP_SHARE * extent_km), colour, 3)
                | {"legendgroup": name, "showlegend": False, "meta": {"href": route_link(route["route"]).href}}
                | {"hoverinfo": "text", "text": label if share is None else f"{label}, {percent(share)} green"}
            )
    used = {trace["name"] for trace in traces}
    keys = [
        line(name, [np.nan], [np.nan], colour, 3) | {"legendgroup": name} for name, colour in CLASSES if name in used
    ]
    traces += [*keys, _stations(routes, stations)]
    # Margins that follow the labels would chase the equal scales round in circles.
    layout: Figure = {
        "xaxis": {"automargin": False},
        "yaxis": {"automargin": False, "scaleanchor": "x"},
        "margin": {"l": 56, "b": 48},
        "legend": {"traceorder": "normal"},
        "showlegend": True,
        "meta": {"drawer": "map"},
    }
    return figure(caption, traces, "East (km)", "North (km)", half=True, height=560, **layout)


def _flattened(points: pl.DataFrame) -> dict[str, pl.Expr]:
    """Kilometres east and north of the middle of `points`, also where they straddle the date line."""
    lat, lon = points.select(pl.col("lat", "lon").quantile(0.5, "nearest")).row(0)
    east_degrees = (pl.col("lon") - lon + 180) % 360 - 180
    return {"x": east_degrees * KM_PER_DEGREE * np.cos(np.radians(lat)), "y": (pl.col("lat") - lat) * KM_PER_DEGREE}


def _sidestepped(x: np.ndarray, y: np.ndarray, by_km: float) -> tuple[np.ndarray, np.ndarray]:
    heading = np.arctan2(np.gradient(y), np.gradient(x))
    return x + by_km * np.sin(heading), y - by_km * np.cos(heading)


def _stations(routes: pl.DataFrame, stations: pl.DataFrame) -> Trace:
    """Busiest first, since a name gives way to earlier ones. It stands beside the station's busiest line."""
    ends = pl.concat(
        routes.select("runs", station=here, other=there) for here, there in permutations(("origin", "destination"))
    )
    busiest = ends.sort("runs", "station", "other", descending=True).unique(
        "station", keep="first", maintain_order=True
    )
    east, north = (pl.col(f"{axis}_other") - pl.col(axis) for axis in "xy")
    stations = (
        busiest.join(stations, on="station", maintain_order="left")
        .join(stations, left_on="other", right_on="station", suffix="_other", maintain_order="left")
        .with_columns(upright=north.abs() > east.abs(), falling=north < 0)
    )
    few = stations.height <= FEW_STATIONS
    return {
        "name": "stations",
        "x": stations["x"],
        "y": stations["y"],
        "text": [plain(name or code) for code, name in stations.select("station", "name").iter_rows()],
        "mode": "markers+text",
        "textposition": [
            "middle right" if upright else "top center" if falling else "bottom center"
            for upright, falling in stations.select("upright", "falling").iter_rows()
        ],
        "textfont": {"size": 12 if few else 10, "shadow": "auto"},
        "marker": {"color": "white", "size": 11 if few else 4, "line": {"color": INK, "width": 1.5 if few else 1}},
        "hoverinfo": "text",
        "showlegend": False,
    }
