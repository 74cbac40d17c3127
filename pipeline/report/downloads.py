"""Every published table as parquet and as CSV, inside the report's folder so that it can be handed on whole."""

from pathlib import Path
from typing import Any

import polars as pl

from pipeline.report.listing import Link, Listing
from pipeline.report.page import Section
from pipeline.report.wording import counted, whole
from pipeline.step import Inputs
from pipeline.storage import draft_folder, link_or_copy, put_in_place
from pipeline.tables.runs import Fixes, Runs

FOLDER = "downloads"
MOST_RUNS = 1_000_000
"""About what a spreadsheet holds."""
MOST_ROWS_WITHIN_RUNS = 100_000
"""For fixes, phases and the like. Without a limit, each night would write out the whole archive as text."""
LISTED_FIRST = ("runs", "routes", "fixes", "phases", "resistance")
FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])"  # noqa: RUF001


def scan_fixes(out: Path) -> pl.LazyFrame:
    parts = sorted((out / Fixes.table_name()).rglob("*.parquet"))
    return pl.scan_parquet(parts, glob=False, hive_partitioning=False) if parts else Fixes.create_empty().lazy()


def write_csv(table: pl.LazyFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. A list becomes `[a, b]`."""
    lists = pl.selectors.list()
    table.with_columns(
        pl.selectors.string().str.replace(FORMULA_START, "'${1}"),
        ("[" + lists.cast(pl.List(pl.String)).list.join(", ") + "]").name.keep(),
    ).sink_csv(path, include_bom=True, datetime_format="%Y-%m-%dT%H:%M:%S%.3fZ")


def write_downloads(inputs: Inputs, report: Path) -> Section:
    """Replace the folder of downloads, and return the section that lists them."""
    with draft_folder(report) as draft:
        rows = [_offer(inputs, source, draft) for source in sorted(inputs.out.glob("*.parquet"))]
        rows.append(_offer(inputs, None, draft))
        put_in_place(draft, report / FOLDER)
    text = "Every published table, in SI units with times in UTC. The parquet files describe their own columns."
    if any(row["Cut to"] for row in rows):
        text += (
            "\n\nThe longest tables are cut to the latest runs in CSV. Their parquet files are whole, except that "
            "of the fixes: the folder “fixes”, next to this report's folder, has all of those."
        )
    return Section("Downloads", text, tables=[Listing("", sorted(rows, key=_place))])


def _place(row: dict[str, Any]) -> tuple[int, str]:
    return (*LISTED_FIRST, row["Table"]).index(row["Table"]), row["Table"]


def _offer(inputs: Inputs, source: Path | None, folder: Path) -> dict[str, Any]:
    """Put one table in `folder`: the file `source`, or without one the fixes, which are a folder of files."""
    name = source.stem if source else Fixes.table_name()
    table = pl.scan_parquet(source, glob=False) if source else scan_fixes(inputs.out)
    rows = table.select(pl.len()).collect().item()
    most, latest_runs = MOST_RUNS if name == Runs.table_name() else MOST_ROWS_WITHIN_RUNS, 0
    if rows > most and "run_id" in table.collect_schema():
        table, latest_runs = _latest(table, inputs.scan(Runs), most / rows)
    parquet, csv = folder / f"{name}.parquet", folder / f"{name}.csv"
    if source:
        link_or_copy(source, parquet)
    else:
        table = Fixes.write(table.collect(), parquet).lazy()
    write_csv(table, csv)
    return {
        "Table": name,
        "Parquet": _link(parquet),
        "CSV": _link(csv),
        "Rows": whole(rows),
        "Cut to": f"latest {counted(latest_runs, 'run')}" if latest_runs else None,
        "A row": pl.read_parquet_metadata(parquet)
        .get("railcoast.table", "")
        .replace("`", "")
        .split(". ")[0]
        .rstrip("."),
    }


def _latest(table: pl.LazyFrame, runs: pl.LazyFrame, share: float) -> tuple[pl.LazyFrame, int]:
    """The rows of the latest `share` of the runs, and how many runs that is."""
    every = runs.select("run_id", "departure").collect()
    latest = every.top_k(max(1, int(every.height * share)), by=["departure", "run_id"])
    if "time" in table.collect_schema():
        # This lets the reader skip the older files.
        table = table.filter(pl.col("time") >= latest.select(pl.col("departure").min() - pl.duration(hours=1)).item())
    return table.filter(pl.col("run_id").is_in(latest["run_id"].implode())), latest.height


def _link(path: Path) -> Link:
    size_kb = path.stat().st_size / 1000
    size = f"{size_kb / 1000:,.1f} MB" if size_kb >= 1000 else f"{max(size_kb, 1):.0f} kB"
    return Link(size.replace(" ", "\N{NO-BREAK SPACE}"), f"{FOLDER}/{path.name}")
