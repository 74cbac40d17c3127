"""CSV and its relatives, with any separator, and with titles, empty rows and damaged lines."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import MAX_CELLS, MAX_COLUMNS
from railcoast.pipeline.readers.sheet import HEADER_WITHIN_ROWS, Sheet, Wanted, distinct, numbered

_FORMATS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV", "|": "CSV with bars"}
_SAMPLE_BYTES = 2**17
_SURPLUS = "\0surplus"


@dataclass(frozen=True)
class _Header:
    line: int
    end: int
    separator: str
    names: list[str]


def read_delimited(data: bytes, source: str, wanted: Wanted) -> Sheet:
    header = _find_header(data, wanted)
    if len(header.names) > MAX_COLUMNS:
        raise InputError(source, f"there are more columns than the limit of {MAX_COLUMNS}", "Remove those not needed")
    if header.end > _SAMPLE_BYTES and len(data) > _SAMPLE_BYTES:
        cause = f"no row of column names ends within the first {_SAMPLE_BYTES // 1024} kB"
        raise InputError(source, cause, "Save it as CSV with one row a line, and without the columns not needed")
    body = data[header.end :]
    lines = int(np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n"))) + (body[-1:] not in b"\n")
    if lines * len(header.names) > max(MAX_CELLS, len(body)):
        cause = f"the lines are mostly empty, and span more than the limit of {MAX_CELLS:,} cells"
        raise InputError(source, cause, "Remove the empty lines")
    cells = _read_regular(body, lines, header, wanted)
    rows, faults = numbered(lines, header.line + 1), dict[str, Flags]()
    if cells is None:
        cells, rows = _read_irregular(body, lines, header)
        faults["extra_fields"] = (cells[_SURPLUS].str.strip_chars().fill_null("") != "").to_numpy()
        cells = cells.drop(_SURPLUS)
    if cells.height and _is_cut_short(body, header):
        faults["cut_short"] = np.arange(cells.height) == cells.height - 1
    return Sheet(_FORMATS[header.separator], cells, rows, faults, header.separator)


def has_header(data: bytes, wanted: Wanted) -> bool:
    """Whether one of the first lines has the required names."""
    return wanted.score(_find_header(data, wanted).names)[0]


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _find_header(data: bytes, wanted: Wanted) -> _Header:
    """The first line that has the required names, or else the one that comes nearest."""
    best, best_score, end = _Header(1, 0, ",", []), (False, -1, 0), 0
    for number, raw in enumerate(data[:_SAMPLE_BYTES].split(b"\n", HEADER_WITHIN_ROWS)[:HEADER_WITHIN_ROWS], 1):
        end += len(raw) + 1
        line = raw.decode(errors="replace").rstrip("\r")
        for separator in [separator for separator in _FORMATS if separator in line] or [","]:
            names = _split(line, separator)
            if (score := (*wanted.score(names), len(names))) > best_score:
                best, best_score = _Header(number, end, separator, distinct(names[: MAX_COLUMNS + 1])), score
        if best_score[0]:
            break
    return best


def _read_regular(body: bytes, lines: int, header: _Header, wanted: Wanted) -> pl.DataFrame | None:
    """The quick way, for a file with one row a line. Numbers are parsed at once if all are plain."""
    # With semicolons, 1.234 may be over a thousand, which takes a look at the text.
    roles = wanted.match(header.names) if header.separator != ";" else {}
    numeric = {name for role, name in roles.items() if role in wanted.numeric}
    as_text = dict.fromkeys(header.names, pl.String)
    if not body or not as_text:
        return pl.DataFrame(schema=as_text)
    if b' "' in (sample := body[:_SAMPLE_BYTES]) and re.search(rb'[,;\t|] +"', sample):
        return None
    if body.endswith(f'{header.separator}"'.encode()):  # cut short at an opening quote, which makes polars panic
        return None
    typed = {name: pl.Float64 if name in numeric else pl.String for name in header.names}
    for schema in (typed, as_text):
        with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
            cells = pl.read_csv(body, has_header=False, separator=header.separator, schema=schema)
            return cells if cells.height == lines else None
    return None


def _read_irregular(body: bytes, lines: int, header: _Header) -> tuple[pl.DataFrame, pl.Series]:
    """Every cell as text, with one more column for what lies beyond the header's last."""
    names = [*header.names, _SURPLUS]
    if b'"' not in body:
        text = pl.Series([body.decode().removesuffix("\n")]).str.split("\n").explode().str.strip_chars_end("\r")
        cells = text.str.splitn(header.separator, len(names)).struct.rename_fields(names).struct.unnest()
        surplus = pl.col(_SURPLUS).str.replace_all(header.separator, "", literal=True)
        return cells.with_columns(surplus), numbered(lines, header.line + 1)
    records, numbers = _quoted_records(body.decode().split("\n"), header)
    width = len(header.names)
    padded = [[*record[:width], *[""] * (width - len(record)), "".join(record[width:])] for record in records]
    cells = pl.DataFrame(padded, schema=dict.fromkeys(names, pl.String), orient="row")
    return cells, pl.Series("row", numbers, pl.UInt32)


def _quoted_records(lines: list[str], header: _Header) -> tuple[list[list[str]], list[int]]:
    """Records and their line numbers. A quoted cell may span lines, but a stray quote spoils only its own line."""
    records, numbers, start = [], [], 0
    while start < len(lines):
        record, end = _split(lines[start], header.separator), start + 1
        if lines[start].count('"') % 2:
            following = range(end, min(end + HEADER_WITHIN_ROWS, len(lines)))
            closing = next((index for index in following if lines[index].count('"') % 2), start)
            joined = _split("\n".join(lines[start : closing + 1]), header.separator)
            is_whole = len(joined) == len(header.names)
            if is_whole and all(cell.count(header.separator) < len(joined) - 1 for cell in joined if "\n" in cell):
                record, end = joined, closing + 1
        if record:
            records.append(record)
            numbers.append(header.line + start + 1)
        start = end
    return records, numbers


def _is_cut_short(body: bytes, header: _Header) -> bool:
    """Whether an unended last line lacks cells, or ends in just the beginning of what the other lines end in."""
    if body.endswith(b"\n"):
        return False
    *earlier, last = re.sub(r"\d", "9", body[-_SAMPLE_BYTES:].decode(errors="replace")).split("\n")
    if len(_split(last, header.separator)) < len(header.names):
        return True
    ending = last.rpartition(header.separator)[2].strip()
    endings = {line.rpartition(header.separator)[2].strip() for line in earlier}
    return len(earlier) >= 5 and ending not in endings and any(other.startswith(ending) for other in endings)
