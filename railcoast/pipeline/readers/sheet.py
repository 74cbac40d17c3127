"""What every format is read into, and how a reader is told what to look for."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags

HEADER_WITHIN_ROWS = 50
_FILLER = "\0filler"


@dataclass(frozen=True)
class Sheet:
    """Rows under the file's own column names. Cells are text, or whatever type the format gave them."""

    format: str
    cells: pl.DataFrame
    rows: pl.Series
    """The line or record number of each row, from 1."""
    faults: Mapping[str, Flags] = field(default_factory=dict)
    """Rows that are damaged or hold something else than was asked for, by kind."""
    separator: str | None = None
    zone: str | None = None
    """The zone of times that state none, where the format prescribes it."""
    speed_unit: str | None = None
    """Likewise for speeds."""
    snapshots: tuple[int, ...] = ()
    """If the rows show a fleet at one moment, or at several in turn: the number of rows of each."""


class Understood(NamedTuple):
    """How a file was read."""

    format: str
    columns: tuple[tuple[str, str], ...] = ()
    """Each role with the file's column for it."""
    ignored: tuple[str, ...] = ()
    speed_unit: str | None = None
    time_spelling: str | None = None
    zone: str | None = None
    """The zone taken for times that state none."""


def numbered(count: int, first: int = 1) -> pl.Series:
    return pl.Series("row", np.arange(first, first + count, dtype=np.uint32))


def text_columns(columns: Mapping[str, Sequence[str | None]]) -> pl.DataFrame:
    return pl.DataFrame([text_column(name, cells) for name, cells in columns.items()])


def text_column(name: str, cells: Sequence[str | None]) -> pl.Series:
    """JSON can spell half a character, which is no text, and becomes a question mark."""
    if not (name + "".join(filter(None, cells))).isascii():
        cells = [cell and cell.encode(errors="replace").decode() for cell in cells]
    return pl.Series(name, cells, pl.String)


def join_sheets(sheets: Sequence[Sheet]) -> Sheet:
    """Sheets of one format, one below the other. Their rows keep their numbers."""
    if len(sheets) == 1:
        return sheets[0]
    filled = [sheet for sheet in sheets if len(sheet.rows)] or sheets[:1]
    # A sheet of damaged rows alone has no columns to give it a height.
    frames = [
        sheet.cells if sheet.cells.width else pl.DataFrame({_FILLER: [None] * len(sheet.rows)}) for sheet in filled
    ]
    faults = {
        kind: np.concatenate([sheet.faults.get(kind, np.zeros(len(sheet.rows), dtype=bool)) for sheet in filled])
        for kind in dict.fromkeys(kind for sheet in filled for kind in sheet.faults)
    }
    are_snapshots = all(sheet.snapshots for sheet in filled)
    return replace(
        filled[0],
        cells=pl.concat(frames, how="diagonal_relaxed", rechunk=True).drop(_FILLER, strict=False),
        rows=pl.concat([sheet.rows for sheet in filled], rechunk=True),
        faults=faults,
        snapshots=tuple(size for sheet in filled for size in sheet.snapshots) if are_snapshots else (),
    )


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A column name without its case, spaces and punctuation: `Speed (km/h)` and `speed_kmh` are one name."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def without_pattern(name: str) -> str:
    """The name without a leading `^` or `*`, since polars takes `^a$` or `*` for a pattern."""
    return re.sub(r"^[\s^*]+", "", name)


def distinct(names: Iterable[str]) -> list[str]:
    """Column names that a frame accepts. A repeated name gets trailing spaces, so it still matches as that name."""
    found, seen = [], Counter[str]()
    for position, cell in enumerate(names, 1):
        name = without_pattern(cell).strip() or f"column {position}"
        found.append(name + " " * seen[name])
        seen[name] += 1
    return found


@dataclass(frozen=True, eq=False)
class Wanted:
    """The columns that a caller looks for, each under all of its names, the best name first."""

    names: Mapping[str, Sequence[str]]
    required: Sequence[str]
    numeric: Sequence[str] = ()
    """Columns that a reader may parse as numbers straight away."""
    encoding: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", {role: list(map(plain_name, names)) for role, names in self.names.items()})

    def match(self, columns: Iterable[str]) -> dict[str, str]:
        """Which column plays which role. A dotted name also matches by its end, as `position.latitude` does."""
        return dict(self._match(tuple(columns)))

    @lru_cache(maxsize=256)  # noqa: B019
    def _match(self, columns: tuple[str, ...]) -> dict[str, str]:
        known = {name for names in self.names.values() for name in names}
        offered: dict[str, str] = {}
        for column in sorted(columns, key=lambda column: column.count(".")):
            parts = column.split(".")[-8:]
            endings = (plain_name("".join(parts[start:])) for start in range(len(parts)))
            offered.setdefault(next((ending for ending in endings if ending in known), ""), column)
        found = {}
        for role, names in self.names.items():
            if name := next((name for name in names if name and name in offered), None):
                found[role] = offered.pop(name)
        return found

    def score(self, cells: Sequence[str]) -> tuple[bool, int]:
        """How much a row looks like the header: whether it has all that is required, and how many known names."""
        found = self.match(cells)
        return bool(found) and all(role in found for role in self.required), len(found)
