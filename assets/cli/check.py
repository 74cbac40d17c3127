"""The command that explains a raw folder."""

import typer

app = typer.Typer()
