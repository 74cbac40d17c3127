"""What `railcoast run` prints after a night: a summary per route, and the warnings."""

import sys
from textwrap import fill

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from railcoast.assets.run import Outcome
from railcoast.cli.terminal import harmless
from railcoast.pipeline.ingest.problems import ROUTINE
from railcoast.pipeline.report.business_case import check_in_words, read_business_case
from railcoast.pipeline.report.data_quality import input_warnings
from railcoast.pipeline.report.first_screen import three_sentences
from railcoast.pipeline.report.summaries import route_summaries
from railcoast.pipeline.runs import journeys
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.journeys import Journeys

TEXT_WIDTH = 100
ROUTES_SHOWN = 20
FILES_NAMED = 20
SKIPPED_FILES_CHECK = "every_file_is_readable"


def show_outcome(outcome: Outcome, inputs: Inputs) -> None:
    out = inputs.out
    if not outcome.changed:
        print("Nothing new since the last run.")
    show_findings(inputs)
    problems = InputProblems.load(out)
    notable = problems.filter(~pl.col("kind").is_in(ROUTINE), action="dropped")
    dropped = notable.group_by("kind").agg(pl.sum("count")).sort("count", "kind", descending=True)
    if dropped.height:
        print("Rows dropped:", ", ".join(f"{count:,} {kind}" for kind, count in dropped.iter_rows()))
    for warning in input_warnings(problems):
        print(f"Warning: {harmless(warning)}")
    for check, faults in outcome.warnings.items():
        if check != SKIPPED_FILES_CHECK:
            print(*(f"Warning: {harmless(fault)}" for fault in faults.splitlines()), sep="\n")
    print(f"Tables: {out}\nReport: {out / 'report' / 'index.html'}", flush=True)

    skipped = problems.filter(action="skipped")["detail"]
    for detail in skipped.head(FILES_NAMED):
        print(f"warning: skipped {harmless(detail)}", file=sys.stderr)
    if count := len(skipped):
        files = "1 file was" if count == 1 else f"{count:,} files were"
        print(f"warning: {files} set aside and the rest published; see input_problems.parquet.", file=sys.stderr)


def _show_routes(routes: pl.DataFrame, min_runs: int) -> None:
    """`routes` are the report's summaries, so the terminal withholds what the report withholds."""
    table = Table(box=box.SIMPLE_HEAD)
    table.add_column("Route", overflow="fold")
    for heading in ("Runs", "Kept", "Green", "Coasting from", "Running time"):
        table.add_column(heading, justify="right", no_wrap=True)
    busiest = routes.head(ROUTES_SHOWN)
    for row in busiest.iter_rows(named=True):
        green, coast_m, time_s = row["green_share"], row["coast_start_m"], row["running_time_s"]
        table.add_row(
            Text(harmless(row["route"])),
            f"{row['runs']:,}",
            f"{row['kept_runs']:,}",
            "-" if green is None else f"{green:.0%}",
            "-" if coast_m is None else f"{coast_m / 1000:.1f} km",
            "-" if time_s is None else f"{time_s / 60:.1f} min",
        )
    Console().print(table)
    if busiest["coast_start_m"].has_nulls():
        print(f"A dash stands for a figure with fewer than {min_runs} runs behind it.")
    if routes.height > ROUTES_SHOWN:
        print(f"These are the {ROUTES_SHOWN} busiest of {routes.height:,} routes.")


def show_findings(inputs: Inputs) -> None:
    routes = route_summaries(inputs)
    if routes.is_empty():
        return
    _show_routes(routes, inputs.settings.fit.min_runs)
    sentences = three_sentences(inputs, read_business_case(inputs, routes))
    for words in filter(None, (*sentences, check_in_words(routes), journeys.summary(inputs.scan(Journeys)))):
        print(fill(harmless(words), TEXT_WIDTH, subsequent_indent="  ", break_on_hyphens=False))
