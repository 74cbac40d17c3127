"""JSON and JSON lines as a table. Nested objects become dotted names."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers import files
from railcoast.pipeline.readers.envelopes import find_records, is_answer, is_feed, refuse_failed_answer
from railcoast.pipeline.readers.files import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_NESTING,
    Content,
    refuse_large_document,
    too_deep,
)
from railcoast.pipeline.readers.json_text import Documents, parse_documents, parse_lines, split_documents
from railcoast.pipeline.readers.parquet import flatten
from railcoast.pipeline.readers.sheet import Sheet, Wanted, join_sheets, numbered, text_column, without_pattern
from railcoast.pipeline.readers.siri import is_siri_json, read_siri_json
from railcoast.pipeline.readers.text import to_utf8

_WORTH_POLARS_BYTES = 2**16
_AXES = ("lon", "lat", "altitude")
_OPENING = re.compile(rb"((?:\s|(?:#|//|```).*\n)*+)(?:\{|\[\s*[\[{\]])")
"""The start of the records, and the comments above them."""
_TOPIC = re.compile(rb"^[^{\n]{0,60}?(/hfp/v\d(?:/\w{1,20}){4})[^{\n]{0,400}\{", re.MULTILINE)
"""What an MQTT client prints before each HFP message. Its first levels tell the event and the kind of vehicle."""


def is_json(opening: bytes) -> bool:
    return bool(_OPENING.match(opening) or (b"/hfp/" in opening and _TOPIC.search(opening)))


def read_json(content: Content, wanted: Wanted) -> Sheet:
    """One row per record: the lines of JSON lines, or the items of the document's list."""
    if content.more is None and len(content.data) <= files.PIECE_BYTES:
        data = _without_preamble(to_utf8(content.data, content.source, wanted.encoding))
        return _read_regular_lines(data) or _sheet(parse_documents(data, content.source), content.source)
    sheets: list[Sheet] = []
    names: set[str] = set()
    rows = 0
    for sheet in _pieces(content, wanted):
        names.update(sheet.cells.columns)
        rows += len(sheet.rows)
        # A key and its value take several bytes. More cells than that come only from records that lack most keys.
        most_cells = max(MAX_CELLS, len(sheets) * files.PIECE_BYTES // 4)
        if len(names) > MAX_COLUMNS or max(len(names), 1) * rows > most_cells:
            raise _too_many_cells(content.source)
        sheets.append(sheet)
    return replace(join_sheets(sheets), snapshots=())


def read_documents(content: Content, encoding: str | None) -> Iterator[Any]:
    """The values at the top of a file. A long one comes in parts, as `split_documents` says."""
    if content.more is None and len(content.data) <= files.PIECE_BYTES:
        data = _without_preamble(to_utf8(content.data, content.source, encoding))
        return (document for _, document in parse_documents(data, content.source))
    return chain.from_iterable(split_documents(_texts(content, encoding), content.source))


def _pieces(content: Content, wanted: Wanted) -> Iterator[Sheet]:
    """A long file as many short sheets, whose row numbers run on."""
    source, before = content.source, 0
    if _has_a_record_a_line(content):
        for data in map(_without_preamble, _cut_after(b"\n", content, wanted.encoding)):
            sheet = _read_regular_lines(data) or _sheet(parse_lines(data.decode(), source), source, by_line=True)
            yield replace(sheet, rows=sheet.rows + before)
            before += data.count(b"\n")
        return
    for documents in split_documents(_texts(content, wanted.encoding), source):
        sheet = _sheet([(1, document) for document in documents], source)
        yield replace(sheet, format=sheet.format.removesuffix(" lines"), rows=numbered(len(sheet.rows), before + 1))
        before += len(sheet.rows)


def _has_a_record_a_line(content: Content) -> bool:
    """Whether one of the first two lines is a whole value. The first may be the end of a line that a logger cut."""
    opening = _without_preamble(content.data[: files.PIECE_BYTES].removeprefix(b"\xef\xbb\xbf")).lstrip()
    lines = b"\n".join(opening.split(b"\n", 2)[:-1]).decode(errors="replace")
    return not re.match(r"\[\s*\n", lines) and any(value for _, value in parse_lines(lines, content.source))


def _cut_after(sign: bytes, content: Content, encoding: str | None) -> Iterator[bytes]:
    """The content as UTF-8, in pieces that end in `sign`, so that no character, number or line is cut in two."""
    held = bytearray()
    for piece in content.pieces():
        before, found, after = piece.rpartition(sign)
        if found:
            yield to_utf8(bytes(held) + before + found, content.source, encoding)
            held.clear()
        held += after
        refuse_large_document(len(held), content.source)
    yield to_utf8(bytes(held), content.source, encoding)


def _texts(content: Content, encoding: str | None) -> Iterator[str]:
    pieces = _cut_after(b",", content, encoding)
    return map(bytes.decode, chain([_without_preamble(next(pieces))], pieces))


def _without_preamble(data: bytes) -> bytes:
    """Comments above the records give way to empty lines, so that the line numbers hold. A topic becomes a key."""
    if b"/hfp/" in data:
        data = _TOPIC.sub(rb'{"topic":"\1",', data)
    if opening := _OPENING.match(data):
        data = b"\n" * opening[1].count(b"\n") + data[opening.end(1) :]
        return data.rstrip().removesuffix(b"```") if b"```" in opening[1] else data
    return data


def _sheet(documents: Documents, source: str, by_line: bool = False) -> Sheet:
    if len(documents) == 1 and _is_list_of_messages(documents[0][1]):
        documents = list(enumerate(documents[0][1], 1))
    values = [document for _, document in documents]
    if any(map(is_siri_json, values[:2])):
        return read_siri_json(values, source)
    is_whole_file = len(documents) == 1 and not by_line
    if is_whole_file:
        refuse_failed_answer(values[0], source)
    found = [(line, record) for line, document in documents for record in find_records(document, is_whole_file)]
    cells = _tabulate([record or {} for _, record in found], source)
    faults = {"broken_record": np.array([record is None for _, record in found], dtype=bool)}
    if is_whole_file:
        return Sheet("JSON", cells, numbered(len(found)), faults, snapshots=(len(found),) if is_feed(values[0]) else ())
    return Sheet("JSON lines", cells, pl.Series("row", [line for line, _ in found], pl.UInt32), faults)


def _is_list_of_messages(document: Any) -> bool:
    """Whether a poller has collected a feed's answers in one list."""
    if not (isinstance(document, list) and document):
        return False
    first = document[0]
    return (is_feed(first) and "entity" in first) or is_siri_json(first) or is_answer(first)


def _read_regular_lines(data: bytes) -> Sheet | None:
    """The quick way, for a large file with one shallow record on every line."""
    if len(data) < _WORTH_POLARS_BYTES or not data.startswith(b"{") or b"}" not in data[: data.find(b"\n") + 1]:
        return None
    lines = pl.Series([data.decode().rstrip()]).str.split("\n").explode()
    if (lines.str.count_matches(r"[\[{]") > MAX_NESTING).any():
        return None
    with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
        schema = pl.scan_ndjson(data, infer_schema_length=None).collect_schema()
        columns = flatten(schema.to_frame())
        if any(kind.is_nested() for kind in columns.dtypes):
            return None
        if columns.width > min(MAX_COLUMNS, max(MAX_CELLS, len(data)) // len(lines)):
            return None
        cells = flatten(pl.read_ndjson(data, schema=schema))
        if cells.height == len(lines):
            return Sheet("JSON lines", cells, numbered(cells.height))
    return None


def _tabulate(records: Sequence[dict[str, Any]], source: str) -> pl.DataFrame:
    most = min(MAX_COLUMNS, MAX_CELLS // max(len(records), 1))
    columns = list(islice(_columns(records, "", 1, source), most + 1))
    if len(columns) > most:
        raise _too_many_cells(source)
    return pl.DataFrame(list({column.name: column for column in columns if column.count()}.values()))


def _too_many_cells(source: str) -> InputError:
    cause = f"the records have more than the limit of {MAX_COLUMNS} keys or {MAX_CELLS:,} cells"
    return InputError(source, cause, "Export fewer keys, or split the file")


def _columns(records: Sequence[dict[str, Any]], prefix: str, depth: int, source: str) -> Iterator[pl.Series]:
    """Key by key, which is several times quicker in Python than record by record. Lists are left out."""
    if depth > MAX_NESTING:
        raise too_deep(source)
    for key in dict.fromkeys(chain.from_iterable(records)):
        name = without_pattern(prefix + key).encode(errors="replace").decode()
        values = [record.get(key) for record in records]
        if key == "coordinates":
            values = [dict(zip(_AXES, value, strict=False)) if type(value) is list else value for value in values]
        kinds = set(map(type, values)) - {type(None)}
        if dict in kinds:
            yield from _columns([v if type(v) is dict else {} for v in values], f"{name}.", depth + 1, source)
        if kinds & {dict, list}:
            kinds, values = kinds - {dict, list}, [None if type(v) in (dict, list) else v for v in values]
        yield _column(name, values, kinds)


def _column(name: str, values: list[Any], kinds: set[type]) -> pl.Series:
    if kinds <= {int, float}:
        return pl.Series(name, values, pl.Int64 if kinds == {int} else pl.Float64, strict=False)
    return text_column(name, values if kinds == {str} else [None if value is None else str(value) for value in values])
