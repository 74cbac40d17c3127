"""The commands for design order and contingency."""

import typer

app = typer.Typer()
