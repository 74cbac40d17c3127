"""What the writers of all formats share."""

from collections.abc import Iterator

import numpy as np

from railcoast.pipeline.compiled import Floats

Files = Iterator[tuple[str, str]]
"""Each file's path within the export, and its text."""

WRITTEN_BY = "Written by railcoast."


def formatted(row_format: str, *columns: Floats) -> str:
    """`row_format % row` for every row of the columns, joined. One call is many times faster than one a row."""
    return row_format * len(columns[0]) % tuple(np.column_stack(columns).ravel().tolist())
