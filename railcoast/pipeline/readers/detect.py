"""Telling the format from the content, whatever the file is called."""

import re

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.delimited import read_delimited
from railcoast.pipeline.readers.files import Content, is_zip
from railcoast.pipeline.readers.gtfs_realtime import is_feed, read_feed
from railcoast.pipeline.readers.markup import read_xml
from railcoast.pipeline.readers.parquet import read_parquet
from railcoast.pipeline.readers.records import read_json
from railcoast.pipeline.readers.sheet import Sheet, Wanted
from railcoast.pipeline.readers.text import to_utf8, wide_encoding
from railcoast.pipeline.readers.workbook import read_workbook

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_sheet(content: Content, wanted: Wanted) -> Sheet:
    data, source = content.data, content.source
    if data.startswith(b"PAR1"):
        return read_parquet(data, source)
    if is_zip(data) or data.startswith(_OLD_WORKBOOK):
        return read_workbook(data, source, wanted)
    if is_feed(data):
        return read_feed(data, source)
    if not wide_encoding(data) and len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:1024])) > 4:
        raise InputError(source, "this is not a known format", "Supply CSV, xlsx, parquet or JSON; see docs/input.md")
    declared = re.match(rb"<\?xml[^>]*encoding=.(ISO-8859-1?\d|windows-125\d)\b", data, re.IGNORECASE)
    data = to_utf8(data, source, declared[1].decode() if declared else wanted.encoding)
    if not re.search(rb"[^\s\0]", data):
        raise InputError(source, "the file is empty", "Export it again, or remove it")
    if re.match(rb"\s*<", data):
        return read_xml(data, source)
    if opening := re.match(rb"((?:\s|(?:#|//|```).*\n)*+)(?:\{|\[\s*[\[{\]])", data):
        # Comments above the records give way to empty lines, so that the line numbers hold.
        return read_json(b"\n" * opening[1].count(b"\n") + data[opening.end(1) :], source)
    return read_delimited(data, source, wanted)
