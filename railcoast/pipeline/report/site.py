"""The nightly report: `report/` in the out folder."""

from concurrent.futures import ThreadPoolExecutor

from railcoast.pipeline.report.downloads import write_downloads
from railcoast.pipeline.report.links import OVERVIEW, PLANNING, RESISTANCE, ROUTE_PAGES, main_links, route_link
from railcoast.pipeline.report.overview import overview_page
from railcoast.pipeline.report.page import render, write_if_changed, write_shared_files
from railcoast.pipeline.report.planning.page import planning_page
from railcoast.pipeline.report.resistance import resistance_page
from railcoast.pipeline.report.route.data import LINE_TABLES, ROW_TABLES, read_routes, route_summaries
from railcoast.pipeline.report.route.page import SCRIPT, render_route
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.history import ParameterHistory
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.resistance import CoastingStretches, Resistance, ResistanceCurves, ResistanceHalves
from railcoast.pipeline.tables.routes import Routes, Stations
from railcoast.pipeline.tables.runs import Fixes, Runs

READS: tuple[type[Table], ...] = (
    *(InputProblems, Stations, Routes, Runs, Fixes),
    *(Resistance, ResistanceCurves, ResistanceHalves, CoastingStretches, ParameterHistory),
    *ROW_TABLES,
    *LINE_TABLES,
)
"""The tables that the pages draw from. The downloads offer whatever else is published, too."""


def write_report(inputs: Inputs) -> None:
    """Write the report from the published tables. The overview comes last, so its links never lead nowhere."""
    folder = inputs.out / "report"
    write_shared_files(folder, SCRIPT)
    links, stale = main_links(folder), set(folder.glob(ROUTE_PAGES))
    routes = route_summaries(inputs)
    # The downloads and the waiting for the disk need no Python, so they go on while the pages are made.
    with ThreadPoolExecutor(3) as background:
        downloads, writes = background.submit(write_downloads, inputs, folder), []
        for route in read_routes(inputs, routes):
            path = folder / route_link(route.summary["route"]).href
            stale.discard(path)
            writes.append(background.submit(write_if_changed, render_route(route, links).encode(), path))
        write_if_changed(render(resistance_page(inputs, links)).encode(), folder / RESISTANCE.href)
        write_if_changed(render(planning_page(inputs, links)).encode(), folder / PLANNING.href)
        for write in writes:
            write.result()
    write_if_changed(render(overview_page(inputs, routes, downloads.result(), links)).encode(), folder / OVERVIEW.href)
    for path in stale:
        path.unlink()
