"""The `railcoast` command. Each command imports what it needs when called, which keeps `--help` quick."""

import gc
import sys

import typer

from assets.cli import check, nights, planning, simulate, timetable
from pipeline.errors import InputError

app = typer.Typer(
    help="How trains are really driven: coasting points and running resistance from GPS.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for commands in (nights, check, simulate, timetable, planning):
    app.add_typer(commands.app)


def main() -> None:
    # Imports make a million objects that stay, and the collector would go through them again and again.
    gc.set_threshold(100_000)
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # and once more on the way out
