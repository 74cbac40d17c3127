"""Parquet, and the flattening of nested columns."""

from io import BytesIO

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import MAX_FILE_MB, MEGABYTE
from railcoast.pipeline.readers.sheet import Sheet, distinct, numbered

MAX_ROWS = 50_000_000


def read_parquet(data: bytes, source: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(pa.BufferReader(data))
        size = sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
        if metadata.num_rows > MAX_ROWS or size > MAX_FILE_MB * MEGABYTE:
            cause = f"it unpacks to more than the limit of {MAX_ROWS:,} rows or {MAX_FILE_MB} MB"
            raise InputError(source, cause, "Split the file")
        cells = flatten(pl.read_parquet(BytesIO(data)))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, pa.ArrowException, OSError, UnicodeError) as error:
        cause = f"the parquet file is damaged or cut short ({str(error).splitlines()[0]})"
        raise InputError(source, cause, "Copy or export it again") from None
    return Sheet("parquet", cells, numbered(cells.height))


def flatten(frame: pl.DataFrame) -> pl.DataFrame:
    """Each field of a struct as a column with a dotted name."""
    frame.columns = distinct(frame.columns)
    while nested := [name for name, kind in frame.schema.items() if isinstance(kind, pl.Struct)]:
        frame = frame.unnest(nested, separator=".")
    return frame
