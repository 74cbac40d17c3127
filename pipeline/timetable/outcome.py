"""What a planning tool gives: tables, and a page."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipeline.errors import InputError
from pipeline.report.page import Page, write_page
from pipeline.step import Tables


@dataclass(frozen=True)
class Outcome:
    tables: Tables
    page: Page

    def __getitem__(self, name: str) -> pl.DataFrame:
        """The table with this name."""
        return {table.table_name(): frame for table, frame in self.tables.items()}[name]

    def write(self, out: Path | str) -> None:
        """Put each table in the folder `out` as parquet, and the page as `report.html`."""
        try:
            for table, frame in self.tables.items():
                table.publish(frame, Path(out))
            write_page(self.page, Path(out) / "report.html")
        except OSError as error:
            raise InputError(Path(out), f"cannot write here: {error.strerror}", "Give another folder") from None
