"""Nodes and edges gathered one by one, as GML, GraphML and GEXF declare them."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from netspread.errors import NetspreadError
from netspread.network.assemble import plural
from netspread.network.columns import Weight, column_key, weight_name
from netspread.network.formats import cells
from netspread.network.formats.content import Content
from netspread.network.labels import attribute_array

# Every attribute takes a value for every node, however few of them state one.
MAX_ATTRIBUTE_VALUES = 200_000_000
MAX_ATTRIBUTES = 10_000


class Records:
    def __init__(self, notes: list[str]) -> None:
        self.notes = notes
        self.positions: dict[str, int] = {}
        self.node_values: dict[str, dict[int, Any]] = defaultdict(dict)
        self.node_defaults: dict[str, Any] = {}
        self.edge_values: dict[str, dict[int, str]] = defaultdict(dict)
        self.edge_defaults: dict[str, str] = {}
        self._ends: list[str] = []
        self._is_arc: list[bool] = []
        self._lines: list[int] = []

    def add_node(self, line: int, name: str | None, values: Mapping[str, Any]) -> None:
        if name is None:
            raise NetspreadError(f"line {line}: a node has no id.")
        if name in self.positions:
            raise NetspreadError(f"line {line}: two nodes have the id {cells.shown(name)}.")
        position = self.positions[name] = len(self.positions)
        for key, value in values.items():
            self.node_values[key][position] = value

    def add_edge(
        self, line: int, ends: Mapping[str, Any], is_arc: bool, values: Mapping[str, str]
    ) -> None:
        for end in ("source", "target"):
            if end not in ends:
                raise NetspreadError(f"line {line}: an edge has no {end}.")
            self._ends.append(ends[end])
        for key, value in values.items():
            self.edge_values[key][len(self._lines)] = value
        self._is_arc.append(is_arc)
        self._lines.append(line)

    def content(self, weight: Weight, directed: bool | None) -> Content:
        """`directed` is what the file declares for the whole graph."""
        known, n_declared = self.positions, len(self.positions)
        ends = np.array([known.setdefault(end, len(known)) for end in self._ends], np.int64)
        if extra := len(known) - n_declared:
            first = cells.shown(list(known)[n_declared])
            self.notes.append(
                f"Added {plural(extra, 'node')} that only edges name, such as {first}."
            )
        content = Content(ends[0::2], ends[1::2], cells.typed(list(known)), directed=directed)
        if any(is_arc != bool(directed) for is_arc in self._is_arc):
            content.declare(np.array(self._is_arc))
        content.weights = self._weights(weight)
        content.attributes = self._attributes()
        return content

    def _weights(self, weight: Weight) -> np.ndarray | None:
        numeric = [
            name
            for name in {**self.edge_values, **self.edge_defaults}
            if column_key(name) == "weight"
            or cells.is_number(self.edge_defaults.get(name, ""))
            or any(map(cells.is_number, self.edge_values[name].values()))
        ]
        name = weight_name(weight, numeric, self.notes)
        if name is None:
            return None

        def place(edge: int) -> str:
            return f"line {self._lines[edge]}"

        stated, default = self.edge_values[name], self.edge_defaults.get(name, "")
        column = cells.typed([stated.get(edge, default) for edge in range(len(self._lines))])
        return cells.checked_weights(cells.numbers(column, place, "weight"), place)

    def _attributes(self) -> dict[str, np.ndarray]:
        names, nodes = {**self.node_values, **self.node_defaults}, range(len(self.positions))
        if len(names) > MAX_ATTRIBUTES or len(names) * len(nodes) > MAX_ATTRIBUTE_VALUES:
            raise NetspreadError(
                f"{len(names):,} attributes of {len(nodes):,} nodes are past the limit of "
                f"{MAX_ATTRIBUTES:,} attributes or {MAX_ATTRIBUTE_VALUES:,} values."
            )
        return {
            name: attribute_array(
                [self.node_values[name].get(node, self.node_defaults.get(name)) for node in nodes]
            )
            for name in names
        }


def label_by_name(content: Content, notes: list[str]) -> None:
    """Label the nodes by their "label" attribute, if that tells them all apart."""
    if "label" not in content.attributes:
        return
    names = content.attributes["label"].tolist()
    if all(isinstance(name, str) and name for name in names) and len(set(names)) == len(names):
        content.labels = cells.typed(names)
        del content.attributes["label"]
    else:
        notes.append(
            "Some names are missing or repeated, so the nodes are labelled by their numbers; "
            "the names are in the attribute 'label'."
        )
