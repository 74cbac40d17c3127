"""The command that writes files for other simulators."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


class Simulator(StrEnum):
    SUMO = "sumo"
    RAILTOOLKIT = "railtoolkit"
    OSRD = "osrd"


@app.command()
def export(
    to: Annotated[Simulator, typer.Option(case_sensitive=False, help="The simulator that will read the files.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the files.")],
    raw: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder with rolling_stock.csv. Default: that of the last night."),
    ] = None,
    published: Annotated[
        Path, typer.Option("--from", metavar="DIR", help="The folder with the published tables.")
    ] = Path("data/processed"),
) -> None:
    """Write the fitted trains and the tracks for SUMO, TrainRuns.jl (railtoolkit) or OSRD."""
    import shlex

    from railcoast.cli.terminal import harmless
    from railcoast.pipeline.export import files

    written = files.export(to.value, published.expanduser(), raw and raw.expanduser(), out.expanduser())
    for warning in written.warnings:
        print(f"warning: {harmless(warning)}", file=sys.stderr)
    count = len(written.files)
    print(f"Wrote {count:,} file{'s' * (count != 1)} to {out}. Each says where its values come from.")
    if configurations := [name for name in written.files if name.endswith(".sumocfg")]:
        print(f"Run one with: sumo -c {shlex.quote(str(out / configurations[0]))}")
