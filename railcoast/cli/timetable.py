"""The commands for stability and the public timetable."""

from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    import polars as pl

    from railcoast.pipeline.timetable.result import ToolResult

app = typer.Typer()

SHOWN_CIRCUITS = 10
SHOWN_EVENTS = 20
WIDEST_CELL = 42

Out = Annotated[Path, typer.Option(help="Folder for the tables and report.html.", metavar="DIR")]
Measured = Annotated[
    Path | None, typer.Option(help="An out folder, or its process_times.parquet, for measured times.", metavar="PATH")
]
Day = Annotated[str | None, typer.Option(help="Of a GTFS feed. Default: a typical weekday.", metavar="YYYY-MM-DD")]
Hours = Annotated[
    str | None,
    typer.Option(help="Of a GTFS feed, as in 7-9 or 16:30-18:30. Default: the busiest that repeat.", metavar="FROM-TO"),
]
Only = Annotated[
    list[str] | None, typer.Option(help="Use just this line of a GTFS feed. May be repeated.", metavar="LINE")
]


@app.command()
def stability(
    network: Annotated[
        Path,
        typer.Argument(help="A GTFS feed, lines.csv, a ready graph, LinTim or TimPassLib files, or Netzgrafik JSON."),
    ],
    out: Out,
    period: Annotated[
        float | None, typer.Option(help="Default: as the files say or suggest, else 60.", metavar="MINUTES")
    ] = None,
    process_times: Measured = None,
    delay: Annotated[float, typer.Option(help="A delay to follow through the network.", metavar="MINUTES")] = 5,
    at: Annotated[
        str | None,
        typer.Option(help="Its event, or part of the name. Default: on the critical circuit.", metavar="EVENT"),
    ] = None,
    hold_connections: Annotated[
        bool, typer.Option("--hold-connections", help="Wait for LinTim's changes and the Netzgrafik's connections.")
    ] = False,
    day: Day = None,
    hours: Hours = None,
    only: Only = None,
) -> None:
    """Find the critical circuits of a periodic timetable, and what would make it stable."""
    from railcoast.pipeline.timetable.stability.findings import circuit_table
    from railcoast.pipeline.timetable.stability.tool import find_critical_circuits

    result = find_critical_circuits(
        network,
        period_min=period,
        process_times=process_times,
        delay_min=delay,
        delay_at=at,
        hold_connections=hold_connections,
        day=day,
        hours=hours,
        only=only or (),
    )
    worst = circuit_table(result["circuits"].head(SHOWN_CIRCUITS))
    deliver(result, worst.drop("Lines", "Closed by", strict=False), out)


@app.command()
def public_timetable(
    file: Annotated[Path, typer.Argument(help="A GTFS feed, a table of events, lines.csv or Netzgrafik JSON.")],
    out: Out,
    process_times: Measured = None,
    rule: Annotated[
        Literal["pragmatic", "window"] | None, typer.Option(help="Default: as in public.toml, else pragmatic.")
    ] = None,
    day: Day = None,
    hours: Hours = None,
    only: Only = None,
) -> None:
    """Move the slack to after a bottleneck, and derive the times to publish."""
    from railcoast.pipeline.timetable.public.findings import times_table
    from railcoast.pipeline.timetable.public.tool import derive_public_timetable

    result = derive_public_timetable(
        file, process_times=process_times, rule=rule, day=day, hours=hours, only=only or ()
    )
    events = result["timetable"]
    first_train = events.filter(events["train"].rle_id() == 0)
    deliver(result, times_table(first_train.head(SHOWN_EVENTS)), out)


def deliver(result: "ToolResult", preview: "pl.DataFrame", out: Path) -> None:
    """Write the out folder, and print a short table of text and the findings."""
    from rich.console import Console
    from rich.table import Column, Table

    result.write(out)
    console = Console(markup=False, emoji=False, highlight=False)
    if preview.height:
        shown = Table(*(Column(name, overflow="fold") for name in preview.columns), box=None, pad_edge=False)
        for row in preview.rows():
            shown.add_row(*(_wrapped(_printable(cell or "")) for cell in row))
        console.print(shown, "")
    for line in (*result.findings, f"Tables and report.html are in {out}"):
        console.print(_printable(line), soft_wrap=True)


def _wrapped(cell: str) -> str:
    """A long route breaks after a dash, not within a name."""
    return fill(cell.replace("–", "– "), WIDEST_CELL).replace("– ", "–")


def _printable(text: str) -> str:
    """Without the control characters by which a name could steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
