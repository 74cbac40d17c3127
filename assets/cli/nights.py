"""The commands of the nightly pipeline."""

import typer

app = typer.Typer()
