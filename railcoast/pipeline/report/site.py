"""The nightly report: `report/` in the out folder."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from railcoast.pipeline.report import links as pages
from railcoast.pipeline.report.cards import cards_page
from railcoast.pipeline.report.downloads import write_downloads
from railcoast.pipeline.report.links import ROUTE_PAGES, main_links, route_link
from railcoast.pipeline.report.notice import notice_of
from railcoast.pipeline.report.overview import overview_page
from railcoast.pipeline.report.page import Page, render, write_if_changed, write_shared_files
from railcoast.pipeline.report.planning.page import planning_page
from railcoast.pipeline.report.progress import changes_page, trains_page
from railcoast.pipeline.report.resistance import resistance_page
from railcoast.pipeline.report.route.data import read_routes
from railcoast.pipeline.report.route.page import render_route
from railcoast.pipeline.report.summaries import route_summaries
from railcoast.pipeline.step import Inputs

SCRIPTS = ("runs.js", "map.js", "weeks.js", "cards.js")


def write_report(inputs: Inputs) -> None:
    """Write the report from the published tables. The overview comes last, so its links never lead nowhere."""
    folder = inputs.out / "report"
    write_shared_files(folder, *SCRIPTS)
    links, stale = main_links(folder), set(folder.glob(ROUTE_PAGES))
    routes, notice = route_summaries(inputs), notice_of(inputs)

    def write(page: Page, name: str) -> None:
        write_if_changed(render(replace(page, notice=notice)).encode(), folder / name)

    # The downloads and the waiting for the disk need no Python, so they go on while the pages are made.
    with ThreadPoolExecutor(3) as background:
        downloads, writes = background.submit(write_downloads, inputs, folder), []
        for route in read_routes(inputs, routes):
            path = folder / route_link(route.summary["route"]).href
            stale.discard(path)
            writes.append(background.submit(write_if_changed, render_route(route, links, notice).encode(), path))
        write(planning_page(inputs, links), pages.PLANNING.href)
        write(cards_page(inputs, routes, links), pages.CARDS.href)
        write(changes_page(inputs, routes, links), pages.CHANGES.href)
        write(trains_page(inputs, links), pages.TRAINS.href)
        write(resistance_page(inputs, links), pages.RESISTANCE.href)
        for done in writes:
            done.result()
    write(overview_page(inputs, routes, downloads.result(), links), pages.OVERVIEW.href)
    for path in stale:
        path.unlink()
