"""The one error that a user is meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """Bad input: says where it is, what is wrong, and what to do about it."""

    def __init__(self, source: Path | str, cause: str, remedy: str = "", where: str = "") -> None:
        super().__init__(source, cause, remedy, where)
        self.source, self.cause, self.remedy, self.where = str(source), cause, remedy, where

    def __str__(self) -> str:
        place = f"{self.source}, {self.where}" if self.where else self.source
        return " ".join(f"{part.rstrip('.')}." for part in (f"{place}: {self.cause}", self.remedy) if part)


class WorkersError(InputError):
    """A helper process or the cluster failed. The input is not at fault, so the work must be done again."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice that `word` most resembles, for a "did you mean"."""
    folded = {choice.casefold(): choice for choice in choices}
    return next((folded[match] for match in get_close_matches(word.casefold(), folded, n=1, cutoff=0)), "")
