"""From JSON text to values. A long text is parsed a piece at a time, so that memory does not follow its length."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers import files
from railcoast.pipeline.readers.files import refuse_large_document, too_deep

Documents = list[tuple[int, Any]]
"""The values at the top of a text, each with its line. A broken line among whole ones gives None."""

_DECODER = json.JSONDecoder()
_SPACE = re.compile(r"[\s\0\x1a\ufeff]*")
_TOO_LONG = object()
_DEEPEST_LONG_VALUE = 8
"""Each level costs a failed attempt on the whole window. No known envelope is deeper than five."""


def parse_documents(data: bytes, source: str) -> Documents:
    refuse_large_document(len(data), source)
    text = data.decode()
    try:
        return list(_whole_documents(text))
    except ValueError as error:
        lines = parse_lines(text, source)
        if any(value for _, value in lines[:2]) and text.lstrip().startswith(("{", "[{")):
            return lines
        raise _damaged(source, str(error)) from None
    except RecursionError:
        raise too_deep(source) from None


def parse_lines(text: str, source: str) -> Documents:
    try:
        return [(number, _parse_line(line)) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    except RecursionError:
        raise too_deep(source) from None


def split_documents(texts: Iterator[str], source: str) -> Iterator[list[Any]]:
    """The documents in a long text, some at a time.

    A document that is too long to parse at once comes as several of the same shape, each with a part of its long list.
    """
    window = _Window(texts, source)
    documents: list[Any] = []
    batch_end = files.PIECE_BYTES
    while window.next_sign():
        if (document := window.value()) is _TOO_LONG:
            yield from [documents] if documents else ()
            yield from ([part] for part in _parts(window, depth=1))
            documents = []
        else:
            documents.append(document)
        if documents and window.passed >= batch_end:
            yield documents
            documents, batch_end = [], window.passed + files.PIECE_BYTES
    yield from [documents] if documents else ()


class _Window:
    """The part of a long text that is being parsed."""

    def __init__(self, texts: Iterator[str], source: str) -> None:
        self.source = source
        self._texts = texts
        self._text = ""
        self._at = 0
        self._dropped = 0

    @property
    def passed(self) -> int:
        """The number of characters that have been parsed."""
        return self._dropped + self._at

    def next_sign(self) -> str:
        """The next character that is no space; empty at the end."""
        while (start := _after_space(self._text, self._at)) == len(self._text):
            self._at = start
            if not self._extend():
                return ""
        self._at = start
        return self._text[start]

    def take(self, signs: str) -> str:
        """Pass the next character, which must be one of `signs`."""
        sign = self.next_sign()
        if not sign or sign not in signs:
            raise self.damaged()
        self._at += 1
        return sign

    def value(self) -> Any:
        """The next value, or `_TOO_LONG` if it does not end within a piece's length."""
        self.next_sign()
        while True:
            try:
                value, self._at = _DECODER.raw_decode(self._text, self._at)
                return value
            except ValueError:
                if len(self._text) - self._at >= files.PIECE_BYTES or not self._extend():
                    return _TOO_LONG
            except RecursionError:
                raise too_deep(self.source) from None

    def damaged(self) -> InputError:
        return _damaged(self.source, f"at character {self.passed + 1:,}")

    def _extend(self) -> bool:
        if (piece := next(self._texts, None)) is None:
            return False
        self._text, self._dropped, self._at = self._text[self._at :] + piece, self.passed, 0
        return True


def _parts(window: _Window, depth: int) -> Iterator[Any]:
    """A list or an object that is too long, as several shorter ones."""
    if depth > _DEEPEST_LONG_VALUE:
        raise window.damaged()
    yield from (_list_parts if window.take("[{") == "[" else _object_parts)(window, depth)


def _list_parts(window: _Window, depth: int) -> Iterator[list[Any]]:
    items: list[Any] = []
    part_end = window.passed + files.PIECE_BYTES
    while True:
        if (item := window.value()) is _TOO_LONG:
            for part in _parts(window, depth + 1):
                yield [*items, part]
                items = []
        else:
            items.append(item)
        is_last = window.take(",]") == "]"
        if items and (is_last or window.passed >= part_end):
            yield items
            items, part_end = [], window.passed + files.PIECE_BYTES
        if is_last:
            return


def _object_parts(window: _Window, depth: int) -> Iterator[dict[str, Any]]:
    """Each part of a long member comes with the plain values and objects before it, such as a feed's header."""
    members: dict[str, Any] = {}
    held, was_split = 0, False
    while True:
        start = window.passed
        if not isinstance(key := window.value(), str):
            raise window.damaged()
        window.take(":")
        if (value := window.value()) is _TOO_LONG:
            context = {name: member for name, member in members.items() if not isinstance(member, list)}
            yield from (context | {key: part} for part in _parts(window, depth + 1))
            was_split = True
        else:
            members[key] = value
            held += window.passed - start
            refuse_large_document(held, window.source)
        if window.take(",}") == "}":
            break
    if not was_split:
        yield members


def _whole_documents(text: str) -> Iterator[tuple[int, Any]]:
    line, previous, end = 1, 0, 0
    while (start := _after_space(text, end)) < len(text):
        line += text.count("\n", previous, start)
        value, end = _DECODER.raw_decode(text, start)
        previous = start
        yield line, value


def _after_space(text: str, start: int) -> int:
    space = _SPACE.match(text, start)
    return space.end() if space else start


def _parse_line(line: str) -> Any:
    with suppress(ValueError):
        return value if isinstance(value := json.loads(line.rstrip(", \t\r\0")), dict | list) else None
    return None


def _damaged(source: str, detail: str) -> InputError:
    return InputError(source, f"the JSON is damaged or cut short ({detail})", "Export it again")
