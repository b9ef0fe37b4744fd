"""GEXF 1.1 to 1.3."""

from collections.abc import Iterator

from netspread.network.formats.content import Content, Request
from netspread.network.formats.markup import Element, only_graph, typed_value
from netspread.network.formats.records import Records
from netspread.network.formats.source import Source

_IS_ARC = {"directed": True, "undirected": False, "mutual": False}


def read_gexf(source: Source, request: Request) -> Content:
    _, graph = only_graph(source, "gexf")
    records = Records(source.notes)
    declared: dict[tuple[str, str | None], tuple[str, str]] = {}
    for group in graph.all("attributes"):
        tag = group.attributes.get("class", "node")
        for attribute in group.all("attribute"):
            stated = attribute.attributes
            name, kind = stated.get("title", stated.get("id", "")), stated.get("type", "")
            declared[tag, stated.get("id")] = name, kind
            for default in attribute.all("default"):
                if tag == "node":
                    records.node_defaults[name] = typed_value(default.text, kind, default.line)
                else:
                    records.edge_defaults[name] = default.text.strip()

    def values(element: Element) -> Iterator[tuple[str, str, str]]:
        for value in element.all("attvalues", "attvalue"):
            key = value.attributes.get("for", value.attributes.get("id", ""))
            yield *declared.get((element.tag, key), (key, "")), value.attributes.get("value", "")

    def gather(level: Element) -> None:
        for node in level.all("nodes", "node"):
            found = {name: typed_value(text, kind, node.line) for name, kind, text in values(node)}
            name = node.attributes.get("id")
            if "label" in node.attributes:
                found["label"] = node.attributes["label"]
            records.add_node(node.line, name, found)
            gather(node)
        for edge in level.all("edges", "edge"):
            texts = {name: text.strip() for name, _, text in values(edge)}
            if "weight" in edge.attributes:
                texts["weight"] = edge.attributes["weight"].strip()
            is_arc = edge.choice("type", _IS_ARC, bool(directed))
            records.add_edge(edge.line, edge.attributes, is_arc, texts)

    directed = graph.choice("defaultedgetype", _IS_ARC, None)
    gather(graph)
    if "weight" in records.edge_values:
        # The format's own default, which Gephi relies on.
        records.edge_defaults.setdefault("weight", "1")
    if graph.attributes.get("mode") == "dynamic":
        source.notes.append(
            "The graph changes in time; kept every node and edge, and each attribute's last value."
        )
    return records.content(request.weight, directed)
