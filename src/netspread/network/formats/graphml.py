"""GraphML, read and written."""

import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from netspread.errors import NetspreadError
from netspread.network.formats.cells import plain_integers, shown
from netspread.network.formats.content import Content, Request
from netspread.network.formats.markup import Element, only_graph, typed_value
from netspread.network.formats.records import Records
from netspread.network.formats.source import Source
from netspread.network.graph import Network, edge_arrays

_DIRECTIONS = {"directed": True, "undirected": False}
_FLAGS = {"true": True, "1": True, "false": False, "0": False}
# The key of a graph whose ids are text although they look like integers.
_TEXT_LABELS = "netspread_text_labels"
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_graphml(source: Source, request: Request) -> Content:
    root, graph = only_graph(source, "graphml")
    records = Records(source.notes)
    keys: dict[tuple[str, str | None], tuple[str, str]] = {}
    for key in root.all("key"):
        stated = key.attributes
        name, kind = stated.get("attr.name", stated.get("id", "")), stated.get("attr.type", "")
        scope = stated.get("for", "all")
        for tag in ("node", "edge") if scope == "all" else (scope,):
            keys[tag, stated.get("id")] = name, kind
            for default in key.all("default"):
                if tag == "node":
                    records.node_defaults[name] = typed_value(default.text, kind, default.line)
                elif tag == "edge":
                    records.edge_defaults[name] = default.text.strip()
        if scope == "edge" and name == "weight":
            records.edge_defaults.setdefault(name, "")

    def values(element: Element) -> Iterator[tuple[str, str, Element]]:
        # Data that holds elements is a drawing program's own.
        for data in element.all("data"):
            if not data.children:
                key = data.attributes.get("key", "")
                yield *keys.get((element.tag, key), (key, "")), data

    def gather(level: Element, default: bool | None) -> None:
        for item in level.children:
            if item.tag == "node":
                found = {n: typed_value(d.text, kind, d.line) for n, kind, d in values(item)}
                records.add_node(item.line, item.attributes.get("id"), found)
            elif item.tag == "edge":
                is_arc = item.choice("directed", _FLAGS, bool(default))
                found = {name: data.text.strip() for name, _, data in values(item)}
                records.add_edge(item.line, item.attributes, is_arc, found)
            elif item.tag == "hyperedge":
                raise NetspreadError(f"line {item.line}: hyperedges cannot be read.")
            for inner in item.all("graph"):
                if not any("nested" in note for note in source.notes):
                    source.notes.append("Flattened nested graphs; each group is also a node.")
                gather(inner, inner.choice("edgedefault", _DIRECTIONS, default))

    directed = graph.choice("edgedefault", _DIRECTIONS, None)
    gather(graph, directed)
    content = records.content(request.weight, directed)
    if any(data.attributes.get("key") == _TEXT_LABELS for data in graph.all("data")):
        content.labels = np.array(list(records.positions), object)
    return content


def graphml_lines(net: Network) -> Iterator[str]:
    """The document for a network whose labels are all integers or all text."""
    labels = net.labels.tolist()
    ids = [quoteattr(_checked(str(label))) for label in labels]
    looks_numeric = net.labels.dtype == object and plain_integers(labels) is not None
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    columns = []
    for number, (name, array) in enumerate(net.attributes.items()):
        kind, title = _kind(array), quoteattr(_checked(name))
        yield f'  <key id="d{number}" for="node" attr.name={title} attr.type="{kind}"/>\n'
        columns.append([_data(f"d{number}", value, kind) for value in array.tolist()])
    if net.weighted:
        yield '  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n'
    if looks_numeric:
        yield f'  <key id="{_TEXT_LABELS}" for="graph" attr.name="{_TEXT_LABELS}" '
        yield 'attr.type="boolean"/>\n'
    yield f'  <graph edgedefault="{"directed" if net.directed else "undirected"}">\n'
    if looks_numeric:
        yield f"    {_data(_TEXT_LABELS, True, 'boolean')}\n"
    for node, *data in zip(ids, *columns, strict=True):
        yield f"    <node id={node}>{''.join(data)}</node>\n"
    sources, targets, weights = edge_arrays(net)
    for edge, (source, target) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        weight = "" if weights is None else _data("weight", float(weights[edge]), "double")
        yield f"    <edge source={ids[source]} target={ids[target]}>{weight}</edge>\n"
    yield "  </graph>\n</graphml>\n"


def _kind(array: np.ndarray) -> str:
    if array.dtype == object:
        kinds = set(map(type, array.tolist())) - {type(None)}
        return "boolean" if kinds == {bool} else "long" if kinds == {int} else "string"
    return {"b": "boolean", "i": "long", "u": "long", "f": "double"}.get(array.dtype.kind, "string")


def _data(key: str, value: Any, kind: str) -> str:
    if value is None:
        return ""
    text = str(value).lower() if kind == "boolean" else str(value)
    if kind == "string":
        text = escape(_checked(text), {"\r": "&#13;"})
    return f'<data key="{key}">{text}</data>'


def _checked(text: str) -> str:
    if _NOT_XML.search(text):
        raise NetspreadError(f"XML cannot hold the text {shown(text)}. Write the binary format.")
    return text
