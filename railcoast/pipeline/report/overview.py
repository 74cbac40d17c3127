"""The first page of the report."""

from collections.abc import Iterator, Sequence

import polars as pl
from polars import col

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.publish.sampling import ENOUGH_SHARE
from railcoast.pipeline.report import business_case
from railcoast.pipeline.report.business_case import business_case_section, check_in_words, read_business_case
from railcoast.pipeline.report.data_quality import (
    assumptions_section,
    input_warnings,
    problems_in_words,
    problems_section,
)
from railcoast.pipeline.report.first_screen import three_sentences
from railcoast.pipeline.report.links import OVERVIEW, route_link
from railcoast.pipeline.report.listing import Link, Listing
from railcoast.pipeline.report.network import map_section
from railcoast.pipeline.report.overspeed import overspeed_section
from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.summaries import line_summaries
from railcoast.pipeline.report.wording import (
    KM_PER_M,
    energy,
    fine_percent,
    fixed,
    interval,
    km_decimals,
    listed,
    minutes,
    percent,
    period,
    sentence,
    wh_per_tonne,
    whole,
)
from railcoast.pipeline.runs import journeys
from railcoast.pipeline.split import Row
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.journeys import Journeys
from railcoast.pipeline.tables.routes import Restrictions

MOST_LINES_NAMED = 2


def overview_page(inputs: Inputs, routes: pl.DataFrame, downloads: Section, links: Sequence[Link]) -> Page:
    problems = inputs.scan(InputProblems).collect()
    if routes.is_empty():
        nothing = "No run between two stations was found. The input problems may say why."
        return Page(OVERVIEW.text, [nothing], [problems_section(problems), downloads], links=links)

    case, lines = read_business_case(inputs, routes), line_summaries(inputs)
    sections = (
        business_case_section(case),
        _lines(lines, inputs.settings.filter.late_arrival_s),
        map_section(inputs, routes),
        _routes(routes, inputs.settings.fit.min_runs, with_lines=lines.height > 1),
        overspeed_section(inputs, routes),
        problems_section(problems),
        assumptions_section(inputs, routes),
        downloads,
    )
    first, last = routes.select(pl.min("first_date"), pl.max("last_date")).row(0)
    return Page(
        OVERVIEW.text,
        three_sentences(inputs, case),
        list(filter(None, sections)),
        subtitle=f"How the trains were driven, {period(first, last)}",
        headlines=[*business_case.headlines(case), *_headlines(routes, inputs.settings.fit.min_runs)],
        links=links,
        caveats=list(filter(None, _caveats(inputs, routes, problems))),
    )


def _headlines(routes: pl.DataFrame, min_runs: int) -> Iterator[tuple[str, str]]:
    runs, kept, styled, green = routes.select(col("runs", "kept_runs", "styled_runs", "green_runs").sum()).row(0)
    if styled >= min_runs:
        yield "Green (coasting) runs", f"{percent(green / styled)}"
    yield f"Runs ({percent(kept / runs)} kept)", f"{runs:,}"


def _caveats(inputs: Inputs, routes: pl.DataFrame, problems: pl.DataFrame) -> Iterator[str | None]:
    yield from map(sentence, input_warnings(problems))
    if inputs.scan(Journeys).select(pl.len()).collect().item():
        yield journeys.summary(inputs.scan(Journeys))
    min_runs = inputs.settings.fit.min_runs
    if scarce := routes.filter(col("kept_runs") < min_runs).height:
        have = f"{counted(scarce, 'route')} {'has' if scarce == 1 else 'have'}"
        yield f"{have} too little data to summarise: fewer than {min_runs} kept runs."
    yield _sampling(routes)
    yield check_in_words(routes)
    restricted = routes.join(inputs.scan(Restrictions).collect(), on="route", how="semi", maintain_order="left")
    if restricted.height:
        yield f"Temporary speed restrictions were found on {listed(restricted['title'].to_list())}."
    yield problems_in_words(problems)


