"""Short digests that tell whether anything has changed."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import polars as pl

from railcoast import pipeline
from railcoast.pipeline.settings import Settings


def digest(*parts: object) -> str:
    """Of plain values: text, numbers, dates, and sequences of them."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def frame_digest(frame: pl.DataFrame | None) -> str:
    if frame is None or frame.is_empty():
        return ""
    return digest(frame.columns, frame.with_row_index("row_number").hash_rows().sum())


def files_digest(paths: Iterable[Path]) -> str:
    """Of the files' content."""
    content = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: content)
    return content.hexdigest()


@cache
def code_digest() -> str:
    """Changes with the source as well as the version, so that an edited checkout never serves stale results."""
    sources = sorted(path for path in Path(pipeline.__file__).parent.rglob("*.*") if "__pycache__" not in path.parts)
    return digest(version("railcoast"), pl.__version__, files_digest(sources))


def method_digest(settings: Settings, *ignored_sections: str) -> str:
    """Of the code, and of the settings that bear on a result."""
    return digest(code_digest(), settings.model_dump_json(exclude={"nightly", *ignored_sections}))
