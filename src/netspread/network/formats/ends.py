"""Finding the source and target of a table whose header does not name them."""

import numpy as np

from netspread.errors import NetspreadError
from netspread.network.columns import TIME_NAMES, column_key
from netspread.network.formats.cells import as_text, is_number, shown
from netspread.network.formats.table import Row, Table

# Fewer rows than this are too few to tell one kind of table from another.
_EVIDENCE = 20


def unnamed_ends(table: Table, names: Row | None, weighted: bool) -> tuple[tuple[int, int], bool]:
    """The positions of the two ends, and whether the rows are timed contacts.

    They are the first two columns, unless the data speak against that.
    """
    rows = table.sample
    used = [
        position
        for position in range(len(names or rows[0]))
        if (
            names[position] if names else any(row[position : position + 1] != ("",) for row in rows)
        )
    ]
    if len(used) < 2:
        return (0, 1), False
    if len(used) > 2:
        verdict = _first_is_time(table, used[:3], weighted)
        timed = names is not None and column_key(names[used[0]]) in TIME_NAMES
        if timed or (verdict == "surely" and names is None):
            return (used[1], used[2]), True
        if verdict != "no":
            raise NetspreadError(
                "it may be a contact list (time, node, node), or have some other column before "
                f"the nodes. If so, pass columns=({used[1]}, {used[2]}); if the first two columns "
                f"are the nodes, columns=({used[0]}, {used[1]})."
            )
    if doubt := _doubt(rows, used, names):
        raise NetspreadError(
            f"it is unclear which columns hold the nodes: {doubt}. {table.place(0).capitalize()} "
            f"is {shown(' '.join(rows[0]))}. Say which with columns=, such as columns=(0, 1)."
        )
    return (used[0], used[1]), False


def _doubt(rows: list[Row], used: list[int], names: Row | None) -> str | None:
    if names and "weight" in (column_key(names[end]) for end in used[:2]):
        return "one of the first two is the weight"
    first, second = ({row[end] for row in rows if end < len(row)} for end in used[:2])
    if len(used) > 2 and len(rows) > 2:
        cells = {cell for row in rows for cell in row if cell}
        wide = len(used) > 5 or (len(used) > 3 and len(first | second) < 3)
        if cells <= {"0", "1"} or (wide and all(map(is_number, cells))):
            return "it looks like a matrix, but is not square"
    if len(rows) >= _EVIDENCE:
        if len(used) > 4 and len(first & second) < 0.05 * min(len(first), len(second)):
            return "the first two have next to nothing in common"
        if names and len(first | second) == 2 * len(rows):
            return "no name occurs twice, as in a table of nodes"
    return None


def _first_is_time(table: Table, positions: list[int], weighted: bool) -> str:
    """Whether, of three columns, the last two are the ones that hold the same kind of thing."""
    columns = [table.column(position) for position in positions]
    is_integer = [column.dtype != object for column in columns]
    head = [row for row in table.sample if len(row) > positions[2]]
    numeric = [all(is_number(row[position]) for row in head) for position in positions]
    if not head or (numeric[2] and not is_integer[2] and is_integer[1]) or numeric[1] != numeric[2]:
        return "no"
    if not all(is_integer):
        columns = [np.array(as_text(column), object) for column in columns]
    first, second, third = columns
    if np.mean(second == third) > 0.02:
        return "no"
    a, b, c = (set(_distinct(column).tolist()) for column in columns)
    ends_alike, later_alike = len(a & b) / len(a | b), len(b & c) / len(b | c)
    apart = len(a & (b | c)) < len(a) / 2
    many = len(table) >= _EVIDENCE
    if numeric[0] and apart and many and later_alike > 0.5 and ends_alike < 0.1 and len(a) > 2:
        return "surely"
    if numeric[0] and not numeric[1]:
        return "perhaps" if later_alike or len(table) < _EVIDENCE else "no"
    if weighted and numeric[2] and not many:
        return "no"
    if apart and len(a) > 1 and later_alike > 2 * ends_alike:
        return "perhaps"
    if all(is_integer) and not a & b and first.min() >= 2 * max(second.max(), third.max(), 5):
        return "perhaps"
    # Steps counted like the nodes: only the lack of self-contacts gives them away.
    if many and later_alike > 0.5 and np.any(first == second) and not np.any(second == third):
        return "perhaps"
    return "no"


def _distinct(column: np.ndarray) -> np.ndarray:
    return column if column.dtype == object else np.unique(column)
