"""Adjacency matrices: a square table, or a Matrix Market file."""

import re

import numpy as np
from scipy import sparse

from netspread.errors import NetspreadError
from netspread.network.assemble import is_symmetric, plural
from netspread.network.columns import named_ends, no_weights, wants_weights
from netspread.network.convert import matrix_notes
from netspread.network.formats import cells
from netspread.network.formats.content import Content, Request, bipartite, declared_size
from netspread.network.formats.source import Source
from netspread.network.formats.table import Row, Table, read_table

# An edge list with as many rows as columns is conceivable up to this size.
_SMALL = 5


def read_square(source: Source, table: Table, request: Request, sure: bool) -> Content | None:
    """The matrix in a table; unless `sure` that it is one, None if it is rather an edge list."""
    n_titles = 0
    while n_titles < len(table.rows) and _is_title(table.rows[n_titles], table):
        n_titles += 1
    body = table.after(n_titles)
    layout = _layout(body, request.header, sure) if body.rows and not body.scanned else None
    if layout is None:
        if sure:
            raise NetspreadError(
                "it is not a square matrix of numbers, with the same labels, if any, for its rows "
                "and its columns."
            )
        return None
    rows, labels, order, is_certain = layout
    size = len(rows)
    body = body.after(len(body) - size)
    flat = cells.typed([cell or "0" for row in rows for cell in row])
    values = cells.numbers(flat, lambda at: body.place(at // size), "entry", table.delimiter)
    values = values.reshape(size, size)[:, order]
    if not (sure or is_certain or _is_rather_matrix(values)):
        return None
    if n_titles:
        source.notes.append(f"Skipped {plural(n_titles, 'title line')}.")
    source.notes.append(f"Read as an adjacency matrix of {plural(size, 'row')}.")
    sources, targets = np.nonzero(values)
    content = Content(sources, targets, np.arange(size) if labels is None else cells.typed(labels))
    entries = values[sources, targets]
    _find_direction(content, entries, request, source.notes)
    _weigh(content, entries, lambda at: body.place(sources[at]), request, source.notes)
    return content


def _is_title(row: Row, table: Table) -> bool:
    if not row[0] or any(map(cells.is_number, row[:2])):
        return False
    if table.delimiter == " ":
        return len(table.rows[-1]) - len(row) not in (0, 1)
    return " " in row[0] and not any(row[1:]) and len(table.rows[-1]) > 2


def _layout(
    table: Table, header: bool | None, sure: bool
) -> tuple[list[Row], Row | None, list[int], bool] | None:
    """The square's cells, its labels, its columns in the order of its rows, and if certain."""
    rows = table.rows
    if len(rows) > len(rows[-1]) + 1:
        return None
    while all(len(row) > 1 and not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    first, rest = rows[0], rows[1:]

    def square(block: list[Row], blanks: bool = False) -> bool:
        if len(block) < 2 or any(len(row) != len(block) for row in block):
            return False
        distinct = {cell for row in block for cell in row if cell or not blanks}
        # A few bad cells do not make a large square something else: they are reported later.
        return sure or len(block) > _SMALL or all(map(cells.is_number, distinct))

    if (
        header is not False
        and rest
        and not named_ends(first[:_SMALL] if len(rest) < _SMALL else ())
    ):
        above, beside = first[-len(rest) :], tuple(row[0] for row in rest)
        labelled = len(first) - len(rest) in (0, 1) and len(set(above)) == len(rest)
        numeric_corner = len(first) > len(rest) and cells.is_number(first[0]) and not header
        inner = [row[1:] for row in rest]
        if labelled and set(above) == set(beside) and not numeric_corner and square(inner, True):
            position = {label: index for index, label in enumerate(above)}
            return inner, beside, [position[label] for label in beside], True
        counted = [tuple(map(str, range(start, start + len(rest)))) for start in (0, 1)]
        named = header or first in counted or not any(map(cells.is_number, first))
        if labelled and named and len(first) == len(rest) and square(rest):
            return _if_numeric(rest, first)
    if header:
        return None
    beside = tuple(row[0] for row in rows)
    inner = [row[1:] for row in rows]
    if len(set(beside)) == len(rows) and not any(map(cells.is_number, beside)) and square(inner):
        return _if_numeric(inner, beside)
    return _if_numeric(rows, None) if square(rows) else None


def _if_numeric(
    rows: list[Row], labels: Row | None
) -> tuple[list[Row], Row | None, list[int], bool] | None:
    start = [cell for row in rows[:20] for cell in row[:20]]
    if sum(map(cells.is_number, start)) < 0.8 * len(start):
        return None
    return rows, labels, list(range(len(rows))), len(rows) > _SMALL


def _is_rather_matrix(values: np.ndarray) -> bool:
    """Whether a small square is a matrix, and not a few edges with weights."""
    if len(values) == 2:
        return False
    ends, diagonal = values[:, :2], np.diagonal(values)
    whole = bool(np.all(ends % 1 == 0))
    as_edges = (
        whole and np.all(ends[:, 0] != ends[:, 1]) and len(np.unique(ends, axis=0)) == len(ends)
    )
    symmetric = np.all(diagonal == diagonal[0]) and np.array_equal(values, values.T)
    as_matrix = symmetric or not diagonal.any() or np.isin(values, (0, 1)).all()
    if as_edges and as_matrix:
        raise NetspreadError(
            "it could be an adjacency matrix or a list of edges. Say which with "
            "format='matrix' or format='edgelist'."
        )
    return bool(as_matrix or not whole)


def _find_direction(
    content: Content, entries: np.ndarray, request: Request, notes: list[str]
) -> None:
    if request.directed is None:
        shape = (len(content.labels),) * 2
        matrix = sparse.csr_array((entries, (content.sources, content.targets)), shape=shape)
        content.directed = not is_symmetric(matrix)
        notes += matrix_notes(content.directed, weights_unused=False)


def _weigh(
    content: Content, entries: np.ndarray, place: cells.Place, request: Request, notes: list[str]
) -> None:
    if wants_weights(request.weight):
        if request.weight not in (True, "weight"):
            raise NetspreadError("the weights of a matrix are its entries. Pass weight=True.")
        content.weights = cells.checked_weights(entries, place)
    elif np.any(entries != 1):
        notes += matrix_notes(directed=False, weights_unused=True)


def read_market(source: Source, request: Request) -> Content:
    table = read_table(source)
    banner = re.match(
        r"%?\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+"
        r"(general|symmetric)\b",
        table.comments[0].lower() if table.comments else "",
    )
    if not banner:
        raise NetspreadError(
            "line 1: expected the banner of a real, integer or pattern matrix, general or "
            "symmetric, such as '%%MatrixMarket matrix coordinate real general'."
        )
    listed, symmetric = banner[1] == "coordinate", banner[3] == "symmetric"
    if not table.rows or len(table.rows[0]) != 2 + listed:
        place = f"{table.place(0)}: " if table.rows else ""
        raise NetspreadError(f"{place}expected a size line of {2 + listed} numbers.")
    size_line, place, table = table.rows[0], table.place(0), table.after(1)
    n_rows, n_columns = (declared_size(n, len(source.data), place) for n in size_line[:2])
    if not (n_rows and n_columns) or (symmetric and n_rows != n_columns):
        raise NetspreadError(f"{place}: no such matrix is {n_rows} by {n_columns}.")
    n_cells = n_rows * (n_rows + 1) // 2 if symmetric else n_rows * n_columns
    if (declared := size_line[2] if listed else str(n_cells)) != str(len(table)):
        raise NetspreadError(
            f"{place}: {declared[:40]} entries are declared, but {len(table)} follow. The file is "
            "cut off, or the size line is wrong."
        )
    for index, row in enumerate(table.rows):
        if len(row) > (3 if listed else 1):
            raise NetspreadError(f"{table.place(index)}: there are too many fields for an entry.")
    if listed:
        sources, targets = _indices(table, 0, n_rows), _indices(table, 1, n_columns)
    elif symmetric:
        targets, sources = np.triu_indices(n_rows)
    else:
        targets, sources = np.divmod(np.arange(n_cells), n_rows)
    if banner[2] == "pattern" and all(len(row) == 2 for row in table.sample):
        if wants_weights(request.weight):
            raise no_weights()
        entries = np.ones(len(table))
    else:
        entries = table.numbers(2 if listed else 0, "entry")
    kept = np.flatnonzero(entries)
    if listed and len(kept) < len(entries):
        source.notes.append(f"Dropped {plural(len(entries) - len(kept), 'edge')} of weight 0.")
    sources, targets, entries = sources[kept], targets[kept], entries[kept]

    left, right = np.arange(1, n_rows + 1), np.arange(1, n_columns + 1)
    if n_rows != n_columns:
        content = bipartite(sources, targets, left, right, source.notes)
    elif symmetric:
        content = Content(sources, targets, left, directed=False, two_way=np.ones(len(kept), bool))
    else:
        content = Content(sources, targets, left)
        _find_direction(content, entries, request, source.notes)
    _weigh(content, entries, lambda at: table.place(kept[at]), request, source.notes)
    return content


def _indices(table: Table, position: int, size: int) -> np.ndarray:
    values = table.numbers(position, "index")
    if (bad := np.flatnonzero((values < 1) | (values > size) | (values % 1 != 0))).size:
        raise NetspreadError(
            f"{table.place(bad[0])}: the index {values[bad[0]]:g} is not one of 1 to {size}."
        )
    return values.astype(np.int64) - 1
