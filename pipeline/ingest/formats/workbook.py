"""Spreadsheets."""

import fastexcel
import polars as pl

from pipeline.errors import InputError
from pipeline.ingest.sheet import HEADER_WITHIN_ROWS, Sheet, Wanted, distinct, numbered


def read_workbook(data: bytes, source: str, wanted: Wanted) -> Sheet:
    """The sheet with the best header, followed by any others that have the same header."""
    try:
        book = fastexcel.read_excel(data)
        grids = [
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in book.sheet_names
        ]
    except fastexcel.FastExcelError as error:
        cause = f"the workbook cannot be opened ({str(error).splitlines()[0]})"
        raise InputError(source, cause, "Save it again as xlsx, without a password") from None
    tables = [_below_header(grid, wanted) for grid in grids if grid.height]
    if not tables:
        raise InputError(source, "the workbook is empty", "Export it again")
    best, first_row = max(tables, key=lambda table: (wanted.score(table[0].columns), table[0].height > 0))
    cells = pl.concat(table for table, _ in tables if table.columns == best.columns)
    return Sheet("workbook", cells, numbered(cells.height, first_row))


def _below_header(grid: pl.DataFrame, wanted: Wanted) -> tuple[pl.DataFrame, int]:
    top = [[cell or "" for cell in row] for row in grid.head(HEADER_WITHIN_ROWS).rows()]
    header = max(range(len(top)), key=lambda index: wanted.score(top[index]))
    cells = grid.slice(header + 1)
    cells.columns = distinct(top[header])
    return cells, header + 2
