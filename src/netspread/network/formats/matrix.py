"""Adjacency matrices written out as a table, with or without labels."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netspread.errors import NetspreadError
from netspread.network.assemble import is_symmetric, plural
from netspread.network.columns import named_ends, wants_weights
from netspread.network.convert import matrix_notes
from netspread.network.formats import cells
from netspread.network.formats.content import Content, Request
from netspread.network.formats.source import Source
from netspread.network.formats.table import Row, Table

# An edge list with as many rows as columns is conceivable up to this size.
_SMALL = 5


class _Square(NamedTuple):
    rows: list[Row]
    labels: Row | None = None
    # Where the columns have labels as well, the column of each row's node.
    order: list[int] | None = None


def read_square(source: Source, table: Table, request: Request, sure: bool) -> Content | None:
    """The matrix in a table; unless `sure` that it is one, None if it is rather an edge list."""
    n_titles = 0
    while n_titles < len(table.rows) and _is_title(table.rows[n_titles], table):
        n_titles += 1
    body = table.after(n_titles)
    square = _square(body.rows, request.header, sure) if body.rows and not body.scanned else None
    if square is None:
        if sure or _resembles_matrix(body.sample):
            raise NetspreadError(
                "an adjacency matrix must be a square of numbers, with the same labels, if any, "
                "for its rows and its columns. If this is a list of edges, pass columns=."
            )
        return None
    size = len(square.rows)
    body = body.after(len(body) - size)
    flat = cells.typed([cell or "0" for row in square.rows for cell in row])
    values = cells.numbers(flat, lambda at: body.place(at // size), "entry", table.delimiter)
    values = values.reshape(size, size)[:, square.order or slice(None)]
    if not (sure or square.order or size > _SMALL or _is_rather_matrix(values)):
        return None
    if n_titles:
        source.notes.append(f"Skipped {plural(n_titles, 'title line')}.")
    source.notes.append(f"Read as an adjacency matrix of {plural(size, 'row')}.")
    sources, targets = np.nonzero(values)
    labels = np.arange(size) if square.labels is None else cells.typed(square.labels)
    content, entries = Content(sources, targets, labels), values[sources, targets]
    weigh(content, entries, lambda at: body.place(sources[at]), request, source.notes)
    find_direction(content, entries, request, source.notes)
    return content


def _is_title(row: Row, table: Table) -> bool:
    if not row[0] or any(map(cells.is_number, row[:2])):
        return False
    if table.delimiter == " ":
        return len(table.rows[-1]) - len(row) not in (0, 1)
    return " " in row[0] and not any(row[1:]) and len(table.rows[-1]) > 2


def _square(rows: list[Row], header: bool | None, sure: bool) -> _Square | None:
    """The square of numbers in these rows, whichever of its sides have labels."""
    if len(rows) > len(rows[-1]) + 1:
        return None
    width = max(position for row in rows for position, cell in enumerate(row) if cell) + 1
    rows = [row[:width] for row in rows]
    first, rest = rows[0], rows[1:]

    def is_square(block: list[Row], blanks: bool = False) -> bool:
        if len(block) < 2 or any(len(row) != len(block) for row in block):
            return False
        start = [cell for row in block[:20] for cell in row[:20] if cell or not blanks]
        # A few bad cells do not make a large square something else: they are reported later.
        share = 0.8 if sure or blanks or len(block) > _SMALL else 1
        return sum(map(cells.is_number, start)) >= share * len(start)

    above, beside = first[len(first) - len(rest) :], tuple(row[0] for row in rest)
    if header is not False and len(first) - len(rest) in (0, 1) and len(set(above)) == len(rest):
        # The first row of a symmetric matrix also equals its first column.
        are_entries = len(first) > len(rest) and cells.is_number(first[0])
        are_entries |= all(map(cells.is_number, above)) and not all(map(str.isdigit, above))
        inner = [row[1:] for row in rest]
        if set(above) == set(beside) and (header or not are_entries) and is_square(inner, True):
            position = {label: index for index, label in enumerate(above)}
            return _Square(inner, beside, [position[label] for label in beside])
        counted = [tuple(map(str, range(start, start + len(rest)))) for start in (0, 1)]
        named = header or first in counted or not any(map(cells.is_number, first))
        are_ends = len(rest) <= _SMALL and not sure and named_ends(first)
        if named and not are_ends and first == above and all(first) and is_square(rest):
            return _Square(rest, first)
    if header:
        return None
    beside, inner = (first[0], *beside), [row[1:] for row in rows]
    if len(set(beside)) == len(rows) and not any(map(cells.is_number, beside)) and is_square(inner):
        return _Square(inner, beside)
    return _Square(rows) if is_square(rows) else None


def _resembles_matrix(rows: list[Row]) -> bool:
    """Whether a table that is not a sound matrix is more like a spoilt one than like edges."""
    if len(rows) < 3 or len(rows[0]) < 4:
        return False
    above, beside = set(rows[0][1:]) - {""}, {row[0] for row in rows[1:]}
    if len(above & beside) > max(len(above) / 2, 2) and not all(map(cells.is_number, above)):
        return True
    inner = [cell for row in rows[1:] for cell in row[1:]]
    zeros = sum(cell in ("0", "0.0") for cell in inner)
    is_near = abs(len(rows) - len(rows[0])) <= 2 and not named_ends(rows[0])
    return is_near and zeros > 0.4 * len(inner)


def _is_rather_matrix(values: np.ndarray) -> bool:
    """Whether a small square is a matrix, and not a few edges with weights."""
    if len(values) == 2:
        return False
    ends, diagonal = values[:, :2], np.diagonal(values)
    whole = bool(np.all(ends % 1 == 0))
    as_edges = (
        whole and np.all(ends[:, 0] != ends[:, 1]) and len(np.unique(ends, axis=0)) == len(ends)
    )
    # Edges seldom have weight 0, but the last row of a matrix ends on its diagonal.
    as_edges &= values[:-1, 2].all()
    symmetric = np.all(diagonal == diagonal[0]) and np.array_equal(values, values.T)
    as_matrix = symmetric or not diagonal.any() or np.isin(values, (0, 1)).all()
    if as_edges and as_matrix:
        raise NetspreadError(
            "it could be an adjacency matrix or a list of edges. Say which with "
            "format='matrix' or format='edgelist'."
        )
    return bool(as_matrix or not whole)


def find_direction(
    content: Content, entries: np.ndarray, request: Request, notes: list[str]
) -> None:
    if request.directed is None:
        shape = (len(content.labels),) * 2
        matrix = sparse.csr_array((entries, (content.sources, content.targets)), shape=shape)
        content.directed = not is_symmetric(matrix)
        notes += matrix_notes(content.directed, weights_unused=False)
        if not content.directed:
            upper = content.sources <= content.targets
            content.sources, content.targets = content.sources[upper], content.targets[upper]
            content.weights = None if content.weights is None else content.weights[upper]


def weigh(
    content: Content, entries: np.ndarray, place: cells.Place, request: Request, notes: list[str]
) -> None:
    if wants_weights(request.weight):
        if request.weight not in (True, "weight"):
            raise NetspreadError("the weights of a matrix are its entries. Pass weight=True.")
        content.weights = cells.checked_weights(entries, place)
    elif np.any(entries != 1):
        notes += matrix_notes(directed=False, weights_unused=True)
