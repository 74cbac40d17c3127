"""What each timetable tool gives: its tables by name, its findings, and a way to save them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.report.links import OVERVIEW
from railcoast.pipeline.report.notice import notice_of
from railcoast.pipeline.report.page import Page, write_page
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.base import Table


@dataclass(frozen=True, repr=False)
class ToolResult(Mapping[str, pl.DataFrame]):
    """A tool's tables, each under the name of its file: `result["circuits"]` is `circuits.parquet`."""

    _tables: Tables
    _page: Page
    _notes: tuple[str, ...] = ()
    """Findings that the page has in a section, not at its top."""

    @classmethod
    def without_rows(
        cls, title: str, reason: str, tables: Iterable[type[Table]], others: Tables | None = None
    ) -> "ToolResult":
        """The result where the method does not apply: empty tables, and the reason as the only finding."""
        empty = {table: table.create_empty() for table in tables}
        return cls({**empty, **(others or {})}, Page(title, [reason], []))

    @property
    def findings(self) -> tuple[str, ...]:
        """The result in a few sentences. They are for reading: their wording may change."""
        return (*self._page.findings, *self._notes)

    def write(self, out: Path | str) -> None:
        """Put each table in the folder `out` as parquet, and the page as `report.html`."""
        try:
            for table, frame in self._tables.items():
                table.publish(frame, Path(out))
            write_page(self._page, Path(out) / "report.html")
        except OSError as error:
            raise InputError(out, f"cannot write here: {error.strerror or error}", "Give another folder") from None

    def __getitem__(self, name: str) -> pl.DataFrame:
        return {table.table_name(): frame for table, frame in self._tables.items()}[name]

    def __iter__(self) -> Iterator[str]:
        return (table.table_name() for table in self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ToolResult) and set(self) == set(other) and all(self[n].equals(other[n]) for n in self)

    def __repr__(self) -> str:
        return "\n".join((*self.findings, f"Tables: {', '.join(self)}"))


def add_to_report(result: ToolResult, inputs: Inputs, name: str) -> Tables:
    """Put the page in the night's report, and give the tables for the night to publish."""
    write_page(
        replace(result._page, links=[OVERVIEW], notice=notice_of(inputs)), inputs.out / "report" / f"{name}.html"
    )
    return result._tables
