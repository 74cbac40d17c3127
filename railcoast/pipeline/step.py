"""A step of the night that derives tables from other tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.workers import Result, Threads, Workers

Tables = Mapping[type[Table], pl.DataFrame]


@dataclass(frozen=True)
class Inputs:
    """What a step may use. It reads the published tables, as any outside program would."""

    raw: Path
    out: Path
    settings: Settings
    workers: Workers = field(default=Threads(1))

    def scan(self, table: type[Table]) -> pl.LazyFrame:
        """A published table, lazily, so that a step holds only the columns and rows that it needs."""
        return pl.scan_parquet(table.path(self.out), glob=False)

    def by_a_worker(self, work: Callable[["Inputs"], Result]) -> Result:
        """The result of `work`, which counts as one unit and may be done in another process."""
        (result,) = self.workers.map(work, [Inputs(self.raw, self.out, self.settings)])
        return result

    def by_a_local_worker(self, work: Callable[["Inputs"], Result]) -> Result:
        """For `work` that reads the raw folder."""
        return replace(self, workers=self.workers.local).by_a_worker(work)


@dataclass(frozen=True)
class Step:
    name: str
    compute: Callable[[Inputs], Tables]
    writes: tuple[type[Table], ...]
    reads: tuple[type[Table], ...] = ()
    """The tables that its own are directly derived from."""
    reads_raw: bool = False
    has_input: Callable[[Path], bool] | None = None
    """For a step that only some raw folders have the input for. Its tables go when that input does."""
    files: str | None = None
    """A pattern of the other files that the step writes in the out folder, such as a page."""

    def applies(self, raw: Path) -> bool:
        return self.has_input is None or self.has_input(raw)
