"""A step of the night that derives tables from other tables. Each becomes a group of Dagster assets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.base import Table

Tables = Mapping[type[Table], pl.DataFrame]


@dataclass(frozen=True)
class Inputs:
    """What a step may use. It reads the published tables, as any outside program would."""

    raw: Path
    out: Path
    settings: Settings

    def scan(self, table: type[Table]) -> pl.LazyFrame:
        """A published table, lazily, so that a step holds only the columns and rows that it needs."""
        return pl.scan_parquet(table.path(self.out), glob=False)


@dataclass(frozen=True)
class Step:
    name: str
    group: str
    compute: Callable[[Inputs], Tables]
    writes: tuple[type[Table], ...]
    reads: tuple[type[Table], ...] = ()
    raw_paths: tuple[str, ...] = ()
    """Files and folders of the raw folder that the step reads, so that it is redone when they change."""
    applies: Callable[[Path], bool] = lambda raw: True
    """Whether a raw folder has the input that the step needs."""
