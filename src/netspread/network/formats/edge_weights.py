"""The weights in a table of edges."""

import re

import numpy as np

from netspread.errors import NetspreadError, listing
from netspread.network.columns import (
    column_key,
    no_weights,
    position_of,
    wants_weights,
    weight_name,
)
from netspread.network.formats import cells
from netspread.network.formats.content import Content, Request
from netspread.network.formats.preamble import Preamble
from netspread.network.formats.table import Row, Table


def counts_rows(request: Request, names: Row | None, by_default: bool) -> bool:
    if request.weight == "count":
        return "count" not in map(column_key, names or ())
    if by_default and wants_weights(request.weight) and request.weight is not True:
        raise NetspreadError("pass columns= as well, to say which columns hold the nodes.")
    return by_default and request.weight is True


def weigh_by_count(content: Content, request: Request) -> None:
    content.weights = np.ones(len(content.sources))
    if not (content.directed if request.directed is None else request.directed):
        # Rows that name a pair each way round are separate events, so they must add up.
        ends = content.sources, content.targets
        content.sources, content.targets = np.minimum(*ends), np.maximum(*ends)


def column_weights(
    table: Table,
    names: Row | None,
    width: int,
    ends: tuple[int, int],
    preamble: Preamble,
    request: Request,
    notes: list[str],
) -> np.ndarray | None:
    weight = request.weight
    others = [position for position in range(width) if position not in ends]
    if names is None and table.rows[0][-1].startswith("{") and others:
        return _dictionary_weights(table, request, notes)
    if wants_weights(weight) and weight is not True:
        position = position_of(weight, names, width)
        if position in ends:
            raise NetspreadError(f"weight={weight!r} is a column of nodes.")
        return table.weights(position)
    numeric = [
        position
        for position in others
        if any(
            cells.is_number(cell) for row in table.sample for cell in row[position : position + 1]
        )
        or (names and column_key(names[position]) == "weight")
    ]
    if names:
        name = weight_name(weight, [names[position] for position in numeric], notes)
        return None if name is None else table.weights(position_of(name, names, width))
    following = max(ends) + 1
    usual = following in others and abs(ends[0] - ends[1]) == 1 and not preamble.unweighted
    if weight is not True:
        if usual and following in numeric:
            notes.append(f"Did not use column {following} as weights; weight=True does.")
        elif request.columns is None and any(any(row[following:]) for row in table.sample):
            notes.append(f"Took the nodes from columns {ends[0]} and {ends[1]}, ignoring the rest.")
        return None
    if usual:
        return table.weights(following)
    if not numeric or preamble.unweighted:
        raise no_weights()
    raise NetspreadError(
        f"the weights could be in column {listing(numeric)}. Give the position in weight=, or "
        "weight='count' for the number of rows."
    )


def _dictionary_weights(table: Table, request: Request, notes: list[str]) -> np.ndarray | None:
    """Weights from the {'weight': 2.0} that ends a line of networkx's edge lists."""
    entry = re.compile(r"""['"](\w+)['"]: (?:np\.\w+\()?([-+.\d][-+.\deE]*)""")
    found = [dict(entry.findall(row[-1])) for row in table.rows]
    name = weight_name(request.weight, list({key: 0 for row in found for key in row}), notes)
    if name is None:
        return None
    values = cells.numbers(cells.typed([row.get(name, "") for row in found]), table.place, "weight")
    return cells.checked_weights(values, table.place)
