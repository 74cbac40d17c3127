"""Printing while work is under way."""

import os
import sys
from pathlib import Path


def say(line: str) -> None:
    """The work goes on if the reader has left, as `head` does."""
    try:
        print(line, flush=True)  # `print` goes above the progress bars
    except BrokenPipeError:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
