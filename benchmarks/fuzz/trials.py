"""One trial: a target with one file damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from random import Random

from benchmarks.fuzz.damage import mutate
from benchmarks.fuzz.raw_folder import raw_folder_targets
from benchmarks.fuzz.target import Files, Target
from benchmarks.fuzz.tools import tool_targets
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers import files


@cache
def targets() -> dict[str, Target]:
    return raw_folder_targets() | tool_targets()


@contextmanager
def _pieces_of(size: int) -> Iterator[None]:
    usual, files.PIECE_BYTES = files.PIECE_BYTES, size
    try:
        yield
    finally:
        files.PIECE_BYTES = usual


def trial(name: str, number: int, raw: Path) -> str:
    """Write the target with one file damaged, and read it. Gives "read" or "refused"; any other error is raised."""
    target, random = targets()[name], Random(f"{name} {number}")
    damaged = random.choice(list(target.files))
    write(target.files | {damaged: mutate(target.files[damaged], random)}, raw)
    return outcome_of(target, raw)


def write(contents: Files, folder: Path) -> None:
    for path, data in contents.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(data)


def outcome_of(target: Target, raw: Path) -> str:
    try:
        with _pieces_of(target.piece_bytes):
            target.read(raw)
    except InputError as error:
        assert error.cause and error.remedy, "the refusal lacks a cause or a remedy"
        return "refused"
    return "read"
