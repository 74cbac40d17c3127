"""The commands of the nightly pipeline."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()

Raw = Annotated[Path, typer.Option(metavar="DIR", help="The folder with gps/ and the other input.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where the tables and the report are published.")]
RAW, OUT = Path("data/raw"), Path("data/processed")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The workspace to make.")],
    sample: Annotated[bool, typer.Option("--sample", help="Fill it with some days of generated data.")] = False,
) -> None:
    """Make a workspace: DIR/data/raw with commented settings and table headers."""
    import shlex

    from railcoast.init import make_workspace

    raw = make_workspace(folder, sample)
    print(f"Made {raw} with generated sample data." if sample else f"Made {raw}. Put position files in {raw / 'gps'}.")
    print("Next: railcoast run" if folder.samefile(".") else f"Next: cd {shlex.quote(str(folder))} && railcoast run")


@app.command()
def run(
    raw: Raw = RAW,
    out: Out = OUT,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Do the work on this dask.distributed cluster.")
    ] = None,
) -> None:
    """Run one night: take in what is new, and publish the tables and the report."""
    from railcoast.assets.run import run as run_night
    from railcoast.cli.progress import showing_progress

    with showing_progress() as progress:
        outcome = run_night(raw, out, scheduler=scheduler, progress=progress)
    # Imported only now, so that the night's helper process starts at once.
    from railcoast.cli.display import show_outcome
    from railcoast.pipeline.settings.load import load_settings
    from railcoast.pipeline.step import Inputs

    show_outcome(outcome, Inputs(raw.expanduser(), out.expanduser(), load_settings(raw.expanduser())))


@app.command()
def ui(
    raw: Raw = RAW,
    out: Out = OUT,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="The UI's port on loopback.")] = 3000,
) -> None:
    """Serve Dagster's UI, with the nightly schedule and downloads, until Ctrl-C."""
    from railcoast.pipeline.workspace import Workspace
    from railcoast.ui import serve

    if not serve(Workspace.at(raw, out), port, typer.echo):
        typer.echo("error: Dagster ended by itself; its messages are above.", err=True)
        raise typer.Exit(1)
