"""The first page of the report."""

from collections.abc import Iterator, Sequence

import polars as pl

from pipeline.report.links import OVERVIEW, route_link
from pipeline.report.listing import Link, Listing
from pipeline.report.network import network_map
from pipeline.report.page import Page, Section
from pipeline.report.route.data import route_summaries
from pipeline.report.wording import counted, km, listed, minutes, percent, period, sentence, whole
from pipeline.step import Inputs
from pipeline.tables.inputs import InputProblems
from pipeline.tables.simulation import SimulatedRoutes

MOST_PROBLEMS = 200
DRIVING = ("green_share", "coast_start_m", "running_time_s", "energy_kwh")


def overview_page(inputs: Inputs, downloads: Section, links: Sequence[Link]) -> Page:
    min_runs = inputs.settings.fit.min_runs
    routes = route_summaries(inputs).with_columns(enough=pl.col("kept_runs") >= min_runs)
    routes = routes.with_columns(pl.when("enough").then(pl.col(name)).alias(name) for name in DRIVING)
    problems = inputs.scan(InputProblems).collect()
    if routes.is_empty():
        nothing = "No run between two stations was found. The input problems may say why."
        return Page(OVERVIEW.text, [nothing], [_problems(problems), downloads], links=links)

    sections = [_routes(routes, min_runs)]
    if chart := network_map(inputs, routes):
        text = "Each direction lies on its right-hand side, coloured by its share of green runs. Click one to open it."
        sections.append(Section("Map", text, [chart]))
    sections += [_problems(problems), _assumptions(inputs, routes), downloads]
    totals = routes.select(pl.col("runs", "kept_runs").sum(), pl.min("first_date"), pl.max("last_date"))
    runs, kept, first, last = totals.row(0)
    figures = {"Routes": whole(routes.height), "Runs": whole(runs), "Kept": percent(kept / runs)}
    headlines = [(label, value) for label, value in (figures | {"Green": percent(_green(routes))}).items() if value]
    findings = [
        f"The fixes show {counted(runs, 'run')} on {counted(routes.height, 'route')}. The filter kept {kept:,} of "
        "them as free and undisturbed, and the figures on driving come from those.",
        *_findings(routes, problems, min_runs),
    ]
    return Page(
        OVERVIEW.text, findings, sections, f"How the trains were driven, {period(first, last)}", headlines, links
    )


def _green(routes: pl.DataFrame) -> float | None:
    """The mean share of green runs, with each route weighing as its kept runs."""
    known, weight = routes.drop_nulls("green_share"), pl.col("kept_runs")
    return float(known.select(pl.col("green_share").dot(weight) / weight.sum()).item()) if known.height else None


def _findings(routes: pl.DataFrame, problems: pl.DataFrame, min_runs: int) -> Iterator[str]:
    ranked = routes.drop_nulls("green_share").sort("green_share", "route").to_dicts()
    if ranked:
        least, most = ranked[0], ranked[-1]
        text = f"Drivers coast before the approach (a green run) in {percent(_green(routes))} of the kept runs."
        if percent(least["green_share"]) != percent(most["green_share"]):
            text += (
                f" The share ranges from {percent(least['green_share'])} on {least['title']} to "
                f"{percent(most['green_share'])} on {most['title']}."
            )
        yield text
    if scarce := routes.filter(~pl.col("enough")).height:
        have = "has" if scarce == 1 else "have"
        yield f"{counted(scarce, 'route')} {have} too little data to summarise: fewer than {min_runs} kept runs."
    if files := problems["file"].n_unique():
        yield f"Problems were found in {counted(files, 'input file')}. They are listed below, with what was done."


def _routes(routes: pl.DataFrame, min_runs: int) -> Section:
    rows = [
        {
            "Route": Link(route["title"], route_link(route["route"]).href),
            "Code": route["route"] if route["title"] != f"{route['origin']} → {route['destination']}" else None,
            "Length (km)": km(route["length_m"]),
            "Runs": whole(route["runs"]),
            "Kept": percent(route["kept_runs"] / route["runs"]),
            "Green": percent(route["green_share"]),
            "Coasting point (km)": km(route["coast_start_m"]),
            "Running time (min)": minutes(route["running_time_s"]),
            "Energy (kWh)": whole(route["energy_kwh"]),
            "Note": None if route["enough"] else "too little data",
        }
        for route in routes.iter_rows(named=True)
    ]
    text = (
        "Each route has a page of its own. Coasting point, running time and energy at the wheel are medians of the "
        f"kept runs, of which a route needs at least {min_runs}."
    )
    return Section("Routes", text, tables=[Listing("", rows)])


def _problems(problems: pl.DataFrame) -> Section:
    if problems.is_empty():
        return Section("Input problems", "None were found.")
    kinds = problems.group_by("kind", "action").agg(pl.sum("count"), files=pl.n_unique("file"))
    totals = [
        {
            "Problem": row["kind"].replace("_", " "),
            "Count": whole(row["count"]),
            "Files": whole(row["files"]),
            "What was done": row["action"],
        }
        for row in kinds.sort("count", "kind", "action", descending=True).iter_rows(named=True)
    ]
    # Skipped files lose the most, so they come first.
    shown = problems.sort(pl.col("action") == "skipped", "file", descending=True).head(MOST_PROBLEMS)
    details = [
        {
            "File": row["file"],
            "Problem": row["detail"] or row["kind"],
            "Count": whole(row["count"]),
            "First row": row["first_row"],
            "What was done": row["action"],
        }
        for row in shown.iter_rows(named=True)
    ]
    text = "A count is of rows, or of files where they were skipped."
    caption = "By file" if shown.height == problems.height else f"By file: {shown.height} of {problems.height:,}"
    return Section("Input problems", text, tables=[Listing("", totals), Listing(caption, details, folded=True)])


def _assumptions(inputs: Inputs, routes: pl.DataFrame) -> Section:
    assumed = pl.concat(
        [routes.select("route", "assumed"), inputs.scan(SimulatedRoutes).select("route", "assumed").collect()]
    )
    grouped = assumed.explode("assumed").drop_nulls().group_by("assumed").agg(pl.col("route").unique().sort())
    rows = [
        {"Assumption": sentence(words), "Routes": "all" if len(names) == routes.height else listed(names)}
        for words, names in grouped.sort(-pl.col("route").list.len().cast(pl.Int64), "assumed").iter_rows()
    ]
    return Section(
        "Assumed for lack of input", "" if rows else "Nothing had to be assumed.", tables=[Listing("", rows)]
    )
