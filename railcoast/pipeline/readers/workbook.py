"""Spreadsheets."""

import re
import zipfile
from io import BytesIO

import fastexcel
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import ARCHIVE_ERRORS, MAX_CELLS, is_zip
from railcoast.pipeline.readers.sheet import HEADER_WITHIN_ROWS, Sheet, Wanted, distinct, numbered


def read_workbook(data: bytes, source: str, wanted: Wanted) -> Sheet:
    """The sheet with the best header, followed by any others that have the same header."""
    if b"opendocument" in data[:100]:
        raise InputError(source, "OpenDocument files are not read", "Save it as xlsx or CSV")
    try:
        if is_zip(data) and _cells_spanned(data) > MAX_CELLS:
            cause = f"the sheets span more than the limit of {MAX_CELLS:,} cells"
            raise InputError(source, cause, "Delete stray cells far from the table, or save it as CSV")
        book = fastexcel.read_excel(data)
        grids = [
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in book.sheet_names
        ]
    except InputError:
        raise
    except (fastexcel.FastExcelError, *ARCHIVE_ERRORS) as error:
        cause = f"the workbook cannot be opened ({_first_line(error)})"
        raise InputError(source, cause, "Save it again as xlsx, without a password") from None
    tables = [_below_header(grid, wanted) for grid in grids if grid.height]
    if not tables:
        raise InputError(source, "the workbook is empty", "Export it again")
    best, first_row = max(tables, key=lambda table: (wanted.score(table[0].columns), table[0].height > 0))
    cells = pl.concat(table for table, _ in tables if table.columns == best.columns)
    return Sheet("workbook", cells, numbered(cells.height, first_row))


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


def _cells_spanned(data: bytes) -> int:
    """A sheet is loaded as a full grid, so one stray value in its far corner would take all memory."""
    cells = 0
    with zipfile.ZipFile(BytesIO(data)) as archive:
        for xml in (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/")):
            wide = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*[^/]>', xml))
            if wide:
                columns = max(
                    sum((letter - 64) * 26**place for place, letter in enumerate(name[::-1])) for name in wide
                )
                cells += columns * max(map(int, re.findall(rb' r="[A-Z]+(\d{1,9})"', xml)), default=0)
    return cells


def _below_header(grid: pl.DataFrame, wanted: Wanted) -> tuple[pl.DataFrame, int]:
    top = [[cell or "" for cell in row] for row in grid.head(HEADER_WITHIN_ROWS).rows()]
    header = max(range(len(top)), key=lambda index: wanted.score(top[index]))
    cells = grid.slice(header + 1)
    cells.columns = distinct(top[header])
    return cells, header + 2
