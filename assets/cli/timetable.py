"""The commands for stability and the public timetable."""

import typer

app = typer.Typer()
