"""The map: the routes' own geometry and figures, as data that `map.js` draws."""

import polars as pl
from polars import col

from railcoast.pipeline.report.links import route_link
from railcoast.pipeline.report.page import Section, Widget
from railcoast.pipeline.report.route.data import thinned
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.line_times import Allowances
from railcoast.pipeline.tables.routes import Stations, Tracks

POINTS_PER_ROUTE = 60

FIGURES = {
    "green_share": ("Green runs", "%"),
    "net_saving_share": ("Saving by the advice cards", "%"),
    "punctual_share": ("Punctual runs", "%"),
    "allowance_share": ("Smallest allowance in the timetable", "%"),
    "overspeed_share": ("Runs that are too fast", "%"),
    "check_error_share": ("Error of the simulation", "%"),
    "runs": ("Runs", ""),
}
"""What a route can be coloured by, with its name and unit."""


def map_section(inputs: Inputs, routes: pl.DataFrame) -> Section | None:
    points = thinned(inputs.scan(Tracks).select("route", "lat", "lon"), POINTS_PER_ROUTE)
    courses = points.group_by("route").agg(col("lat", "lon").cast(pl.Float32)).collect()
    allowances = inputs.scan(Allowances).group_by("route").agg(pl.min("allowance_share")).collect()
    drawn = routes.join(courses, on="route", maintain_order="left")
    drawn = drawn.join(allowances, on="route", how="left", maintain_order="left")
    if drawn.is_empty():
        return None
    settings = inputs.settings.report
    data = {
        "routes": {
            "title": drawn["title"],
            "href": [route_link(route).href for route in drawn["route"]],
            "lines": drawn["lines"],
            "points": drawn["lat"].list.len(),
        },
        "points": {axis: drawn[axis].explode() for axis in ("lat", "lon")},
        "figures": [
            {"name": name, "unit": unit, "values": drawn[column] * (100 if unit == "%" else 1)}
            for column, (name, unit) in FIGURES.items()
            if drawn[column].count()
        ],
        "stations": _stations(inputs, drawn).to_dict(),
        "tiles": settings.base_map_url,
        "credit": settings.base_map_credit,
    }
    text = "Each direction lies on its right-hand side. Click a route to open it, and zoom in for more names."
    return Section("Map", text, widget=Widget("map", data))


def _stations(inputs: Inputs, routes: pl.DataFrame) -> pl.DataFrame:
    """Junctions and ends first, then the busiest, since a name gives way to earlier ones."""
    ends = pl.concat(
        routes.select("runs", station=here, other=there)
        for here, there in (("origin", "destination"), ("destination", "origin"))
    )
    weights = ends.group_by("station").agg(pl.sum("runs"), notable=pl.n_unique("other") != 2)
    return (
        weights.join(inputs.scan(Stations).collect(), on="station")
        .sort("notable", "runs", "station", descending=True)
        .select("lat", "lon", name=pl.coalesce("name", "station"))
    )
