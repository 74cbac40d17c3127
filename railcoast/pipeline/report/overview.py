"""The first page of the report."""

from collections.abc import Iterator, Sequence

import polars as pl

from railcoast.pipeline.report.links import OVERVIEW, route_link
from railcoast.pipeline.report.listing import Link, Listing
from railcoast.pipeline.report.network import network_maps
from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.route.findings import LEAST_SAVING_SHARE
from railcoast.pipeline.report.wording import (
    KM_PER_M,
    counted,
    fixed,
    km_decimals,
    listed,
    minutes,
    percent,
    period,
    sentence,
    wh_per_tonne,
    whole,
)
from railcoast.pipeline.split import Row
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.routes import Restrictions
from railcoast.pipeline.tables.simulation import SimulatedRoutes

MOST_PROBLEMS = 200
MOST_ROUTES_NAMED = 3
NOTABLE_RANGE = 0.05
COUNTED_AS = {"skipped": "file", "dropped": "row", "repaired": "row"}


def overview_page(inputs: Inputs, routes: pl.DataFrame, downloads: Section, links: Sequence[Link]) -> Page:
    min_runs, problems = inputs.settings.fit.min_runs, inputs.scan(InputProblems).collect()
    if routes.is_empty():
        nothing = "No run between two stations was found. The input problems may say why."
        return Page(OVERVIEW.text, [nothing], [_problems(problems), downloads], links=links)

    sections = [_routes(routes, min_runs)]
    if maps := network_maps(inputs, routes):
        text = "Each direction lies on its right-hand side, coloured by its share of green runs. Click one to open it."
        sections.append(Section("Map", text, maps))
    sections += [_problems(problems), _assumptions(inputs, routes), downloads]
    counts = pl.col("runs", "kept_runs", "styled_runs", "green_runs").sum()
    runs, kept, styled, green, first, last = routes.select(counts, pl.min("first_date"), pl.max("last_date")).row(0)
    headlines = [("Routes", f"{routes.height:,}"), ("Runs", f"{runs:,}"), ("Kept", f"{percent(kept / runs)}")]
    findings = [
        f"The fixes show {counted(runs, 'run')} on {counted(routes.height, 'route')}. The filter kept {kept:,} of "
        "them as free and undisturbed, and the figures on driving come from those."
    ]
    if styled >= min_runs:
        headlines.append(("Green", f"{percent(green / styled)}"))
        told = "kept runs" if styled == kept else f"{styled:,} kept runs whose style can be told"
        share = f"Drivers coast before the approach (a green run) in {percent(green / styled)} of the {told}."
        findings.append(share + _range(routes))
    findings += [*_savings(routes), *_caveats(inputs, routes, problems)]
    subtitle = f"How the trains were driven, {period(first, last)}"
    return Page(OVERVIEW.text, findings, sections, subtitle, headlines, links)


def _range(routes: pl.DataFrame) -> str:
    ranked = routes.drop_nulls("green_share").sort("green_share", "route").select("green_share", "title").rows()
    if not ranked or ranked[-1][0] - ranked[0][0] < NOTABLE_RANGE:
        return ""
    least, most = (f"{percent(share)} on {title}" for share, title in (ranked[0], ranked[-1]))
    return f" The share ranges from {least} to {most}."


def _savings(routes: pl.DataFrame) -> Iterator[str]:
    saving = routes.filter(pl.col("today_saving_share") >= LEAST_SAVING_SHARE).sort("today_saving_share", "route")
    if saving.height:
        share, title = saving.select("today_saving_share", "title").row(-1)
        where = f"on {saving.height:,} routes, most on {title}" if saving.height > 1 else f"on {title}"
        yield f"In simulation, the advice card saves energy {where}: {percent(share)} for a train that leaves on time."


def _caveats(inputs: Inputs, routes: pl.DataFrame, problems: pl.DataFrame) -> Iterator[str]:
    restricted = routes.join(inputs.scan(Restrictions).collect(), on="route", how="semi", maintain_order="left")
    if restricted.height:
        yield f"Temporary speed restrictions were found on {listed(restricted['title'].to_list())}."
    min_runs = inputs.settings.fit.min_runs
    if scarce := (routes["kept_runs"] < min_runs).sum():
        have = f"{counted(int(scarce), 'route')} {'has' if scarce == 1 else 'have'}"
        yield f"{have} too little data to summarise: fewer than {min_runs} kept runs."
    totals = dict(problems.group_by("action").agg(pl.sum("count")).rows())
    done = [f"{counted(totals[action], noun)} {action}" for action, noun in COUNTED_AS.items() if action in totals]
    if done:
        yield f"The input had problems, which are listed below: {listed(done)}."


