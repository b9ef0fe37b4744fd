"""Tables with a row for each edge: edge lists, CSV and workbooks."""

import re
from dataclasses import replace

import numpy as np

from netspread.errors import NetspreadError
from netspread.network.assemble import number_nodes, plural
from netspread.network.columns import (
    column_key,
    named_ends,
    position_of,
    wants_weights,
)
from netspread.network.formats import cells
from netspread.network.formats.content import Content, Request, bipartite
from netspread.network.formats.edge_weights import column_weights, counts_rows, weigh_by_count
from netspread.network.formats.ends import unnamed_ends
from netspread.network.formats.header import refuse_short_header, split_header
from netspread.network.formats.preamble import Preamble, read_preamble
from netspread.network.formats.source import Source, naming
from netspread.network.formats.table import Row, Table, read_table
from netspread.network.labels import attribute_array

Ends = tuple[int, int]


def read_edges(source: Source, table: Table, request: Request) -> Content:
    notes = source.notes
    preamble = read_preamble(table.comments, len(source.data))
    names, table = _names_and_rows(table, preamble, request, notes)
    if not table.rows:
        if preamble.nodes is None:
            where = "below the header" if names else "outside comments"
            raise NetspreadError(f"there are no edges {where}.")
        none = np.empty(0, np.int64)
        weights = np.empty(0) if wants_weights(request.weight) else None
        return Content(none, none, preamble.nodes, weights, preamble.directed)

    width = len(names) if names else max(map(len, table.rows))
    if names:
        refuse_short_header(names, table)
    ends, are_contacts = _ends(table, names, width, preamble, request)
    columns = [_node_column(table, end) for end in ends]
    if names is None and request.columns is None and not preamble.fixed_columns:
        _check_widths(table, notes)
    if are_contacts:
        notes.append(
            "Read as a contact list (time, node, node), ignoring the times. If the first two "
            "columns are the nodes, pass columns=(0, 1)."
        )
    elif names and width > 2 and request.columns is None and not named_ends(names):
        notes.append(f"Took the nodes from the columns {names[ends[0]]!r} and {names[ends[1]]!r}.")
    attributes: dict[str, np.ndarray] = {}
    nodes = preamble.nodes
    if "nodes.csv" in source.companions:
        nodes, attributes = _node_table(source)
    content = _numbered(table, columns, nodes, preamble, notes)
    content.attributes |= attributes
    if not preamble.bipartite:
        content.directed = preamble.directed
    _read_types(content, table, names)

    if counts_rows(request, names, are_contacts or (preamble.counts_rows and width == 2)):
        weigh_by_count(content, request)
        notes.append("Each edge's weight is its number of rows.")
    elif not are_contacts:
        content.weights = column_weights(table, names, width, ends, preamble, request, notes)
    notes += _header_notes(preamble, content, request)
    return content


def _names_and_rows(
    table: Table, preamble: Preamble, request: Request, notes: list[str]
) -> tuple[Row | None, Table]:
    wanted = [name for name in request.columns or () if isinstance(name, str)]
    header = False if preamble.fixed_columns and request.header is None else request.header
    names, table = split_header(table, notes, header=header, wanted=wanted)
    if names and not preamble.is_own and not preamble.fixed_columns and names in table.rows:
        kept = [index for index, row in enumerate(table.rows) if row != names]
        notes.append(f"Skipped {plural(len(table.rows) - len(kept), 'repeat')} of the header.")
        rows, lines = [table.rows[i] for i in kept], [table.lines[i] for i in kept]
        table = replace(table, rows=rows, lines=lines)
    # Network Repository has Matrix Market files without a banner, but with the size line.
    first = table.rows[0] if len(table) > 3 and not names else ()
    if first and first == (first[0], first[0], str(len(table) - 1)) and len(table.rows[1]) == 2:
        notes.append(f"Skipped {table.place(0)}, which counts the nodes and edges.")
        table = table.after(1)
    return names, table


def _ends(
    table: Table, names: Row | None, width: int, preamble: Preamble, request: Request
) -> tuple[Ends, bool]:
    if request.columns is not None:
        source, target = (position_of(column, names, width) for column in request.columns)
        if source == target:
            raise NetspreadError("columns= names the same column twice.")
        return (source, target), False
    if ends := (0, 1) if preamble.fixed_columns else named_ends(names or ()):
        return ends, False
    return unnamed_ends(table, names, wants_weights(request.weight))


def _node_column(table: Table, position: int) -> np.ndarray:
    column = table.column(position)
    if column.dtype != object:
        return column
    for index, cell in enumerate(column.tolist()):
        if not cell:
            found = f"only {cells.shown(table.rows[index][0])}" if position == 1 else "none"
            one_field = len(table.rows[index]) == 1
            fault = f"there is one field, {found}" if one_field else f"column {position} is empty"
            raise NetspreadError(f"{table.place(index)}: an edge needs two nodes, but {fault}.")
        if not cell.isprintable() and re.search(r"[\x00-\x08\n-\x1f]", cell):
            raise NetspreadError(
                f"{table.place(index)}: the name {cells.shown(cell)} holds a line break or a "
                "control character, so a quotation mark is astray or the file is not text."
            )
    return column


