"""A large network of short legs and mixed lines, made of copies of one generated railway's days."""

from datetime import timedelta
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from polars import col

from benchmarks.generated.service import random_service

COPIES, DAYS, TRAINS = 10, 4, 28
APART_DEG = 0.6  # of longitude, which is more than a railway is long


def mixed_network(raw: Path, fixes: int) -> None:
    """Write at least so many fixes, one file a day, with stations and rolling stock but without tracks."""
    with TemporaryDirectory() as scratch:
        one, _ = random_service(Path(scratch), seed=1, heights="none", kind="mixed", days=DAYS, trains=TRAINS)
        days = _copies(pl.read_parquet(one / "gps"), "train_id", "line").with_columns(day=col("time").dt.date())
        (raw / "gps").mkdir(parents=True)
        _copies(pl.read_csv(one / "stations.csv"), "station").write_csv(raw / "stations.csv")
        pl.read_csv(one / "rolling_stock.csv").write_csv(raw / "rolling_stock.csv")
    written = 0
    for number, day in enumerate(cycle(days.sort("time").partition_by("day", include_key=False))):
        later = day.with_columns(col("time") + timedelta(days=number - number % DAYS))
        path = raw / "gps" / f"{later['time'][0].date()}.csv"
        later.write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%SZ", float_precision=6)
        written += later.height
        if written >= fixes:
            return


def _copies(table: pl.DataFrame, *names: str) -> pl.DataFrame:
    return pl.concat(
        table.with_columns(col(names) + f".{copy}", col("lon") + copy * APART_DEG) for copy in range(COPIES)
    )
