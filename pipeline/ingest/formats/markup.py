"""XML: NS's train positions from NDOV, and GPX. Namespaces are ignored, as they differ between versions."""

from collections.abc import Iterator
from functools import lru_cache
from io import StringIO
from xml.etree.ElementTree import Element, ParseError, iterparse

import numpy as np
import polars as pl

from pipeline.errors import InputError
from pipeline.ingest.files import MAX_NESTING
from pipeline.ingest.formats.records import too_deep
from pipeline.ingest.sheet import Sheet, numbered

_NDOV = ("TreinNummer", "MaterieelDeelNummer", "GpsDatumTijd", "Latitude", "Longitude", "Snelheid")
_GPX = ("lat", "lon", "time", "ele", "speed")
Record = list[str | None]


def read_xml(data: bytes, source: str) -> Sheet:
    # Entities can be declared only in a document type, and neither format has one.
    if b"<!DOCTYPE" in data or b"\0" in data.rstrip(b"\0"):
        cause = "the XML has a document type or entities, which are never expanded"
        raise InputError(source, cause, "Remove the <!DOCTYPE> declaration, or fetch the file again")
    records: list[Record] = []
    names: tuple[str, ...] = ()
    cut_short = False
    try:
        for tag, element in _elements(data.decode().lstrip(), source):
            if tag == "TreinLocation":
                names = _NDOV
                records.extend(_units(element))
            elif tag == "trkpt":
                names = _GPX
                records.append(_pick(_leaves(element) | element.attrib, _GPX))
            elif tag in ("ArrayOfTreinLocation", "gpx"):
                names = _GPX if tag == "gpx" else _NDOV
    except ParseError as error:
        if not records:
            raise InputError(source, f"the XML is damaged or cut short ({error})", "Export it again") from None
        records.append([None] * len(names))
        cut_short = True
    if not names:
        raise InputError(source, "this XML is neither GPX nor NDOV train positions", "Convert it to CSV")
    cells = pl.DataFrame(records, schema=dict.fromkeys(names, pl.String), orient="row")
    rows, faults = numbered(cells.height), {"cut_short": (np.arange(cells.height) == cells.height - 1) & cut_short}
    if names == _GPX:
        return Sheet("GPX", cells, rows, faults, zone="UTC", speed_unit="m/s")
    return Sheet("NDOV XML", cells, rows, faults, zone="UTC", speed_unit="km/h", is_snapshot=True)


def _elements(text: str, source: str) -> Iterator[tuple[str, Element]]:
    """Each element that can hold positions, once it is complete. It is then emptied, to save memory."""
    depth = 0
    for event, element in iterparse(StringIO(text), ("start", "end")):
        if event == "start":
            depth += 1
            if depth > MAX_NESTING:
                raise too_deep(source)
            continue
        depth -= 1
        if (tag := _local(element.tag)) in ("TreinLocation", "trkpt") or not depth:
            yield tag, element
            element.clear()


@lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _leaves(element: Element) -> dict[str, str | None]:
    return {_local(leaf.tag): leaf.text for leaf in element.iter()}


def _pick(values: dict[str, str | None], names: tuple[str, ...]) -> Record:
    return [values.get(name) for name in names]


def _units(train: Element) -> Iterator[Record]:
    number = {"TreinNummer": train.findtext("{*}TreinNummer")}
    for unit in train:
        if _local(unit.tag) == "TreinMaterieelDelen":
            yield _pick(_leaves(unit) | number, _NDOV)