def _check_widths(table: Table, notes: list[str]) -> None:
    """Refuse rows of uneven length, unless a weight is all that some lack."""
    width = len(table.rows[0])
    uneven = next((i for i, row in enumerate(table.rows) if len(row) != width), None)
    if uneven is None:
        return
    filled = [row[: max(i for i, cell in enumerate(row) if cell) + 1] for row in table.rows]
    if len(set(map(len, filled))) == 1:
        return
    if not all(len(row) == 2 or (len(row) == 3 and cells.is_number(row[2])) for row in filled):
        raise NetspreadError(
            f"{table.place(uneven)}: there are {len(table.rows[uneven])} fields, but "
            f"{table.place(0)} has {width}. Each row must be one edge, with quotation marks round "
            "a name that holds the separator. If the first two fields are the nodes, pass "
            "columns=(0, 1)."
        )
    notes.append("Some rows have a third field and others do not; each was read as one edge.")


def _numbered(
    table: Table,
    columns: list[np.ndarray],
    nodes: np.ndarray | None,
    preamble: Preamble,
    notes: list[str],
) -> Content:
    if preamble.bipartite:
        sizes = preamble.sizes or (0, 0)
        (sources, left), (targets, right) = map(_numbered_side, columns, sizes)
        return bipartite(sources, targets, left, right, notes)
    if len({column.dtype for column in columns}) > 1 or (
        nodes is not None and nodes.dtype == object
    ):
        columns = [np.array(cells.as_text(column), object) for column in columns]
    if nodes is not None:
        return Content(_among(nodes, columns[0], table), _among(nodes, columns[1], table), nodes)
    both, labels = _numbered_side(np.stack(columns, axis=1).ravel(), max(preamble.sizes, default=0))
    if labels.dtype == object:
        notes += cells.label_notes(labels.tolist())
    return Content(both[0::2], both[1::2], labels)


def _numbered_side(column: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Positions and labels, which are 1 … `size` if that covers them."""
    if size and column.dtype != object and 1 <= column.min() <= column.max() <= size:
        return column - 1, np.arange(1, size + 1)
    # Nodes are numbered in pairs, so an odd one out is paired with itself.
    even = np.append(column, column[-1:]) if len(column) % 2 else column
    positions, _, labels = number_nodes(even.reshape(-1, 2), None)
    assert labels is not None
    return positions.ravel()[: len(column)], labels


def _among(nodes: np.ndarray, column: np.ndarray, table: Table) -> np.ndarray:
    if nodes.dtype == object or column.dtype == object or not len(nodes):
        known = {label: index for index, label in enumerate(cells.as_text(nodes))}
        positions = np.array([known.get(label, -1) for label in cells.as_text(column)])
    else:
        order = np.argsort(nodes)
        positions = order[np.searchsorted(nodes[order], column).clip(max=len(nodes) - 1)]
        positions[nodes[positions] != column] = -1
    if (strangers := np.flatnonzero(positions < 0)).size:
        label = cells.shown(column[strangers[0]])
        raise NetspreadError(f"{table.place(strangers[0])}: {label} is not in the list of nodes.")
    return positions


def _node_table(source: Source) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The labels and attributes in the nodes.csv that Netzschleuder and Gephi put beside edges."""
    with naming("nodes.csv"):
        table = read_table(
            Source(source.companions["nodes.csv"], source.notes, encoding=source.encoding)
        )
        if table.comments:
            names = tuple(map(str.strip, table.comments[-1].split(table.delimiter)))
        else:
            names, table = (table.rows or [()])[0], table.after(1)
        if not table.rows:
            raise NetspreadError("there are no nodes below the header.")
        refuse_short_header(names, table)
        keys = list(map(column_key, names))
        key = keys.index("id") if "id" in keys and keys[0] != "index" else 0
        labels = table.column(key)
        if len(set(labels.tolist())) < len(labels):
            raise NetspreadError("a node is listed twice.")
    return labels, {
        name: attribute_array(cells.inferred(cells.as_text(table.column(position))))
        for position, name in enumerate(names)
        if position != key
    }


def _read_types(content: Content, table: Table, names: Row | None) -> None:
    """Follow Gephi's Type column, where it holds directions."""
    keys = list(map(column_key, names or ()))
    if "type" not in keys:
        return
    kinds = [kind.lower() for kind in cells.as_text(table.column(keys.index("type")))]
    if not {"directed", "undirected"} & set(kinds):
        return
    for index, kind in enumerate(kinds):
        if kind not in ("directed", "undirected", "mutual"):
            raise NetspreadError(
                f"{table.place(index)}: the type {cells.shown(kind)} is not Directed or Undirected."
            )
    content.declare(np.array(kinds) == "directed")


def _header_notes(preamble: Preamble, content: Content, request: Request) -> list[str]:
    notes = []
    if preamble.says_directed and request.directed is None and content.directed is None:
        notes.append("The header says directed; read as undirected. directed=True keeps the arcs.")
    if preamble.n_nodes not in (None, len(content.labels)):
        notes.append(
            f"The header counts {preamble.n_nodes:,} nodes, but the edges name "
            f"{len(content.labels):,}."
        )
    if preamble.n_edges is not None and preamble.n_edges > len(content.sources):
        notes.append(
            f"The header counts {preamble.n_edges:,} edges, but only {len(content.sources):,} "
            "are listed: the file may be cut off."
        )
    return notes
