"""Reading lists of timed contacts, as SocioPatterns publishes them."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, positive_number
from netspread.network.assemble import number_nodes, plural
from netspread.network.columns import TIME_NAMES, column_key, named_ends, position_of
from netspread.network.formats.cells import as_text, inferred, is_number, label_notes, shown, typed
from netspread.network.formats.header import refuse_short_header, split_header
from netspread.network.formats.source import Readable, full_name, load, naming
from netspread.network.formats.table import Row, Table, read_table
from netspread.network.labels import attribute_array
from netspread.network.temporal import SPELL, TemporalNetwork, from_spells

__all__ = ["TemporalNetwork", "read_contacts"]

_USUAL_RESOLUTION = 20.0
# So many rows show what kind of thing each column holds.
_EVIDENCE = 20
_MOST_WINDOWS = 2.0**40
_END_NAMES = {"id1": "i", "id2": "j", "node1": "i", "node2": "j", "usera": "i", "userb": "j"}


def read_contacts(
    path: Readable,
    *,
    resolution: float | None = None,
    loop: bool = False,
    duration: float | None = None,
    attributes: Sequence[str] | None = None,
    columns: Sequence[int | str] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> TemporalNetwork:
    """The contacts in a table of rows ``t i j``: i and j are together from t − resolution to t.

    Time 0 is the start of the earliest row's window, and times and rates are in the file's unit.
    The result's `notes` say what was dropped or assumed.

    Args:
        path: A path, "-" for standard input, or an open file. It may be compressed.
        resolution: The time that a row covers. By default, the step between the file's times.
        loop: Repeat the record for ever. Otherwise nobody meets after its end.
        duration: The length of the record, if it goes on past the last row: a whole week, say.
        attributes: Names for the further pairs of columns, which describe i and j. By default
            they come from the header; with none, the first is "role".
        columns: The time and the two nodes, by name or by position from 0.
        header: Whether the first row names the columns.
        encoding: The code page of text that is not Unicode.

    >>> import io
    >>> contacts = read_contacts(io.StringIO("20 b c\\n40 a b\\n60 a b"), resolution=20)
    >>> contacts.n_contacts, contacts.duration, contacts.aggregated().strengths.round(2).tolist()
    (2, 60.0, [1.0, 0.33, 0.67])
    """
    if loop not in (True, False) or header not in (None, True, False):
        raise NetspreadError("loop and header must be True or False.")
    if columns is not None and not (isinstance(columns, tuple | list) and len(columns) == 3):
        raise NetspreadError(
            f"columns must be the time and two nodes, as in (0, 1, 2), not {columns!r}."
        )
    if resolution is not None:
        resolution = positive_number("resolution", resolution)
    with naming(path):
        source = load(path, encoding)
        notes = source.notes
        wanted = [column for column in columns or () if isinstance(column, str)]
        table = read_table(source)
        # A first row with a cell missing is a broken contact, not a header without its corner.
        if header is None and table.rows and not table.rows[0][0]:
            header = False if any(map(is_number, table.rows[0])) else None
        names, table = split_header(table, notes, header=header, wanted=wanted)
        if not table.rows:
            raise NetspreadError("there are no contacts in it.")
        if names:
            refuse_short_header(names, table)
        width = len(names) if names else max(map(len, table.rows))
        used = _columns(table, names, width, columns)
        times = table.numbers(used[0], "time")
        ends, n_nodes, labels = _nodes(table, used[1:], notes)
        others = [column for column in range(width) if column not in used]
        if used[1] > used[2]:
            ends = ends[:, ::-1]
        described = _attributes(table, names, others, ends, attributes, notes)
        resolution = resolution or _resolution(times, notes)
        spells = _spells(times, ends, resolution, notes)
        windows = _length(float(spells["end"].max()), duration, resolution)
    start = float(times.min()) - resolution
    notes.append(
        f"A row covers the {resolution:g} before its time, and time 0 is the file's {start:.12g}. "
        f"At t = {windows * resolution:.12g} the contacts {'start again' if loop else 'end'}."
    )
    return from_spells(
        spells,
        n_nodes,
        windows=windows,
        resolution=resolution,
        start=start,
        loop=bool(loop),
        notes=notes,
        name=PurePath(full_name(path)).name,
        labels=labels,
        attributes=described,
    )


def _columns(table: Table, names: Row | None, width: int, columns: Any) -> list[int]:
    """The positions of the time and of the two nodes."""
    if width < 3:
        raise NetspreadError(
            "a contact needs a time and two nodes. For a list of edges, use read_network."
        )
    if columns is not None:
        used = [position_of(column, names, width) for column in columns]
        if len(set(used)) < 3:
            raise NetspreadError("columns= names one column twice.")
        return used
    timed = [place for place, name in enumerate(names or ()) if _names_a_time(name)]
    pair = named_ends([_END_NAMES.get(column_key(n), n) for n in names]) if names else None
    if len(timed) == 1 and (pair or width == 3):
        return [*timed, *(pair or (place for place in range(3) if place not in timed))]
    first, second, third = (set(as_text(table.column(place))) for place in range(3))
    alike = len(first & second) / len(first | second), len(second & third) / len(second | third)
    misplaced = len(table) >= _EVIDENCE and alike[0] > max(0.2, 2 * alike[1])
    if misplaced or timed[:1] not in ([], [0]) or pair not in (None, (1, 2)):
        raise NetspreadError(
            f"its columns do not seem to be time, node, node: {table.place(0)} is "
            f"{shown(' '.join(table.rows[0]))}. Say where those three are with columns=, such as "
            "columns=(2, 0, 1)."
        )
    return [0, 1, 2]


def _names_a_time(name: str) -> bool:
    return column_key(name) in (*TIME_NAMES, "contacttime")


def _nodes(table: Table, positions: list[int], notes: list[str]) -> tuple[np.ndarray, int, Any]:
    pairs = np.column_stack([table.column(position) for position in positions])
    if pairs.dtype == object:
        pairs = typed(list(map(str, pairs.ravel().tolist()))).reshape(-1, 2)
        if (blank := np.flatnonzero((pairs == "").any(axis=1))).size:
            raise NetspreadError(f"{table.place(blank[0])}: a contact needs a time and two nodes.")
    ends, n_nodes, labels = number_nodes(pairs, None)
    if labels is not None and labels.dtype == object:
        notes += label_notes(labels.tolist())
    return ends, n_nodes, labels


def _attributes(
    table: Table,
    header: Row | None,
    others: list[int],
    ends: np.ndarray,
    names: Sequence[str] | None,
    notes: list[str],
) -> dict[str, np.ndarray]:
    """From each two neighbouring columns that give every node one value."""
    found: list[tuple[str, np.ndarray]] = []
    others = [column for column in others if any(as_text(table.column(column)))]
    while others:
        pair = others[:2]
        values = _values_by_node(table, pair, ends) if len(pair) == 2 else "it has no partner"
        if isinstance(values, str):
            column = others.pop(0)
            notes.append(f"Ignored column {shown(header[column]) if header else column}: {values}.")
            continue
        name = _stem(header[pair[0]], header[pair[1]]) if header else ""
        usual = f"attribute_{len(found) + 1}" if found else "role"
        found.append((name if name and name not in dict(found) else usual, values))
        del others[:2]
    if names is None:
        notes += [f"Took two columns as the node attribute {name!r}." for name, _ in found]
        return dict(found)
    names = [names] if isinstance(names, str) else list(names)
    if not len(set(names)) == len(names) == len(found):
        raise NetspreadError(
            f"it has columns for {plural(len(found), 'node attribute')}, so attributes= needs "
            f"that many different names. {' '.join(notes)}".strip()
        )
    return {str(name): values for name, (_, values) in zip(names, found, strict=True)}


def _stem(first: str, second: str) -> str:
    """What two names share at their start or else their end: "ward" of ward_a and ward_b."""
    both = f"{first[:100]}\0{second[:100]}"
    shared = re.match(r"(.+).*\0\1", both) or re.search(r"(.+)\0.*\1$", both)
    return shared[1].strip(" _-.") if shared else ""


def _values_by_node(table: Table, pair: list[int], ends: np.ndarray) -> np.ndarray | str:
    """One value for each node, or why the columns give none."""
    by_node = [""] * (int(ends.max()) + 1)
    for column, nodes in zip(pair, ends.T, strict=True):
        cells = zip(nodes.tolist(), as_text(table.column(column)), strict=True)
        for row, (node, cell) in enumerate(cells):
            if cell and by_node[node] not in ("", cell):
                return (
                    f"on {table.place(row)} a node is {shown(cell)}, but elsewhere "
                    f"{shown(by_node[node])}"
                )
            by_node[node] = cell or by_node[node]
    return attribute_array(inferred(by_node))


def _resolution(times: np.ndarray, notes: list[str]) -> float:
    gaps = np.diff(np.unique(times))
    if (gaps % 1 == 0).all() and gaps.max(initial=0) < 2**53:
        step = float(np.gcd.reduce(gaps.astype(np.int64)))
        # A few rows say little about their step.
        if step % _USUAL_RESOLUTION == 0 and (gaps == step).sum() < 3:
            step = _USUAL_RESOLUTION
    else:
        step = float(f"{gaps.min():.6g}")
        if (_snapped(gaps / step) % 1).any():
            raise NetspreadError(
                "its times are not evenly stepped. Say how long a row lasts with resolution=."
            )
    notes.append(f"Took the resolution to be {step:g}; if it is not, pass resolution=.")
    return step


def _snapped(windows: Any) -> Any:
    """Whole numbers where only rounding keeps them from it, as in 0.3 / 0.1."""
    return np.where(abs(windows - np.round(windows)) < 1e-6, np.round(windows), windows)


def _spells(times: np.ndarray, ends: np.ndarray, resolution: float, notes: list[str]) -> np.ndarray:
    if not np.ptp(times) < _MOST_WINDOWS * resolution:
        raise NetspreadError(
            f"its times span over {_MOST_WINDOWS:.0e} times the resolution, which is the limit."
        )
    spells = np.empty(len(times), SPELL)
    spells["u"], spells["v"] = ends.min(axis=1), ends.max(axis=1)
    spells["start"] = _snapped((times - times.min()) / resolution)
    spells["end"] = spells["start"] + 1
    if (np.diff(np.unique(spells["start"])) < 1 - 1e-6).any():
        notes.append("Some times are closer than the resolution, so their windows overlap.")
    alone = spells["u"] == spells["v"]
    if alone.all():
        raise NetspreadError("every contact is of a node with itself.")
    if alone.any():
        notes.append(f"Dropped {plural(int(alone.sum()), 'contact')} of a node with itself.")
    return spells[~alone]


def _length(last: float, duration: Any, resolution: float) -> float:
    """The length of the record, in windows."""
    if duration is None:
        return last
    windows = float(_snapped(positive_number("duration", duration) / resolution))
    if not last <= windows < np.inf:
        raise NetspreadError(
            f"its contacts last for {last * resolution:.12g}, so duration cannot be {duration:g}."
        )
    return windows
