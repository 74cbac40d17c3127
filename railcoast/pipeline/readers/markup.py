"""Parsing XML within limits. Namespaces are ignored, as they differ between the versions of a format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import MAX_NESTING, MEGABYTE, refuse_large_document, too_deep

_DECLARATION = re.compile(r"\ufeff?<\?xml\s[^<>]*>")


@dataclass(frozen=True)
class Document:
    tree: Element
    """An element that holds the file's root elements. A log of a feed has one for each answer."""
    damage: str | None
    """The parser's complaint if the text ends too soon."""

    @property
    def count(self) -> int:
        return len(self.tree)

    @cached_property
    def names(self) -> set[str]:
        return set(map(local_name, {element.tag for element in self.tree.iter()}))

    def find(self, name: str) -> Iterator[Element]:
        """The elements of a name, at any depth."""
        return self.tree.iterfind(f".//{{*}}{name}")


def parse_xml(data: bytes, source: str) -> Document:
    # Entities can be declared only in a document type, and no format that is read has one.
    if b"<!DOCTYPE" in data:
        cause = "the XML has a document type or entities, which are never expanded"
        raise InputError(source, cause, "Remove the <!DOCTYPE> declaration, or fetch the file again")
    refuse_large_document(len(data), source)
    text = _DECLARATION.sub("", data.decode().rstrip(" \t\r\n\0\x1a"))
    builder = TreeBuilder()
    holder, parser = builder.start("", {}), XMLParser(target=builder)
    parser.feed("<file>")
    tree, start = holder[0], 0
    # Pieces that double find endless nesting early, and walk the tree only twice in all.
    while start < len(text):
        end = 2 * start + MEGABYTE
        try:
            parser.feed(text[start:end])
        except ParseError as error:
            raise InputError(source, f"the XML is damaged ({error})", "Mend it, or export it again") from None
        _refuse_depth(tree, source)
        start = end
    try:
        parser.feed("</file>")
        parser.close()
    except ParseError as error:
        return Document(tree, f"it ends on line {error.position[0]}")
    return Document(tree, None)


@lru_cache(maxsize=1024)
def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _refuse_depth(tree: Element, source: str) -> None:
    parents = [tree]
    for _ in range(MAX_NESTING):
        parents = [child for parent in parents for child in filter(len, parent)]
    if parents:
        raise too_deep(source)
