"""XML as a tree that remembers its lines, with no entities and limited depth."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from netspread.errors import NetspreadError
from netspread.network.formats.cells import shown
from netspread.network.formats.content import MAX_NESTING
from netspread.network.formats.source import Source
from netspread.network.formats.text import decode


@dataclass(slots=True)
class Element:
    # Without its prefix: writers spell the namespaces in too many ways to go by them.
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"]
    pieces: list[str]

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def all(self, *tags: str) -> Iterator["Element"]:
        """The elements reached by this path of tags."""
        for child in self.children:
            if child.tag == tags[0]:
                yield from child.all(*tags[1:]) if tags[1:] else (child,)

    def choice(self, name: str, meanings: dict[str, Any], default: Any) -> Any:
        """The meaning of an attribute that must be one of a few words."""
        word = self.attributes.get(name)
        if word is not None and word.strip().lower() not in meanings:
            raise NetspreadError(
                f"line {self.line}: {name} must be one of {', '.join(meanings)}, not {shown(word)}."
            )
        return default if word is None else meanings[word.strip().lower()]


def only_graph(source: Source, root_tag: str) -> tuple[Element, Element]:
    """The root of a document and the one graph in it."""
    root = _parse(decode(source))
    graphs = list(root.all("graph"))
    if root.tag != root_tag or len(graphs) != 1:
        raise NetspreadError(
            f"expected one <graph> inside <{root_tag}>, but there are {len(graphs)} inside "
            f"<{root.tag[:40]}>."
        )
    return root, graphs[0]


def typed_value(text: str, kind: str, line: int) -> Any:
    """An attribute's value, in the type that its file declares."""
    kind = kind.lower()
    try:
        if kind in ("int", "integer", "long", "short", "float", "double", "boolean"):
            if not text.strip():
                return None
            if kind == "boolean":
                return {"true": True, "1": True, "false": False, "0": False}[text.strip().lower()]
            is_whole = kind not in ("float", "double") and text.strip().lstrip("+-").isdigit()
            return int(text) if is_whole else float(text)
    except (ValueError, KeyError):
        raise NetspreadError(f"line {line}: {shown(text)} is not of the type {kind}.") from None
    return text


def _parse(text: str) -> Element:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    open_elements = [Element("", {}, 0, [], [])]
    body = text.lstrip()
    offset = text.count("\n", 0, len(text) - len(body))

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + offset
        if len(open_elements) > MAX_NESTING:
            raise NetspreadError(f"line {line}: nesting is past the limit of {MAX_NESTING}.")
        element = Element(tag.rpartition(":")[2], attributes, line, [], [])
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_definitions(*details: Any) -> None:
        raise NetspreadError(
            f"line {parser.CurrentLineNumber + offset}: the DOCTYPE may define XML entities, "
            "which are never expanded. Remove it."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.CharacterDataHandler = lambda piece: open_elements[-1].pieces.append(piece)
    parser.StartDoctypeDeclHandler = refuse_definitions
    # A DOCTYPE that defines nothing is dropped; under one, unknown entities would vanish unseen.
    head = re.sub(r"<!DOCTYPE[^>\[]*>", lambda m: "\n" * m[0].count("\n"), body[:2000], count=1)
    try:
        parser.Parse(head + body[2000:], True)
    except expat.ExpatError as error:
        raise NetspreadError(
            f"line {error.lineno + offset}: the XML is damaged or cut off "
            f"({expat.ErrorString(error.code)})."
        ) from None
    return open_elements[0].children[0]
