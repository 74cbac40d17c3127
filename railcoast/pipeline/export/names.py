"""Users' names of routes and consists, made fit for a file's name or a line of text."""

import re
from collections.abc import Iterable

MOST_BYTES = 110
"""Chosen so that a route, a consist and an ending fit the 255 bytes that a file's name may have."""
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def file_stems(names: Iterable[str]) -> list[str]:
    """A different stem for each name, also where the file system ignores letter case."""
    return distinct(_file_stem(name) for name in names)


def distinct(stems: Iterable[str]) -> list[str]:
    """The stems, with `_2`, `_3` and so on after any that was taken before."""
    taken: dict[str, str] = {}
    for stem in stems:
        candidate, number = stem, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{stem}_{number}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())


def one_line(text: str) -> str:
    """Without line ends and control characters, which would end a comment or spoil the file."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


def _file_stem(name: str) -> str:
    # Few signs are allowed, since SUMO gives `,`, `%`, `$` and `:` a meaning within a file's name.
    stem = re.sub(r"[^\w .+()~-]|^[ .~-]|[ .]$", "_", name)
    stem = stem.encode()[:MOST_BYTES].decode(errors="ignore")
    return f"_{stem}" if not stem or _WINDOWS_DEVICE.match(stem) else stem
