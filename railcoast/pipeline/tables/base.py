"""What every published table shares: a name, described columns, and a checked, atomic write."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dataframely as dy
import polars as pl

from railcoast.pipeline.storage import replacing

FORMAT_VERSION = 1


class Table(dy.Schema):
    """The class name gives the table's name, and the docstring says what one row is."""

    @classmethod
    def table_name(cls) -> str:
        return snake_case(cls.__name__)

    @classmethod
    def summary(cls) -> str:
        return " ".join((cls.__doc__ or "").split())

    @classmethod
    def descriptions(cls) -> dict[str, str]:
        return {name: column.description or "" for name, column in cls.columns().items()}

    @classmethod
    def path(cls, folder: Path) -> Path:
        return folder / f"{cls.table_name()}.parquet"

    @classmethod
    def conform(cls, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns in order and type, NaN as empty. Raises where a rule is broken."""
        absent = [name for name, column in cls.columns().items() if column.nullable and name not in frame.columns]
        frame = frame.with_columns(pl.selectors.float().fill_nan(None), *(pl.lit(None).alias(name) for name in absent))
        try:
            return cls.validate(frame.lazy(), cast=True).collect(engine="in-memory")
        except pl.exceptions.PolarsError:
            # Three times as slow, but it says which rules fail.
            return cls.validate(frame, cast=True)

    @classmethod
    def write(cls, frame: pl.DataFrame, path: Path, further_metadata: Mapping[str, str] | None = None) -> pl.DataFrame:
        """Check `frame` and put it at `path` in one step. Returns it as written."""
        frame = cls.conform(frame)
        metadata = {
            "railcoast.format_version": str(FORMAT_VERSION),
            "railcoast.table": cls.summary(),
            "railcoast.columns": json.dumps(cls.descriptions(), ensure_ascii=False),
            **(further_metadata or {}),
        }
        with replacing(path) as draft:
            frame.write_parquet(draft, metadata=metadata, compression_level=1)
        return frame

    @classmethod
    def publish(cls, frame: pl.DataFrame, folder: Path) -> pl.DataFrame:
        return cls.write(frame, cls.path(folder))

    @classmethod
    def load(cls, folder: Path) -> pl.DataFrame:
        return pl.read_parquet(cls.path(folder), glob=False)


def snake_case(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


def text(description: str, **options: Any) -> dy.Column:
    return dy.String(description=description, **options)


def number(description: str, **options: Any) -> dy.Column:
    """A figure; empty where the data cannot give it."""
    return dy.Float64(description=description, **{"nullable": True, **options})


def count(description: str, **options: Any) -> dy.Column:
    return dy.Int64(description=description, min=0, **options)


def flag(description: str, **options: Any) -> dy.Column:
    return dy.Bool(description=description, **options)


def moment(description: str, **options: Any) -> dy.Column:
    return dy.Datetime(description=description, time_zone="UTC", **options)


def date(description: str, **options: Any) -> dy.Column:
    return dy.Date(description=description, **options)


def choice(description: str, values: tuple[str, ...], **options: Any) -> dy.Column:
    """Plain text from a fixed list, so that a later value does not change the column's type."""
    listed = ", ".join(f"`{value}`" for value in values)
    return dy.String(description=f"{description} One of {listed}.", check=lambda c: c.is_in(values), **options)
