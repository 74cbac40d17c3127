"""The commands for stability and the public timetable."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pipeline.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from pipeline.report.page import Page
    from pipeline.step import Tables

app = typer.Typer()

SHOWN_CIRCUITS = 10
SHOWN_EVENTS = 20

Out = Annotated[Path, typer.Option(help="Folder for the tables and report.html.", metavar="DIR")]
Measured = Annotated[
    Path | None, typer.Option(help="process_times.parquet, or the out folder that holds it.", metavar="PATH")
]


@app.command()
def stability(
    network: Annotated[
        Path, typer.Argument(help="Folder or file: lines.csv, a ready graph, LinTim files or Netzgrafik JSON.")
    ],
    out: Out,
    period: Annotated[float | None, typer.Option(help="Default: as the files say, else 60.", metavar="MINUTES")] = None,
    process_times: Measured = None,
    delay: Annotated[float, typer.Option(help="A delay to follow through the network.", metavar="MINUTES")] = 5,
    at: Annotated[
        str | None,
        typer.Option(help="Its event, or part of the name. Default: on the critical circuit.", metavar="EVENT"),
    ] = None,
    hold_connections: Annotated[
        bool, typer.Option("--hold-connections", help="Wait for LinTim's changes and the Netzgrafik's connections.")
    ] = False,
) -> None:
    """Find the critical circuits of a periodic timetable, and what would make it stable."""
    from pipeline.timetable.stability import analysis, findings, page

    result = analysis.stability(
        network,
        period_min=period,
        process_times=process_times,
        delay_min=delay,
        delay_at=at,
        hold_connections=hold_connections,
    )
    table = findings.circuit_table(result.circuits.head(SHOWN_CIRCUITS)).drop("Lines", "Closed by", strict=False)
    _deliver(result.tables(), page.stability_page(result), out, table, result.notes)


@app.command()
def public_timetable(
    file: Annotated[Path, typer.Argument(help="A table of events with working or base times, lines.csv, or a folder.")],
    out: Out,
    process_times: Measured = None,
    rule: Annotated[
        Literal["pragmatic", "window"] | None, typer.Option(help="Default: as in public.toml, else pragmatic.")
    ] = None,
) -> None:
    """Move the slack to after a bottleneck, and derive the times to publish."""
    from pipeline.timetable.public import analysis, findings, page

    result = analysis.public_timetable(file, process_times=process_times, rule=rule)
    first_train = result.timetable.partition_by("train")[0]
    _deliver(result.tables(), page.public_page(result), out, findings.times_table(first_train.head(SHOWN_EVENTS)))


def _deliver(tables: "Tables", page: "Page", out: Path, preview: "pl.DataFrame", notes: Sequence[str] = ()) -> None:
    from rich.console import Console
    from rich.table import Table

    from pipeline.report.page import write_page

    try:
        for table, frame in tables.items():
            table.publish(frame, out)
        write_page(page, out / "report.html")
    except OSError as error:
        raise InputError(out, f"cannot write here ({error.strerror})", "Choose another --out") from None
    console = Console(markup=False, emoji=False, highlight=False)
    if preview.height:
        shown = Table(*preview.columns, box=None, pad_edge=False)
        for row in preview.rows():
            shown.add_row(*row)
        console.print(shown, "")
    for line in (*page.findings, *notes, f"Tables and report.html are in {out}"):
        console.print(line, soft_wrap=True)
