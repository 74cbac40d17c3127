"""The commands for design order and contingency."""

from pathlib import Path
from typing import Annotated

import typer

from railcoast.cli.timetable import Day, Measured, Out, deliver

app = typer.Typer()

SHOWN_ROWS = 20


@app.command()
def design_order(
    out: Out,
    nodes: Annotated[Path | None, typer.Argument(help="Stations with raw criteria or scores, or a GTFS feed.")] = None,
    corridors: Annotated[Path | None, typer.Argument(help="The stations of each corridor, in order.")] = None,
    timetable: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A GTFS feed or a periodic timetable, to derive what the tables leave out."),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Use just this line or kind of train of the timetable. May be repeated."),
    ] = None,
    day: Day = None,
    hours: Annotated[str | None, typer.Option(metavar="FROM-TO", help="Of a GTFS feed. Default: 6-22.")] = None,
) -> None:
    """Find the order in which to design the corridors of a timetable."""
    from railcoast.pipeline.ingest.gtfs import is_gtfs
    from railcoast.pipeline.timetable.design_order.page import order_table
    from railcoast.pipeline.timetable.design_order.tool import find_design_order, write_form

    result = find_design_order(nodes, corridors, timetable=timetable, only=only or (), day=day, hours=hours)
    deliver(result, order_table(result["corridors"].head(SHOWN_ROWS)), out)
    if nodes is None or is_gtfs(nodes):
        typer.echo(
            f"Add passengers and loads to {write_form(result, out)}, and give that file as NODES, with --timetable."
        )


@app.command()
def contingency(
    folder: Annotated[Path, typer.Argument(help="The corridor: stations.csv, tracks.csv, lines.csv and more.")],
    out: Out,
    disruptions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A log that gives the frequency and duration of blockages.")
    ] = None,
    process_times: Measured = None,
) -> None:
    """Plan for every blockage of a corridor, and weigh the infrastructure that this needs."""
    from railcoast.pipeline.timetable.contingency.page import scenario_table
    from railcoast.pipeline.timetable.contingency.tool import plan_contingency

    result = plan_contingency(folder, disruptions=disruptions, process_times=process_times)
    deliver(result, scenario_table(result).head(SHOWN_ROWS), out)