def _sampling(routes: pl.DataFrame) -> str | None:
    """What the fixes allow, for the routes together."""
    if routes.height == 1:
        return routes["sampling_note"].item() or None
    unclear = routes.filter(col("styled_runs") < ENOUGH_SHARE * col("kept_runs")).height
    interval_s = whole(routes.select(pl.median("sampling_s")).item())
    opening = f"With a fix about every {interval_s} s, the" if interval_s else "The"
    if not unclear:
        return f"{opening} data shows the driving on every route."
    return (
        f"{opening} data leaves the driving of many runs unclear on {unclear:,} of the {routes.height:,} routes. "
        "Each route's page says what its fixes allow, and what would help."
    )


def _lines(lines: pl.DataFrame, punctual_s: float) -> Section:
    rows = [
        {
            "Line": line["line"],
            "Routes": whole(line["routes"]),
            "Runs": whole(line["runs"]),
            "Kept": percent(line["kept_runs"] / line["runs"]),
            "Green": percent(line["green_share"]),
            "95% interval": interval(percent, line["green_share_low"], line["green_share_high"]),
            "Punctual": percent(line["punctual_share"]),
            "Cards save": _saving(line),
            "A year": energy(line["yearly_kwh"]),
        }
        for line in lines.iter_rows(named=True)
    ]
    text = "A run is kept if it was free and undisturbed, and green if the driver coasted before braking for the stop."
    text += " The interval of the green share allows for the runs whose style cannot be told."
    if lines["punctual_share"].count():
        text += f" A run is punctual if it arrived at most {punctual_s:g}\N{NO-BREAK SPACE}s late."
    return Section("Lines", text, tables=[Listing("", rows)])


def _routes(routes: pl.DataFrame, min_runs: int, with_lines: bool) -> Section:
    def named(route: Row) -> Row:
        return {
            "Route": route_link(route["route"], route["title"]),
            "Line": listed(route["lines"], MOST_LINES_NAMED) if with_lines else None,
            "Runs": whole(route["runs"]),
            "Kept": percent(route["kept_runs"] / route["runs"]),
        }

    enough = col("kept_runs") >= min_runs
    summarised = routes.filter(enough).sort(col("green_share").is_null(), maintain_order=True)
    rows = [named(route) | _figures(route) for route in summarised.iter_rows(named=True)]
    scarce = [named(route) for route in routes.filter(~enough).iter_rows(named=True)]
    text = (
        "A route leads from one stop to the next, and has a page of its own. Coasting point, running time and energy "
        f"at the wheel are medians of the kept runs. A figure needs at least {min_runs} runs."
    )
    caption = f"{counted(len(scarce), 'route')} with too little data"
    return Section("Routes", text, tables=[Listing("", rows), Listing(caption, scarce, folded=bool(rows))])


def _figures(route: Row) -> Row:
    km = fixed(km_decimals(route["length_m"]), KM_PER_M)
    return {
        "Green": percent(route["green_share"]),
        "95% interval": interval(percent, route["green_share_low"], route["green_share_high"]),
        "Length (km)": km(route["length_m"]),
        "Coasting point (km)": km(route["coast_start_m"]),
        "Running time (min)": minutes(route["running_time_s"]),
        "Energy (kWh)": whole(route["energy_kwh"]),
        "Energy (Wh/t)": wh_per_tonne(route["traction_j_per_kg"]) if route["energy_kwh"] is None else None,
        "Cards save": "withheld" if route["withheld"] else _saving(route),
        "Simulation's error": fine_percent(route["check_error_share"]),
    }


def _saving(row: Row) -> str | None:
    if row["net_saving_low_share"] is None:
        return None
    reach = row["net_saving_share"] - row["net_saving_low_share"]
    return f"{fine_percent(row['net_saving_share'])} ± {fixed(1, 100)(reach)}"
