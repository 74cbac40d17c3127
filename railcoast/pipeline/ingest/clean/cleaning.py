"""The fixes while they are being cleaned, with the count of what was done to them."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.ingest.clean.points import SPEED, TIME, Limits
from railcoast.pipeline.ingest.clean.steps import Steps, steps_of


@dataclass(frozen=True)
class Cleaned:
    fixes: pl.DataFrame
    """The given columns and `trace`, sorted by trace and time. Time strictly increases within a trace."""
    places: Floats
    """Each fix's x, y and z, in metres from the earth's centre."""
    dropped: pl.DataFrame
    """`file`, `row`, `time`, `train_id` and `kind` of every other fix. `problems.DETAILS` explains the kinds."""
    repaired: pl.DataFrame
    """The same columns, for the kept fixes whose number, speed or time was changed."""


@dataclass
class Cleaning:
    """The arrays have one entry per fix that is still in use, in order of train, series and time."""

    given: pl.DataFrame
    limits: Limits
    rows: Ints
    """The fix's row in `given`."""
    points: Floats
    number: Ints
    """A code for the fix's train number; 0 for none."""
    train: Ints
    """Series under one value may be coupled."""
    series: Ints
    """Numbers what one receiver reported, from 0. After `follow_trains` it numbers the traces."""
    _dropped: list[tuple[str, Ints]] = field(default_factory=list)
    _repaired: dict[str, Flags] = field(default_factory=dict)
    _steps: Steps | None = None

    @property
    def time_s(self) -> Floats:
        return self.points[:, TIME]

    @property
    def speed_ms(self) -> Floats:
        return self.points[:, SPEED]

    @property
    def places(self) -> Floats:
        return self.points[:, TIME + 1 : SPEED]

    @property
    def steps(self) -> Steps:
        if self._steps is None:
            self._steps = steps_of(self.points, self.series, self.limits)
        return self._steps

    def count(self, series: Ints) -> Ints:
        """How often each series occurs."""
        return np.bincount(series, minlength=self.series[-1] + 1)

    def drop(self, kind: str, where: Flags) -> None:
        if where.any():
            self.note_dropped(kind, where)
            self.select(np.flatnonzero(~where))

    def note_dropped(self, kind: str, where: Flags) -> None:
        self._dropped.append((kind, self.rows[where]))

    def select(self, fixes: Ints) -> None:
        self.rows, self.number = self.rows[fixes], self.number[fixes]
        self.train, self.series = self.train[fixes], self.series[fixes]
        self.points, self._steps = self.points.take(fixes, axis=0), None

    def repair(self, kind: str, where: Flags, column: int, values: Floats | float) -> None:
        """Give these fixes new values in the column `TIME` or `SPEED`."""
        if where.any():
            self.points[where, column], self._steps = values, None
            self.note_repaired(kind, where)

    def note_repaired(self, kind: str, where: Flags | Ints) -> None:
        self._repaired.setdefault(kind, np.zeros(self.given.height, dtype=bool))[self.rows[where]] = True

    def result(self) -> Cleaned:
        empty = [column.name for column in self.given if column.null_count() == len(column) > 0]
        fixes = self.given.drop(empty)[self.rows]  # empty columns are many, and cheaper to make anew
        fixes = fixes.with_columns(pl.lit(None, self.given.schema[name]).alias(name) for name in empty)
        fixes = fixes.select(*self.given.columns, trace=pl.Series(self.series, dtype=pl.UInt32))
        if self._repaired:
            time = pl.Series("time", np.rint(self.time_s * 1e6).astype(np.int64)).cast(fixes.schema["time"])
            fixes = fixes.with_columns(time, speed_ms=pl.Series(self.speed_ms, nan_to_null=True))
        repaired = [(kind, self.rows[where[self.rows]]) for kind, where in self._repaired.items()]
        return Cleaned(fixes, self.places.copy(), self._listed(self._dropped), self._listed(repaired))

    def _listed(self, kinds: list[tuple[str, Ints]]) -> pl.DataFrame:
        named = self.given.select("file", "row", "time", "train_id")
        nothing = ("", np.empty(0, np.int64))
        return pl.concat(named[rows].with_columns(kind=pl.lit(kind)) for kind, rows in (nothing, *kinds))
