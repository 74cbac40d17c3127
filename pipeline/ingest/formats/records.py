"""JSON and JSON lines. Nested objects become dotted names."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
import polars as pl

from pipeline.errors import InputError
from pipeline.ingest.files import MAX_NESTING
from pipeline.ingest.formats.delimited import MAX_COLUMNS
from pipeline.ingest.formats.parquet import flatten
from pipeline.ingest.sheet import Sheet, numbered

_WORTH_POLARS_BYTES = 2**16


def read_json(data: bytes, source: str) -> Sheet:
    """One row per record: the lines of JSON lines, or the items of the document's list."""
    if (cells := _read_regular_lines(data)) is not None:
        return Sheet("JSON lines", cells, numbered(cells.height))
    documents = parse_documents(data, source)
    found = [(line, record) for line, document in documents for record in _records(document)]
    cells = _tabulate([record or {} for _, record in found], source)
    broken = np.array([record is None for _, record in found], dtype=bool)
    sheet = Sheet("JSON", cells, numbered(len(found)), {"broken_record": broken})
    if len(documents) == 1:
        return replace(sheet, is_snapshot=_is_feed(documents[0][1]))
    return replace(sheet, format="JSON lines", rows=pl.Series("row", [line for line, _ in found], pl.UInt32))


def parse_documents(data: bytes, source: str) -> list[tuple[int, Any]]:
    """The values in a file, each with its line. A broken line among whole ones gives None."""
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
        cells = flatten(pl.read_ndjson(BytesIO(data), infer_schema_length=None))
        if cells.height == len(lines) and pl.List(pl.Struct) not in cells.dtypes:
            return cells
    return None


def _is_feed(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("header"), dict)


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
    columns: dict[str, list[Any]] = {}

    def spread(record: dict[str, Any], row: int, prefix: str, depth: int) -> None:
        if depth > MAX_NESTING:
            raise too_deep(source)
        for key, value in record.items():
            if key == "coordinates" and isinstance(value, list):
                value = dict(zip(("lon", "lat", "altitude"), value, strict=False))
            if isinstance(value, dict):
                spread(value, row, f"{prefix}{key}.", depth + 1)
            elif value is not None and not isinstance(value, list):
                if (name := prefix + key) not in columns:
                    if len(columns) == MAX_COLUMNS:
                        raise InputError(source, f"there are more keys than the limit of {MAX_COLUMNS}")
                    columns[name] = [None] * len(records)
                columns[name][row] = value

    for row, record in enumerate(records):
        spread(record, row, "", 1)
    return pl.DataFrame([_column(name, values) for name, values in columns.items()])


def _column(name: str, values: list[Any]) -> pl.Series:
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float}:
        return pl.Series(name, values, pl.Int64 if kinds == {int} else pl.Float64, strict=False)
    # JSON can spell half a character, which is no text.
    return pl.Series(name, [v if v is None else str(v).encode(errors="replace") for v in values]).cast(pl.String)
