"""JSON and JSON lines. Nested objects become dotted names."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import MAX_CELLS, MAX_COLUMNS, MAX_DOCUMENT_MB, MAX_NESTING, MEGABYTE
from railcoast.pipeline.readers.parquet import flatten
from railcoast.pipeline.readers.sheet import Sheet, numbered

_WORTH_POLARS_BYTES = 2**16
_AXES = ("lon", "lat", "altitude")


def read_json(data: bytes, source: str) -> Sheet:
    """One row per record: the lines of JSON lines, or the items of the document's list."""
    if (cells := _read_regular_lines(data)) is not None:
        return Sheet("JSON lines", cells, numbered(cells.height))
    documents = parse_documents(data, source)
    if len(documents) == 1 and not _is_feed(documents[0][1]):
        documents = [(1, _longest_list(documents[0][1]) or documents[0][1])]
    found = [(line, record) for line, document in documents for record in _records(document)]
    cells = _tabulate([record or {} for _, record in found], source)
    broken = np.array([record is None for _, record in found], dtype=bool)
    sheet = Sheet("JSON", cells, numbered(len(found)), {"broken_record": broken})
    if len(documents) == 1:
        return replace(sheet, is_snapshot=_is_feed(documents[0][1]))
    return replace(sheet, format="JSON lines", rows=pl.Series("row", [line for line, _ in found], pl.UInt32))


def parse_documents(data: bytes, source: str) -> list[tuple[int, Any]]:
    """The values in a file, each with its line. A broken line among whole ones gives None."""
    refuse_large_document(data, source)
    text = data.decode()
    try:
        try:
            return list(_whole_documents(text))
        except ValueError as error:
            lines = [(number, _parse_line(line)) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
            if any(value for _, value in lines[:2]) and text.lstrip().startswith(("{", "[{")):
                return lines
            raise InputError(source, f"the JSON is damaged or cut short ({error})", "Export it again") from None
    except RecursionError:
        raise too_deep(source) from None


def refuse_large_document(data: bytes, source: str) -> None:
    """Parsed, a document takes about ten times its size."""
    if len(data) > MAX_DOCUMENT_MB * MEGABYTE:
        cause = f"the document is larger than the limit of {MAX_DOCUMENT_MB} MB"
        raise InputError(source, cause, "Split it into smaller files, or convert it to CSV")


def too_deep(source: str) -> InputError:
    return InputError(source, f"the data are nested deeper than the limit of {MAX_NESTING}", "Export plain records")


def _whole_documents(text: str) -> Iterator[tuple[int, Any]]:
    decoder, line, previous, start = json.JSONDecoder(), 1, 0, 0
    while start < len(text):
        if text[start].isspace():
            start += 1
            continue
        line, previous = line + text.count("\n", previous, start), start
        value, start = decoder.raw_decode(text, start)
        yield line, value


def _parse_line(line: str) -> Any:
    with suppress(ValueError):
        return value if isinstance(value := json.loads(line.rstrip(", \t\r\0")), dict | list) else None
    return None


def _read_regular_lines(data: bytes) -> pl.DataFrame | None:
    """The quick way, for a large file with one shallow record on every line."""
    if len(data) < _WORTH_POLARS_BYTES or not data.startswith(b"{") or b"}" not in data[: data.find(b"\n") + 1]:
        return None
    lines = pl.Series([data.decode().rstrip()]).str.split("\n").explode()
    if (lines.str.count_matches(r"[\[{]") > MAX_NESTING).any():
        return None
    with suppress(pl.exceptions.PolarsError):
        schema = pl.scan_ndjson(data, infer_schema_length=None).collect_schema()
        if flatten(schema.to_frame()).width > min(MAX_COLUMNS, max(MAX_CELLS, len(data)) // len(lines)):
            return None
        cells = flatten(pl.read_ndjson(data, schema=schema))
        if cells.height == len(lines) and pl.List(pl.Struct) not in cells.dtypes:
            return cells
    return None


def _is_feed(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("header"), dict)


def _longest_list(document: Any, depth: int = 3) -> list[Any]:
    """The records in an envelope of any name. An object with measurements of its own is no envelope."""
    if isinstance(document, list):
        return document if document and isinstance(document[0], dict) else []
    if not (depth and isinstance(document, dict)) or float in map(type, document.values()):
        return []
    return max((_longest_list(value, depth - 1) for value in document.values()), key=len, default=[])


def _records(document: Any) -> list[dict[str, Any] | None]:
    """A list's items; those of the one list that an object wraps, as in a feed or GeoJSON; or the object itself."""
    if isinstance(document, list):
        return [item if isinstance(item, dict) else None for item in document]
    if not isinstance(document, dict):
        return [None]
    if _is_feed(document) and isinstance(entities := document.get("entity", []), list):
        return [entity and entity | {"header": document["header"]} for entity in _records(entities)]
    wrapped = (document.get(key) for key in ("features", "data", "records", "items", "results", "positions", "rows"))
    return next((_records(items) for items in wrapped if isinstance(items, list)), [document])


def _tabulate(records: Sequence[dict[str, Any]], source: str) -> pl.DataFrame:
    most = min(MAX_COLUMNS, MAX_CELLS // max(len(records), 1))
    columns = list(islice(_columns(records, "", 1, source), most + 1))
    if len(columns) > most:
        cause = f"the records have more than the limit of {MAX_COLUMNS} keys or {MAX_CELLS:,} cells"
        raise InputError(source, cause, "Export fewer keys, or split the file")
    return pl.DataFrame(list({column.name: column for column in columns if column.count()}.values()))


def _columns(records: Sequence[dict[str, Any]], prefix: str, depth: int, source: str) -> Iterator[pl.Series]:
    """Key by key, which is several times quicker in Python than record by record. Lists are left out."""
    if depth > MAX_NESTING:
        raise too_deep(source)
    for key in dict.fromkeys(chain.from_iterable(records)):
        name, values = _whole(prefix + key), [record.get(key) for record in records]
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
    if kinds != {str} or not "".join(filter(None, values)).isascii():
        values = [value if value is None else _whole(str(value)) for value in values]
    return pl.Series(name, values, pl.String)


def _whole(text: str) -> str:
    """JSON can spell half a character, which is no text."""
    return text.encode(errors="replace").decode()
