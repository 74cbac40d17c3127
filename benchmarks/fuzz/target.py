"""What is fuzzed: sound files, and the call that reads them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from railcoast.pipeline.readers import files

EXAMPLES = Path(__file__).parents[2] / "examples"

Files = dict[str, bytes]


class Target(NamedTuple):
    files: Files
    """A sound folder."""
    read: Callable[[Path], object]
    piece_bytes: int = files.PIECE_BYTES
    """A small value makes a small file take the path of a long one."""


def encoded(texts: dict[str, Any]) -> Files:
    return {name: text.encode() if isinstance(text, str) else text for name, text in texts.items()}
