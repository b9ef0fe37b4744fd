"""Networks to and from networkx, igraph, SciPy and pandas."""

import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from netspread.errors import NetspreadError
from netspread.network.assemble import is_symmetric, number_nodes
from netspread.network.columns import column_key, named_ends, wants_weights, weight_name
from netspread.network.graph import Network, edge_arrays, from_positions
from netspread.network.labels import attribute_array, label_array
from netspread.network.temporal import TemporalNetwork, refuse_as_static

Weight = bool | str | None


def as_network(x: Any, weight: Weight = None) -> Network:
    """A `Network` from networkx, igraph, a SciPy or NumPy matrix, or a pandas table.

    A matrix is directed, from row to column, unless it is symmetric. A table is a matrix if its
    rows and columns have the same labels, and otherwise has a row for each edge.

    Args:
        x: The graph. A `Network` is returned as it is.
        weight: True for the usual weights, or the name of a column or edge attribute. By default
            there are none.

    >>> import networkx as nx
    >>> as_network(nx.path_graph("abc")).edges()
    [('a', 'b'), ('b', 'c')]
    """
    if isinstance(x, TemporalNetwork):
        refuse_as_static()
    if isinstance(x, Network):
        if wants_weights(weight):
            weight_name(weight, ["weight"] if x.weighted else [], [])
        return x
    if _is_a(x, "networkx", "Graph"):
        return _from_networkx(x, weight)
    if _is_a(x, "igraph", "Graph"):
        return _from_igraph(x, weight)
    if _is_a(x, "pandas", "DataFrame"):
        return _from_pandas(x, weight)
    if sparse.issparse(x) or isinstance(x, np.ndarray):
        return _from_matrix(x, weight, None)
    if isinstance(x, str | os.PathLike):
        raise NetspreadError(f"Expected a network, not a path. Use read_network({str(x)[:200]!r}).")
    if _is_a(x, "netspread.results.network_record", "NetworkRecord"):
        raise NetspreadError(
            "This is what a loaded result keeps of its network, whose edges were not saved. Read "
            "or generate the network again; its fingerprint shows whether it is the same one."
        )
    if _is_a(x, "netspread.network.metapopulation", "Metapopulation"):
        raise NetspreadError(
            "A Metapopulation works with simulate, solve, steady_state, threshold, compare and "
            "methods. For its flows as a plain weighted network, pass its .network."
        )
    raise NetspreadError(
        f"Cannot use a {type(x).__name__} as a network. Give a graph of networkx or igraph, a "
        "matrix or a DataFrame, or pass pairs of nodes to Network.from_edges."
    )


def network_or_contacts(x: Any) -> Network:
    """`as_network` for the few functions that also take contacts that change in time."""
    return x if isinstance(x, TemporalNetwork) else as_network(x)


def _is_a(x: Any, library: str, kind: str) -> bool:
    """Whether `x` is of a library's type. It cannot be, if that library was never imported."""
    return isinstance(x, getattr(sys.modules.get(library), kind, ()))


