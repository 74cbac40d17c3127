"""Parquet, and the flattening of nested columns."""

from io import BytesIO

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.ingest.sheet import Sheet, numbered

MAX_ROWS = 100_000_000


def read_parquet(data: bytes, source: str) -> Sheet:
    try:
        if pq.read_metadata(pa.BufferReader(data)).num_rows > MAX_ROWS:
            raise InputError(source, f"there are more rows than the limit of {MAX_ROWS:,}", "Split the file")
        cells = flatten(pl.read_parquet(BytesIO(data)))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, pa.ArrowException, OSError) as error:
        cause = f"the parquet file is damaged or cut short ({str(error).splitlines()[0]})"
        raise InputError(source, cause, "Copy or export it again") from None
    return Sheet("parquet", cells, numbered(cells.height))


def flatten(frame: pl.DataFrame) -> pl.DataFrame:
    """Each field of a struct as a column with a dotted name."""
    while nested := [name for name, kind in frame.schema.items() if isinstance(kind, pl.Struct)]:
        frame = frame.unnest(nested, separator=".")
    return frame