def _routes(routes: pl.DataFrame, min_runs: int) -> Section:
    def note(route: Row) -> str | None:
        if route["kept_runs"] < min_runs:
            return "too little data"
        return "style unclear" if route["green_share"] is None else None

    rows = [
        {
            "Route": route_link(route["route"], route["title"]),
            "Runs": whole(route["runs"]),
            "Kept": percent(route["kept_runs"] / route["runs"]),
            "Green": percent(route["green_share"]),
            "Length (km)": km(route["length_m"]),
            "Coasting point (km)": km(route["coast_start_m"]),
            "Running time (min)": minutes(route["running_time_s"]),
            "Energy (kWh)": whole(route["energy_kwh"]),
            "Energy (Wh/t)": wh_per_tonne(route["traction_j_per_kg"]) if route["energy_kwh"] is None else None,
            "Advice saves": percent(route["today_saving_share"]),
            "Note": note(route),
        }
        for route in routes.sort(pl.col("green_share").is_null(), maintain_order=True).iter_rows(named=True)
        for km in [fixed(km_decimals(route["length_m"]), KM_PER_M)]
    ]
    text = (
        "Each route has a page of its own. Coasting point, running time and energy at the wheel are medians of the "
        f"kept runs. A figure needs at least {min_runs} runs."
    )
    if routes["today_saving_share"].count():
        text += " The advice's saving is simulated, against today's drivers, for a train that leaves on time."
    return Section("Routes", text, tables=[Listing("", rows)])


def _problems(problems: pl.DataFrame) -> Section:
    if problems.is_empty():
        return Section("Input problems", "None were found.")
    kinds = problems.group_by("kind", "action").agg(
        pl.sum("count"),
        files=pl.n_unique("file"),
        detail=pl.when(pl.n_unique("detail") == 1).then(pl.first("detail")),
    )
    totals = [
        {
            "Problem": row["kind"].replace("_", " "),
            "What was done": f"{counted(row['count'], COUNTED_AS[row['action']])} {row['action']}",
            "Files": whole(row["files"]),
            "Cause": sentence(row["detail"]) if row["detail"] else None,
        }
        for row in kinds.sort("count", "kind", "action", descending=True).iter_rows(named=True)
    ]
    # Skipped files lose the most, so they come first.
    shown = problems.sort(pl.col("action") == "skipped", "file", descending=True).head(MOST_PROBLEMS)
    details = [
        {
            "File": row["file"],
            "Problem": sentence(row["detail"] or row["kind"]),
            "Count": whole(row["count"]),
            "First row": row["first_row"],
            "What was done": row["action"],
        }
        for row in shown.iter_rows(named=True)
    ]
    caption = "By file" if shown.height == problems.height else f"By file: {shown.height} of {problems.height:,}"
    return Section("Input problems", tables=[Listing("", totals), Listing(caption, details, folded=True)])


def _assumptions(inputs: Inputs, routes: pl.DataFrame) -> Section:
    assumed = pl.concat(
        [routes.select("route", "assumed"), inputs.scan(SimulatedRoutes).select("route", "assumed").collect()]
    )
    titled = assumed.join(routes.select("route", "title"), on="route").explode("assumed").drop_nulls().unique()
    grouped = titled.group_by("assumed").agg(pl.col("title").sort())

    def which(titles: list[str]) -> str:
        if len(titles) == routes.height:
            return "all"
        return listed(titles) if len(titles) <= MOST_ROUTES_NAMED else f"{len(titles):,} of {routes.height:,}"

    rows = [
        {"Assumption": sentence(words), "Routes": which(titles)}
        for words, titles in grouped.sort(pl.col("title").list.len(), "assumed", descending=[True, False]).iter_rows()
    ]
    return Section(
        "Assumed for lack of input", "" if rows else "Nothing had to be assumed.", tables=[Listing("", rows)]
    )
