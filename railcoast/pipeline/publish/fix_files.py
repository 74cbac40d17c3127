"""The files of the table `fixes`. Each says which routes it holds and until when, so that a reader can skip it."""

import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railcoast.pipeline.tables.runs import Fixes

EXTENT = "railcoast.routes_until"


class FixFile(NamedTuple):
    path: Path
    until: dict[str, datetime] | None
    """The last fix of each route. None for a file that does not say."""

    def has_any(self, since: Mapping[str, datetime]) -> bool:
        return self.until is None or any(route in since and since[route] <= last for route, last in self.until.items())


def write_fix_file(fixes: pl.DataFrame, path: Path) -> int:
    """Gives the number of rows."""
    last = fixes.group_by("route", maintain_order=True).agg(pl.max("time"))
    until = {route: time.isoformat() for route, time in last.iter_rows()}
    return Fixes.write(fixes, path, {EXTENT: json.dumps(until)}).height


def fix_files(out: Path) -> list[FixFile]:
    return [FixFile(path, _until(path)) for path in sorted((out / Fixes.table_name()).glob("*.parquet"))]


def scan_fixes(files: list[FixFile], since: Mapping[str, datetime] | None = None) -> pl.LazyFrame:
    """All fixes, or at least those of some routes, each since its own moment."""
    paths = [file.path for file in files if since is None or file.has_any(since)]
    return pl.scan_parquet(paths, glob=False, hive_partitioning=False) if paths else Fixes.create_empty().lazy()


def _until(path: Path) -> dict[str, datetime] | None:
    text = pl.read_parquet_metadata(path).get(EXTENT)
    return {route: datetime.fromisoformat(time) for route, time in json.loads(text).items()} if text else None
