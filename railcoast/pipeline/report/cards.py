"""The page of advice cards. `cards.js` draws them from one table, one to a printed page."""

from collections.abc import Sequence

import polars as pl
from polars import col

from railcoast.pipeline.report.business_case import POLICIES, read_business_case
from railcoast.pipeline.report.links import CARDS, route_key
from railcoast.pipeline.report.listing import Link
from railcoast.pipeline.report.page import Page, Section, Widget
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.simulation import LineCards, SimulatedRoutes


def cards_page(inputs: Inputs, routes: pl.DataFrame, links: Sequence[Link]) -> Page:
    times = ("departure_delay_s", "running_time_s", "arrival_delay_s")
    row = pl.struct(
        col(times).round().cast(pl.Int32),
        col("coast_starts_m", "coast_ends_m", "passing_s").list.eval(pl.element().round().cast(pl.Int32)),
        col("cruise_speed_ms").round(2),
    )
    shown = routes.lazy().select("route", "title", "length_m", "check_error_share", "limit_source", "last_date")
    cards = (
        inputs.scan(LineCards)
        .group_by("route", "line", "consist", "make_up_delay", maintain_order=True)
        .agg(col("planned_s", "braking_ms2", "passing_m").first(), rows=row)
        .join(shown, on="route")
        .join(inputs.scan(SimulatedRoutes).select("route", "resistance_source"), on="route")
        .sort("line", "title", "route", "consist", "make_up_delay")
        .collect()
    )
    if cards.is_empty():
        return Page(
            CARDS.text,
            ["There are no cards, because the advice is withheld on every route. Each route's page says why."],
            [],
            links=links,
        )
    recommended = read_business_case(inputs, routes).recommended
    first = recommended["make_up_delay"] if recommended else inputs.settings.simulation.make_up_delay
    data = {
        "cards": [card | {"key": route_key(card["route"])} for card in cards.to_dicts()],
        "kinds": [{"make_up_delay": kind, "name": POLICIES[kind]} for kind in (first, not first)],
    }
    findings = [
        "Each card says how to drive one line and consist over one route with the least energy.",
        f"They come in two kinds, which differ for late trains: cards that {' or that '.join(POLICIES.values())}.",
        "Choose a line or a route, and print this page: each card gets a sheet of its own.",
    ]
    return Page(CARDS.text, findings, [Section("Cards", widget=Widget("cards", data))], links=links)
