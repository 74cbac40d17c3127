"""Every published table as parquet and as CSV, inside the report's folder so that it can be handed on whole."""

from pathlib import Path
from urllib.parse import quote

import polars as pl

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.publish.fix_files import fix_files, scan_fixes
from railcoast.pipeline.report.listing import Link, Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.wording import listed, sentence, whole
from railcoast.pipeline.split import Row
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.storage import draft_folder, link_or_copy, put_in_place
from railcoast.pipeline.tables.exports import Exports
from railcoast.pipeline.tables.journeys import RunLabels
from railcoast.pipeline.tables.progress import TrainGroups
from railcoast.pipeline.tables.routes import Routes
from railcoast.pipeline.tables.runs import Fixes, Runs

FOLDER = "downloads"
MOST_RUNS = 50_000
"""About 30 MB of text, which a spreadsheet opens with ease."""
MOST_ROWS_WITHIN_RUNS = 100_000
"""For fixes, phases and the like. Without a limit, each night would write out the whole archive as text."""
MOST_POINTS = 50_000
"""For the tables with a row for each point of a route."""
MOST_ROWS_SEARCHED = 1_000_000
"""Their CSV is cut from the busiest routes with about this many rows, so that the rest need not be read."""
LISTED_FIRST = ("runs", "routes", "fixes", "phases", "resistance")
MOST_NOTES = 2
WITH_LABELS = {table.table_name(): table for table in (RunLabels, TrainGroups)}
"""A label may be personal data, so these tables are offered with only the labels in `report.groups`."""
FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])"  # noqa: RUF001


