"""The `railcoast` command. Each command imports what it needs when called, which keeps `--help` quick."""

import gc
import logging
import sys
from functools import cache
from typing import Annotated

import typer

from railcoast.cli import check, export, nights, planning, simulate, timetable
from railcoast.cli.output import say
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.workers.tuning import tune_process

app = typer.Typer(
    help="How trains are really driven: coasting points and running resistance from GPS.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for commands in (nights, check, simulate, export, timetable, planning):
    app.add_typer(commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("railcoast", version("railcoast"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


class _Printed(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _print_once(record.getMessage())


@cache
def _print_once(message: str) -> None:
    """A night and its helpers may each have the same to say."""
    say(message)


def _say_when_compiling() -> None:
    log = logging.getLogger("railcoast.pipeline.compiled")
    log.setLevel(logging.INFO)
    log.addHandler(_Printed())


def _end_quietly_on_ctrl_c() -> None:
    """SQLAlchemy logs an interrupt with its traceback, if that comes while it closes a connection."""

    def is_no_interrupt(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return error is None or isinstance(error, Exception)

    if logging.lastResort:
        logging.lastResort.addFilter(is_no_interrupt)


def main() -> None:
    tune_process()
    _say_when_compiling()
    _end_quietly_on_ctrl_c()
    try:
        app()
    except InputError as error:
        print(f"error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # spares the way out a collection
