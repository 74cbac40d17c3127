"""Text in any encoding."""

import codecs
import re
from pathlib import Path

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import read_bytes

MAX_TEXT_MB = 64

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Decoding with "surrogateescape" turns each byte that is no UTF-8 into one of these.
_STRAY = "[\udc80-\udcff]"
_WESTERN = {
    0xDC00 + sign.encode("cp1252")[0]: sign
    for sign in "€…‘’“”•–—ŠšŽžŒœ\xa0£§©«®°±²³µ·º»½‰" + "".join(map(chr, range(0xC0, 0x100)))  # noqa: RUF001
}
# Western words are mostly plain letters. Other scripts give rows of high bytes.
_OTHER_SCRIPT = re.compile(f"{_STRAY}{{4}}|(?<![A-Za-z\udc80-\udcff])[\udcc0-\udcff]{{2,}}(?![A-Za-z\udc80-\udcff])")
# Or bytes that happen to be UTF-8, right next to some that are not.
_ACCIDENT = re.compile(f"{_STRAY}[\x80-\ud7ff]|[\x80-\ud7ff]{_STRAY}")


def read_text(path: Path) -> str:
    """The text of a file, with plain line ends."""
    return to_utf8(read_bytes(path, MAX_TEXT_MB), str(path)).decode().replace("\r\n", "\n")


def to_utf8(data: bytes, source: str, encoding: str | None = None) -> bytes:
    """`data` as UTF-8 without a byte-order mark, its lines ending in LF or CRLF.

    `encoding` is for text that is neither marked nor valid UTF-8. Without it, such text must look like Windows-1252.
    """
    if wide := wide_encoding(data):
        data = data.decode(wide, errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            data = (data.decode(encoding, errors="replace") if encoding else _western(data, source)).encode()
    return plain_line_ends(data)


def plain_line_ends(data: bytes) -> bytes:
    """With lines that end in LF or CRLF."""
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        return re.sub(rb"\r{1,8}\n|\r", b"\n", data)
    return data


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero bytes between letters."""
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    if re.match(rb"(?:[\t-~]\0){8}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[\t-~]){8}", data) else None


def _western(data: bytes, source: str) -> str:
    text = data.decode(errors="surrogateescape")
    western = text.translate(_WESTERN)
    if odd := _OTHER_SCRIPT.search(text) or _ACCIDENT.search(text) or re.search(_STRAY, western):
        line = text.count("\n", 0, odd.start()) + 1
        remedy = "Save the file as UTF-8; in a raw folder, you can also set `input.encoding` in settings.toml"
        raise InputError(source, "the encoding is neither Unicode nor Windows-1252", remedy, f"line {line}")
    return western
