"""The nightly report: `report/` in the out folder."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from railcoast.pipeline.publish.fix_files import FixFile, fix_files
from railcoast.pipeline.report import links as pages
from railcoast.pipeline.report.cards import cards_page
from railcoast.pipeline.report.downloads import write_downloads
from railcoast.pipeline.report.links import ROUTE_PAGES, main_links, route_link
from railcoast.pipeline.report.listing import Link
from railcoast.pipeline.report.notice import notice_of
from railcoast.pipeline.report.overview import overview_page
from railcoast.pipeline.report.page import Page, render, write_if_changed, write_shared_files
from railcoast.pipeline.report.planning.page import planning_page
from railcoast.pipeline.report.progress import changes_page, trains_page
from railcoast.pipeline.report.resistance import resistance_page
from railcoast.pipeline.report.route.data import read_routes
from railcoast.pipeline.report.route.page import render_route
from railcoast.pipeline.report.summaries import route_summaries
from railcoast.pipeline.shares import for_each_share
from railcoast.pipeline.step import Inputs

SCRIPTS = ("runs.js", "map.js", "weeks.js", "cards.js")


def write_report(inputs: Inputs) -> None:
    """Write the report from the published tables. The overview comes last, so its links never lead nowhere."""
    folder = inputs.out / "report"
    links, stale = main_links(folder), set(folder.glob(ROUTE_PAGES))
    routes, files, notice = route_summaries(inputs), fix_files(inputs.out), notice_of(inputs)
    # The scripts, the downloads, the network's pages and the routes' pages do not depend on each other.
    with ThreadPoolExecutor(3) as background:
        scripts = background.submit(write_shared_files, folder, *SCRIPTS)
        downloads = background.submit(inputs.by_a_worker, partial(write_downloads, report=folder))
        network = background.submit(_write_network_pages, routes, links, notice, inputs)
        for written in for_each_share(inputs, partial(_write_route_pages, routes, files, links, notice)):
            stale -= written
    scripts.result()
    network.result()
    _write(overview_page(inputs, routes, downloads.result(), links), notice, folder / pages.OVERVIEW.href)
    for path in stale:
        path.unlink()


def _write_network_pages(routes: pl.DataFrame, links: Sequence[Link], notice: str, inputs: Inputs) -> None:
    folder = inputs.out / "report"
    _write(planning_page(inputs, links), notice, folder / pages.PLANNING.href)
    _write(cards_page(inputs, routes, links), notice, folder / pages.CARDS.href)
    _write(changes_page(inputs, routes, links), notice, folder / pages.CHANGES.href)
    _write(trains_page(inputs, links), notice, folder / pages.TRAINS.href)
    _write(resistance_page(inputs, links), notice, folder / pages.RESISTANCE.href)


def _write(page: Page, notice: str, path: Path) -> None:
    write_if_changed(render(replace(page, notice=notice)).encode(), path)


def _write_route_pages(
    routes: pl.DataFrame, files: list[FixFile], links: Sequence[Link], notice: str, share: Inputs
) -> set[Path]:
    writes = {}
    with ThreadPoolExecutor(1) as waiting_for_the_disk:
        for route in read_routes(share, routes, files):
            path = share.out / "report" / route_link(route.summary["route"]).href
            page = render_route(route, links, notice).encode()
            writes[path] = waiting_for_the_disk.submit(write_if_changed, page, path)
    for write in writes.values():
        write.result()
    return set(writes)
