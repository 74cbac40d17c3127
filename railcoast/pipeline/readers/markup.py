"""XML: NS's train positions from NDOV, and GPX. Namespaces are ignored, as they differ between versions."""

from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import MAX_NESTING, MEGABYTE
from railcoast.pipeline.readers.records import refuse_large_document, too_deep
from railcoast.pipeline.readers.sheet import Sheet, numbered

_NDOV = ("TreinNummer", "MaterieelDeelNummer", "GpsDatumTijd", "Latitude", "Longitude", "Snelheid")
_GPX = ("lat", "lon", "time", "ele", "speed")
Record = dict[str, str | None]


def read_xml(data: bytes, source: str) -> Sheet:
    # Entities can be declared only in a document type, and neither format has one.
    if b"<!DOCTYPE" in data or b"\0" in data.rstrip(b"\0"):
        cause = "the XML has a document type or entities, which are never expanded"
        raise InputError(source, cause, "Remove the <!DOCTYPE> declaration, or fetch the file again")
    refuse_large_document(data, source)
    tree, damage = _parse(data.decode().strip(" \t\r\n\0"), source)
    kind = _local(tree[0].tag) if len(tree) else ""
    records = list(_track_points(tree) if kind == "gpx" else _units(tree))
    if damage and not records[1:]:
        raise InputError(source, f"the XML is cut short ({damage})", "Export it again")
    if not records and kind not in ("gpx", "ArrayOfTreinLocation"):
        raise InputError(source, "this XML is neither GPX nor NDOV train positions", "Convert it to CSV")
    names = _GPX if kind == "gpx" else _NDOV
    cells = pl.DataFrame([pl.Series(name, [record.get(name) for record in records], pl.String) for name in names])
    rows, faults = numbered(len(records)), {"cut_short": (np.arange(len(records)) == len(records) - 1) & bool(damage)}
    if kind == "gpx":
        return Sheet("GPX", cells, rows, faults, zone="UTC", speed_unit="m/s")
    return Sheet("NDOV XML", cells, rows, faults, zone="UTC", speed_unit="km/h", is_snapshot=True)


def _parse(text: str, source: str) -> tuple[Element, str | None]:
    """An element that holds the document, and the complaint if that ends too soon."""
    builder = TreeBuilder()
    tree, parser = builder.start("", {}), XMLParser(target=builder)
    start = 0
    # Pieces that double find endless nesting early, and walk the tree only twice in all.
    while start < len(text):
        try:
            parser.feed(text[start : (start := 2 * start + MEGABYTE)])
        except ParseError as error:
            raise InputError(source, f"the XML is damaged ({error})", "Mend it, or export it again") from None
        _refuse_depth(tree, source)
    try:
        parser.close()
    except ParseError as error:
        return tree, str(error)
    return tree, None


def _refuse_depth(tree: Element, source: str) -> None:
    parents = [tree]
    for _ in range(MAX_NESTING):
        parents = [child for parent in parents for child in filter(len, parent)]
    if parents:
        raise too_deep(source)


@lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _track_points(tree: Element) -> Iterator[Record]:
    """Some loggers write their points as a route, or as waypoints."""
    kinds = (tree.findall(f"*/{path}") for path in ("{*}trk/{*}trkseg/{*}trkpt", "{*}rte/{*}rtept", "{*}wpt"))
    for point in next(filter(None, kinds), []):
        yield {_local(leaf.tag): leaf.text for leaf in point.iter()} | point.attrib


def _units(parent: Element) -> Iterator[Record]:
    """A train's units, wherever the trains lie: the feed may come in an envelope."""
    for child in parent:
        if _local(child.tag) != "TreinLocation":
            yield from _units(child)
            continue
        train = {_local(part.tag): part.text for part in child}
        for unit in child:
            if _local(unit.tag) == "TreinMaterieelDelen":
                yield train | {_local(leaf.tag): leaf.text for leaf in unit}
