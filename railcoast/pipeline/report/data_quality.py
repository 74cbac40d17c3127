"""The overview's sections on the input: what was wrong with it, and what was assumed for lack of it."""

import polars as pl

from railcoast.pipeline.ingest.problems import ROUTINE
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.wording import listed, sentence, whole
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.simulation import SimulatedRoutes

MOST_PROBLEMS = 200
MOST_ROUTES_NAMED = 3
COUNTED_AS = {"skipped": "file", "dropped": "row", "repaired": "row"}


def input_warnings(problems: pl.DataFrame) -> list[str]:
    """The problems that put the results themselves in doubt."""
    grave = problems.filter((pl.col("action") == "noted") | (pl.col("kind") == "interpolated"))
    return grave.unique("kind", keep="first", maintain_order=True)["detail"].drop_nulls().to_list()


def problems_in_words(problems: pl.DataFrame) -> str | None:
    totals = dict(problems.filter(~pl.col("kind").is_in(ROUTINE)).group_by("action").agg(pl.sum("count")).rows())
    done = [f"{counted(totals[action], noun)} {action}" for action, noun in COUNTED_AS.items() if action in totals]
    return f"The input had problems, which are listed below: {listed(done)}." if done else None


def problems_section(problems: pl.DataFrame) -> Section:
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
            "What was done": f"{counted(row['count'], COUNTED_AS.get(row['action'], 'row'))} {row['action']}",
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


def assumptions_section(inputs: Inputs, routes: pl.DataFrame) -> Section:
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
