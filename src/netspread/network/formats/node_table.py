"""Node attributes from a table: a header, then a row for each node with its label first."""

import re
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, listing
from netspread.network.assemble import plural
from netspread.network.formats.cells import MISSING, as_text, is_number, numbers, typed
from netspread.network.formats.header import split_header
from netspread.network.formats.source import Readable, load, naming
from netspread.network.formats.table import Table, read_table
from netspread.network.graph import Network, revised
from netspread.network.temporal import TemporalNetwork


def with_node_table(net: Network, path: Readable, encoding: str | None = None) -> Network:
    """`net` with the table's columns as attributes. Its notes say what did not match."""
    with naming(path):
        source = load(path, encoding)
        notes = source.notes
        names, table = split_header(read_table(source), notes, header=True)
        if names is None or len(names) < 2 or not len(table):
            raise NetspreadError("expected a header, then rows of a label and its attributes.")
        if len(set(names[1:])) < len(names) - 1 or not all(names[1:]) or is_number(names[0]):
            raise NetspreadError("the first row must give each column a name of its own.")
        rows = _rows(net, table)
        attributes = {
            name: _column(table, position, name, rows) for position, name in enumerate(names[1:], 1)
        }
    if unused := len(table) - int((rows >= 0).sum()):
        notes.append(f"Skipped {plural(unused, 'row')} of the node table: no node has the label.")
    if absent := int((rows < 0).sum()):
        notes.append(f"The node table has no row for {plural(absent, 'node')}.")
    if replaced := [name for name in attributes if name in net.attributes]:
        notes.append(f"The node table replaces the network's own {listing(map(repr, replaced))}.")
    attributes, notes = {**net.attributes, **attributes}, [*net.notes, *notes]
    if not isinstance(net, TemporalNetwork):
        return revised(net, attributes=attributes, notes=notes)
    static, timed = revised(net.aggregated(), attributes=attributes), object.__new__(type(net))
    vars(timed).update(vars(net), _aggregate=static, _attributes=static.attributes, notes=(*notes,))
    return timed


def _rows(net: Network, table: Table) -> np.ndarray:
    """Each node's row, or −1."""
    row_of: dict[str, int] = {}
    for row, label in enumerate(as_text(table.column(0))):
        if net.labels.dtype != object and (whole := re.fullmatch(r"([0-9]+)\.0+", label)):
            label = whole[1]
        if row_of.setdefault(label, row) != row:
            raise NetspreadError(f"{table.place(row)}: the node {label!r} is listed twice.")
    rows = np.array([row_of.get(str(label), -1) for label in net.labels.tolist()], np.int64)
    if not (rows >= 0).any():
        raise NetspreadError(
            f"its first column ({listing(row_of, 3)}) holds none of the network's labels "
            f"({listing(net.labels[:4], 3)})."
        )
    return rows


def _column(table: Table, position: int, name: str, rows: np.ndarray) -> np.ndarray:
    """Numbers, with NaN where one is missing; or else text, with None."""
    column = table.column(position)
    if column.dtype != object and (rows >= 0).all():
        return column[rows]
    cells = as_text(column)
    given = [row for row, cell in enumerate(cells) if cell.casefold() not in MISSING]
    # The entry past the last serves the nodes with no row.
    if not all(is_number(cells[row]) for row in given):
        texts: list[Any] = [cell or None for cell in cells]
        return np.array([*texts, None], object)[rows]
    values, filled = np.full(len(cells) + 1, np.nan), typed([cells[row] for row in given])
    values[given] = numbers(filled, lambda i: table.place(given[i]), name, table.delimiter)
    return values[rows]
