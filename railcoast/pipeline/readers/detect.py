"""Telling the format from the content, whatever the file is called."""

import re
from dataclasses import replace

import numpy as np

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.delimited import has_header, read_delimited
from railcoast.pipeline.readers.files import Content, is_zip
from railcoast.pipeline.readers.gpx import is_gpx, read_gpx
from railcoast.pipeline.readers.gtfs_realtime import is_feed, read_feed
from railcoast.pipeline.readers.markup import parse_xml
from railcoast.pipeline.readers.ndov import is_ndov, read_ndov
from railcoast.pipeline.readers.nmea import has_sentences, read_nmea
from railcoast.pipeline.readers.parquet import read_parquet
from railcoast.pipeline.readers.records import is_json, read_json
from railcoast.pipeline.readers.sheet import Sheet, Wanted
from railcoast.pipeline.readers.siri import is_siri, read_siri_xml
from railcoast.pipeline.readers.text import plain_line_ends, to_utf8, wide_encoding
from railcoast.pipeline.readers.workbook import read_workbook

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_OPENING_BYTES = 2**16
_DECLARED_ENCODING = re.compile(
    rb"\s*<\?xml[^>]*encoding=.(ISO-8859-(?:[1-9]|1[013-6])|windows-125[0-8])\b", re.IGNORECASE
)


def read_sheet(content: Content, wanted: Wanted) -> Sheet:
    source = content.source
    if content.data.startswith(b"PAR1"):
        return read_parquet(content.whole(), source)
    if is_zip(content.data) or content.data.startswith(_OLD_WORKBOOK):
        return read_workbook(content.whole(), source, wanted)
    if is_feed(content.data):
        return read_feed(content.whole(), source)
    is_wide = wide_encoding(content.data) is not None
    if is_wide:
        content = Content(source, to_utf8(content.whole(), source))
    opening = plain_line_ends(content.data[:_OPENING_BYTES].removeprefix(b"\xef\xbb\xbf"))
    is_xml = opening.lstrip().startswith(b"<")
    if has_sentences(opening) and not (is_xml or is_json(opening) or has_header(opening, wanted)):
        return read_nmea(plain_line_ends(content.whole()), source)
    if not is_wide and len(re.findall(rb"[\x01-\x08\x0e-\x19]", opening[:1024])) > 4:
        raise InputError(source, "this is not a known format", "Supply CSV, xlsx, parquet or JSON; see docs/input.md")
    if is_json(opening):
        return read_json(content, wanted)
    declared = _DECLARED_ENCODING.match(opening)
    data = to_utf8(content.whole(), source, declared[1].decode() if declared else wanted.encoding)
    if not re.search(rb"[^\s\0]", data):
        raise InputError(source, "the file is empty", "Export it again, or remove it")
    return _read_xml(Content(source, data)) if is_xml else read_delimited(data, source, wanted)


def _read_xml(content: Content) -> Sheet:
    """A document that is cut short keeps its records but the last."""
    source = content.source
    document = parse_xml(content.data, source)
    sheet = None
    if is_gpx(document):
        sheet = read_gpx(document, content.stem)
    elif is_ndov(document):
        sheet = read_ndov(document)
    elif is_siri(document):
        sheet = read_siri_xml(document, source)
    count = len(sheet.rows) if sheet else 0
    if document.damage and count < 2:
        raise InputError(source, f"the XML is cut short ({document.damage})", "Export it again")
    if not sheet:
        raise InputError(source, "this XML is not GPX, SIRI-VM or NDOV train positions", "Convert it to CSV")
    if document.damage:
        return replace(sheet, faults={"cut_short": np.arange(count) == count - 1, **sheet.faults})
    return sheet
