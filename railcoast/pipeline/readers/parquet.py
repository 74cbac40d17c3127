"""Parquet, and the flattening of nested columns."""

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import MAX_FILE_MB, MEGABYTE
from railcoast.pipeline.readers.sheet import Sheet, distinct, numbered

MAX_ROWS = 50_000_000


def read_parquet(data: bytes, source: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        groups = list(map(file.metadata.row_group, range(file.num_row_groups)))
        rows = sum(abs(group.num_rows) for group in groups)  # a damaged count can be negative
        if rows != file.metadata.num_rows:
            raise pa.ArrowInvalid("its counts of rows differ")
        if rows > MAX_ROWS or sum(group.total_byte_size for group in groups) > MAX_FILE_MB * MEGABYTE:
            cause = f"it unpacks to more than the limit of {MAX_ROWS:,} rows or {MAX_FILE_MB} MB"
            raise InputError(source, cause, "Split the file")
        table = file.read()  # on a damaged page, polars' own reader can end the process
        table.validate(full=True)
        cells = flatten(pl.DataFrame(table.rename_columns(distinct(table.column_names))))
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
