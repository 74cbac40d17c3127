"""A table split by route in one pass. A query per route would cost more than the route's page."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

Row = dict[str, Any]
Columns = dict[str, np.ndarray]


def rows_by(key: str, table: pl.LazyFrame) -> defaultdict[str, list[Row]]:
    groups = defaultdict(list)
    for row in table.collect().iter_rows(named=True):
        groups[row[key]].append(row)
    return groups


def columns_by(key: str, table: pl.LazyFrame) -> defaultdict[str, Columns]:
    """Each group's rows in their order, with NaN for an empty figure. An absent group has columns without rows."""
    frame = table.sort(key, maintain_order=True).collect()
    return in_stretches(frame.drop(key), frame[key].rle().struct.unnest().select("value", "len").iter_rows())


def in_stretches(frame: pl.DataFrame, lengths: Iterable[tuple[str, int]]) -> defaultdict[str, Columns]:
    """Consecutive stretches of rows, each given by its name and length."""
    columns = {name: frame[name].to_numpy() for name in frame.columns}
    groups = defaultdict[str, Columns](lambda: {name: values[:0] for name, values in columns.items()})
    start = 0
    for group, length in lengths:
        groups[group] = {name: values[start : start + length] for name, values in columns.items()}
        start += length
    return groups
