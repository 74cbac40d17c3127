"""The command that explains a raw folder."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def check(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Only these files or folders.", show_default=False)
    ] = None,
    raw: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The raw folder: by default the one that PATH lies in, or data/raw."),
    ] = None,
    each: Annotated[bool, typer.Option("--each", help="Give every file a line, however many there are.")] = False,
) -> None:
    """Say what is understood of each file, what is wrong, and how many runs are measured. Nothing is published."""
    from railcoast.cli.checking import check_input

    if not check_input(paths or [], raw, each):
        raise typer.Exit(2)
