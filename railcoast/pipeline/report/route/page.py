"""A route's sections, put together."""

from collections.abc import Sequence

from railcoast.pipeline.report.links import route_link
from railcoast.pipeline.report.listing import Link
from railcoast.pipeline.report.page import Page, Section, render
from railcoast.pipeline.report.route.data import RouteData
from railcoast.pipeline.report.route.delays import delays_section, known_delays_section
from railcoast.pipeline.report.route.findings import findings, headlines
from railcoast.pipeline.report.route.phases import phases_section, tests_section
from railcoast.pipeline.report.route.points import points_section, trends_section
from railcoast.pipeline.report.route.simulation import advice_section, simulation_section
from railcoast.pipeline.report.route.speed import filter_section, script_data, single_run_section, speed_section
from railcoast.pipeline.report.wording import period, sentence
from railcoast.pipeline.tables.simulation import SimulatedRoutes

SCRIPT = "runs.js"

OF_EVERY_ROUTE = (speed_section, filter_section, single_run_section)
WITH_ENOUGH_RUNS = (
    points_section,
    trends_section,
    phases_section,
    tests_section,
    delays_section,
    simulation_section,
    advice_section,
)


def render_route(data: RouteData, links: Sequence[Link], notice: str = "") -> str:
    route = data.summary
    further = WITH_ENOUGH_RUNS if route["kept_runs"] >= data.min_runs else (known_delays_section,)
    sections = [part for section in (*OF_EVERY_ROUTE, *further) if (part := section(data))]
    assumed = route["assumed"] + [item for row in data.rows[SimulatedRoutes] for item in row["assumed"]]
    if assumed:
        sections.append(Section("Assumed for lack of input", items=[sentence(item) for item in dict.fromkeys(assumed)]))
    if route["back"]:
        links = [*links, route_link(route["back"], "Opposite direction")]
    length = route["length_m"] and f"{data.km(route['length_m'])} km"
    code = route["route"] if route["title"] != f"{route['origin']} → {route['destination']}" else None
    subtitle = " · ".join(filter(None, (code, length, period(route["first_date"], route["last_date"]))))
    caveats = [route["sampling_note"]] if route["sampling_note"] else []
    page = Page(route["title"], findings(data), sections, subtitle, headlines(data), links, caveats, notice)
    return render(page, [SCRIPT], script_data(data))