def write_csv(table: pl.LazyFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. A list becomes `[a, b]`."""
    texts, lists = pl.selectors.string(), pl.selectors.list()
    table.with_columns(
        pl.when(texts.str.contains(FORMULA_START)).then("'" + texts).otherwise(texts).name.keep(),
        ("[" + lists.cast(pl.List(pl.String)).list.join(", ") + "]").name.keep(),
    ).sink_csv(path, include_bom=True, datetime_format="%Y-%m-%dT%H:%M:%S%.3fZ")


def write_downloads(inputs: Inputs, report: Path) -> Section:
    """Replace the folder of downloads, and return the section that lists them."""
    with draft_folder(report) as draft:
        rows = [_offer(inputs, source, draft) for source in sorted(inputs.out.glob("*.parquet")) if _summary(source)]
        fixes, parts = _offer_fixes(inputs, draft)
        exports = _offer_exports(inputs, draft)
        put_in_place(draft, report / FOLDER)
    rows = sorted([*rows, fixes], key=_place)
    text = "Every published table, in SI units with times in UTC. The parquet files describe their own columns."
    if any(row["CSV cut to"] for row in rows):
        text += " They are whole, while the longest tables are cut to their latest runs or busiest routes in CSV."
    tables = [
        Listing("The fitted trains and the tracks, for other simulators", exports),
        Listing(f"All {len(rows)} tables", rows, folded=True),
        Listing("The files of the fixes", parts, folded=True),
    ]
    return Section("Downloads", text, tables=tables)


def _summary(path: Path) -> str:
    """What a row of a published table is. Empty for any other file that was put in the out folder."""
    try:
        return pl.read_parquet_metadata(path).get("railcoast.table", "")
    except (OSError, pl.exceptions.PolarsError):
        return ""


def _place(row: Row) -> tuple[int, str]:
    return (*LISTED_FIRST, row["Table"]).index(row["Table"]), row["Table"]


def _offer(inputs: Inputs, source: Path, folder: Path) -> Row:
    offered = folder / source.name
    if table := WITH_LABELS.get(source.stem):
        table.write(inputs.scan(table).filter(pl.col("name").is_in(inputs.settings.report.groups)).collect(), offered)
    else:
        link_or_copy(source, offered)
    columns = _offer_csv(inputs, pl.scan_parquet(offered, glob=False), folder / f"{source.stem}.csv")
    return {"Table": source.stem, "Parquet": _link(offered), **columns, "A row": _first_sentence(_summary(source))}


def _offer_exports(inputs: Inputs, folder: Path) -> list[Row]:
    rows = []
    for export in inputs.scan(Exports).drop_nulls("archive").collect().iter_rows(named=True):
        archive = inputs.out / export["archive"]
        link_or_copy(archive, folder / archive.name)
        notes = listed([sentence(note) for note in export["warnings"]], MOST_NOTES) if export["warnings"] else None
        rows.append(
            {"Simulator": export["simulator"], "Zip": _link(archive), "Files": whole(export["files"]), "Notes": notes}
        )
    return rows


def _offer_fixes(inputs: Inputs, folder: Path) -> tuple[Row, list[Row]]:
    """The row of the table, and those of its files where it is too long to be written again as one."""
    files = fix_files(inputs.out)
    name, fixes, parts = Fixes.table_name(), scan_fixes(files), []
    columns = _offer_csv(inputs, fixes, folder / f"{name}.csv")
    if columns["CSV cut to"]:
        (folder / name).mkdir()
        for part, _ in files:
            link_or_copy(part, folder / name / part.name)
            parts.append({"File": part.stem, "Parquet": _link(part, f"{FOLDER}/{name}")})
        parquet = Link(f"{counted(len(parts), 'file')}, below", "")
    else:
        Fixes.write(fixes.collect(), Fixes.path(folder))
        parquet = _link(Fixes.path(folder))
    return {"Table": name, "Parquet": parquet, **columns, "A row": _first_sentence(Fixes.summary())}, parts


def _offer_csv(inputs: Inputs, table: pl.LazyFrame, path: Path) -> Row:
    rows, cut = _height(table), None
    most = MOST_RUNS if path.stem == Runs.table_name() else MOST_ROWS_WITHIN_RUNS
    columns = set(table.collect_schema())
    if rows > most and "run_id" in columns:
        runs = inputs.scan(Runs)
        if path.stem != Runs.table_name() and "route" in columns and rows > MOST_ROWS_SEARCHED:
            on_busiest = pl.col("route").is_in(_busiest(inputs, MOST_ROWS_SEARCHED / rows).implode())
            table, runs = table.filter(on_busiest), runs.filter(on_busiest)
        latest = _latest(runs, round(most / rows * _height(inputs.scan(Runs))))
        if "time" in columns:  # which lets the reader skip the older files of fixes
            table = table.filter(pl.col("time") >= latest.select(pl.min("departure") - pl.duration(hours=1)).item())
        table, cut = table.filter(pl.col("run_id").is_in(latest["run_id"].implode())), counted(latest.height, "run")
    elif rows > MOST_POINTS and columns & {"run_id", "route", "position_m"} == {"route", "position_m"}:
        busiest = _busiest(inputs, MOST_POINTS / rows)
        table, cut = table.filter(pl.col("route").is_in(busiest.implode())), counted(len(busiest), "route")
    write_csv(table, path)
    return {"CSV": _link(path), "Rows": whole(rows), "CSV cut to": cut}


def _first_sentence(summary: str) -> str:
    return summary.replace("`", "").split(". ")[0].rstrip(".")


def _busiest(inputs: Inputs, share: float) -> pl.Series:
    routes = inputs.scan(Routes).sort("runs", "route", descending=[True, False]).select("route").collect()["route"]
    return routes.head(max(1, round(share * len(routes))))


def _height(table: pl.LazyFrame) -> int:
    return int(table.select(pl.len()).collect().item())


def _latest(runs: pl.LazyFrame, count: int) -> pl.DataFrame:
    count = min(max(1, count), MOST_RUNS)
    start = runs.select(pl.col("departure").top_k(count).min()).collect().item()
    recent = runs.select("run_id", "departure").filter(pl.col("departure") >= start).collect()
    return recent.top_k(count, by=["departure", "run_id"])


def _link(path: Path, folder: str = FOLDER) -> Link:
    size_kb = path.stat().st_size / 1000
    size = f"{size_kb / 1000:,.1f} MB" if size_kb >= 1000 else f"{max(size_kb, 1):.0f} kB"
    return Link(size.replace(" ", "\N{NO-BREAK SPACE}"), f"{folder}/{quote(path.name)}")