def _from_networkx(graph: Any, weight: Weight) -> Network:
    position = {label: index for index, label in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = np.array([(position[u], position[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    return _assembled(
        ends,
        list(position),
        graph.is_directed(),
        _by_name([values for _, values in graph.nodes(data=True)]),
        _by_name([values for _, _, values in edges]),
        weight,
    )


def _by_name(records: list[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for record in records for name in record)
    return {str(name): [record.get(name) for record in records] for name in names}


def _from_igraph(graph: Any, weight: Weight) -> Network:
    attributes = {name: graph.vs[name] for name in graph.vs.attributes()}
    labels: Sequence[Hashable] = range(graph.vcount())
    notes = []
    if names := attributes.get("name"):
        usable = all(name is not None and isinstance(name, Hashable) for name in names)
        if usable and len(set(names)) == len(names):
            labels = attributes.pop("name")
        else:
            notes.append("Some names are missing or repeated, so the nodes are labelled from 0.")
    return _assembled(
        np.array(graph.get_edgelist(), np.int64).reshape(-1, 2),
        labels,
        graph.is_directed(),
        attributes,
        {name: graph.es[name] for name in graph.es.attributes()},
        weight,
        notes,
    )


def _assembled(
    ends: np.ndarray,
    labels: Any,
    directed: bool,
    node_values: Mapping[str, list[Any]],
    edge_values: Mapping[str, list[Any]],
    weight: Weight,
    notes: Sequence[str] = (),
) -> Network:
    notes = list(notes)
    numeric = [
        name
        for name, values in edge_values.items()
        if name in ("weight", weight) or any(isinstance(value, Real) for value in values[:100])
    ]
    weights = None
    if wants_weights(weight) and not len(ends):
        weights = []
    elif (name := weight_name(weight, numeric, notes)) is not None:
        weights = edge_values[name]
        for edge, value in enumerate(weights):
            if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
                source, target = label_array(labels)[ends[edge]].tolist()
                fault = "no" if value is None else f"{value!r} as its"
                raise NetspreadError(
                    f"The edge from {source!r} to {target!r} has {fault} {name!r}. Every edge "
                    "needs a weight that is a finite number and not negative."
                )
    return from_positions(
        ends[:, 0],
        ends[:, 1],
        len(labels),
        weights=weights,
        directed=directed,
        labels=labels,
        attributes={name: attribute_array(values) for name, values in node_values.items()},
        notes=notes,
    )


def _from_pandas(table: Any, weight: Weight) -> Network:
    names, index = list(table.columns), list(table.index[: table.shape[1] + 1])
    if len(set(names)) < len(names) or len(names) < 2:
        raise NetspreadError("A table of edges needs two or more columns, with distinct names.")
    if len(index) == len(names) and set(index) == set(names):
        # Unlabelled, a small square may just as well be a few edges.
        if names == list(range(len(names))) and len(names) < 4 and np.diagonal(table).any():
            raise NetspreadError(
                "This table could be a matrix or a list of edges. Pass table.to_numpy() for a "
                "matrix, or name its columns source and target."
            )
        return _from_matrix(table[index].to_numpy(), weight, index)
    notes = []
    if (positions := named_ends(names)) is None:
        positions = 0, 1
        if len(names) > 2:
            notes.append(f"Took the nodes from the columns {names[0]!r} and {names[1]!r}.")
    pairs = table.iloc[:, list(positions)]
    if pairs.isna().any(axis=None):
        row = pairs.index[pairs.isna().any(axis=1)][0]
        raise NetspreadError(f"Row {row!r} of the table lacks a node. Fill it in or drop the row.")
    integers = all(isinstance(dtype, np.dtype) and dtype.kind == "i" for dtype in pairs.dtypes)
    ends, _, labels = number_nodes((pairs if integers else pairs.astype(object)).to_numpy(), None)
    others = {str(n): table[n].tolist() for i, n in enumerate(names) if i not in positions}
    directed = bool(table.attrs.get("directed", False))
    for name, values in others.items():
        kinds = {str(value).lower() for value in values} if column_key(name) == "type" else set()
        if "directed" in kinds and len(kinds) > 1:
            raise NetspreadError("The table mixes directed and other edges. List arcs only.")
        directed |= "directed" in kinds
    return _assembled(ends, labels, directed, {}, others, weight, notes)


def _from_matrix(matrix: Any, weight: Weight, labels: Sequence[Hashable] | None) -> Network:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise NetspreadError(
            f"An adjacency matrix is square, not of shape {matrix.shape}. For an array of pairs, "
            "use Network.from_edges."
        )
    if weight not in (None, False, True, "weight"):
        raise NetspreadError("The weights of a matrix are its entries. Pass weight=True.")
    try:
        if matrix.dtype.kind == "c":
            raise TypeError
        rows = sparse.csr_array(matrix.astype(np.float64), copy=True)
    except (TypeError, ValueError):
        raise NetspreadError("An adjacency matrix must hold real numbers.") from None
    rows.sum_duplicates()
    rows.eliminate_zeros()
    if not np.isfinite(rows.data).all():
        raise NetspreadError("The matrix has missing or infinite entries. Put 0 for no edge.")
    directed = not is_symmetric(rows)
    notes = matrix_notes(directed, not weight and bool(np.any(rows.data != 1)))
    entries = (rows if directed else sparse.triu(rows)).tocoo()
    return from_positions(
        entries.row,
        entries.col,
        rows.shape[0],
        weights=entries.data if weight else None,
        directed=directed,
        labels=labels,
        notes=notes,
    )


def matrix_notes(directed: bool, weights_unused: bool) -> list[str]:
    """What was assumed in reading a matrix."""
    notes = ["The matrix is not symmetric: read as arcs from row to column."] * directed
    unused = "Every entry but 0 is an edge; weight=True uses the entries as weights."
    return notes + [unused] * weights_unused


def to_networkx(net: Network) -> Any:
    import networkx

    graph = networkx.DiGraph() if net.directed else networkx.Graph()
    labels = net.labels.tolist()
    graph.add_nodes_from((label, {}) for label in labels)
    for name, values in net.attributes.items():
        for label, value in zip(labels, values.tolist(), strict=True):
            if value is not None:
                graph.nodes[label][name] = value
    weights = edge_arrays(net)[2]
    if weights is None:
        graph.add_edges_from(net.edges())
    else:
        edges = zip(net.edges(), weights.tolist(), strict=True)
        graph.add_weighted_edges_from((*ends, weight) for ends, weight in edges)
    return graph


def to_igraph(net: Network) -> Any:
    try:
        import igraph
    except ImportError:
        raise NetspreadError("to_igraph needs igraph. Install it: pip install igraph") from None

    sources, targets, weights = edge_arrays(net)
    edges = np.column_stack([sources, targets]).tolist()
    graph = igraph.Graph(n=net.n_nodes, edges=edges, directed=net.directed)
    for name, values in net.attributes.items():
        # igraph keeps "name" for the labels.
        graph.vs["name_attribute" if name == "name" else name] = values.tolist()
    graph.vs["name"] = net.labels.tolist()
    if weights is not None:
        graph.es["weight"] = weights.tolist()
    return graph


def to_pandas(net: Network) -> Any:
    import pandas

    sources, targets, weights = edge_arrays(net)
    table = pandas.DataFrame({"source": net.labels_at(sources), "target": net.labels_at(targets)})
    if weights is not None:
        table["weight"] = weights
    table.attrs["directed"] = net.directed
    return table
