"""What the text in a cell means: a label, a number or an attribute."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from netspread.errors import NetspreadError

# Where the entry at a position came from, such as "line 7".
Place = Callable[[int], str]

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "?"})

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_NUMBER = re.compile(r"[-+−]?(?:[0-9][0-9.,]*+|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?")
# Each of these is a whole number in one country and a fraction in another.
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}") for mark in ",."}
_THOUSANDS = {
    point: re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}(?:[{group} '’\xa0\u202f][0-9]{{3}})+(?:[{point}].*)?"
    )
    for point, group in (".,", ",.")
}


def shown(cell: object) -> str:
    """A cell quoted for a message, cut short if long."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def plain_integers(cells: Sequence[str]) -> np.ndarray | None:
    """The cells as int64 if each is an integer spelt the one plain way (not 007, +7 or 7.0)."""
    if not all(map(_INTEGER.fullmatch, cells)):
        return None
    try:
        return np.fromiter(map(int, cells), np.int64, len(cells))
    except OverflowError:
        return None


def typed(cells: Sequence[str]) -> np.ndarray:
    """Integers where all cells are plain integers, otherwise the text."""
    integers = plain_integers(cells)
    return np.fromiter(cells, object, len(cells)) if integers is None else integers


def as_text(column: np.ndarray) -> list[str]:
    return column.tolist() if column.dtype == object else list(map(str, column.tolist()))


def numbers(column: np.ndarray, place: Place, what: str, delimiter: str = ",") -> np.ndarray:
    """A column from `typed` as finite floats, with a decimal point or a decimal comma."""
    if column.dtype != object:
        return column.astype(np.float64)
    cells = column.tolist()
    everything = "".join(cells)
    spelt = cells
    if delimiter == ";" or re.search(r"[^-+.0-9eE]", everything):
        point = _decimal_mark(cells, place, what, delimiter)
        spelt = [_respelt(cell, point) for cell in cells]
    values = np.fromiter(map(_float_or_nan, spelt), np.float64, len(cells))
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        cell = cells[bad[0]]
        fault = f"{shown(cell)} is not a finite number" if cell else "is missing"
        raise NetspreadError(f"{place(bad[0])}: the {what} {fault}.")
    return values


def checked_weights(values: np.ndarray, place: Place) -> np.ndarray:
    if (bad := np.flatnonzero(values < 0)).size:
        raise NetspreadError(
            f"{place(bad[0])}: the weight {values[bad[0]]:g} is negative. "
            "Weights scale rates; correct it, or read the file without weights."
        )
    return values


def _decimal_mark(cells: list[str], place: Place, what: str, delimiter: str) -> str:
    doubtful = None
    for index, cell in enumerate(cells):
        marks = re.sub(r"[^.,]", "", cell)
        if not marks:
            continue
        if not _GROUPED[marks[0]].fullmatch(cell):
            repeated = len(marks) > 1 and marks[-1] == marks[0]
            return {",": ".", ".": ","}[marks[-1]] if repeated else marks[-1]
        if doubtful is None and (marks == "," or delimiter == ";"):
            doubtful = index
    if doubtful is not None:
        cell = cells[doubtful]
        raise NetspreadError(
            f"{place(doubtful)}: the {what} {shown(cell)} may have a decimal mark or a thousands "
            "separator. Save the numbers without thousands separators and, if they are "
            "fractions, with a fourth decimal."
        )
    return "."


def _respelt(cell: str, point: str) -> str:
    """A number as Python spells it; nothing if it does not fit the column's decimal mark."""
    cell = cell.replace("−", "-")
    if _THOUSANDS[point].fullmatch(cell):
        whole, mark, fraction = cell.partition(point)
        cell = re.sub(r"[^-+0-9]", "", whole) + mark + fraction
    other = "," if point == "." else "."
    return "" if other in cell or "_" in cell else cell.replace(",", ".")


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def inferred(cells: Sequence[str]) -> list[Any]:
    """Attribute values from untyped text: numbers if all are, None where blank."""
    filled = [cell for cell in cells if cell]
    kind: Callable[[str], Any] = str
    if plain_integers(filled) is not None:
        kind = int
    elif all(np.isfinite(_float_or_nan(c)) and not re.match(r"0\d|.*_", c) for c in filled):
        kind = float
    return [kind(cell) if cell else None for cell in cells]


def label_notes(labels: Sequence[str]) -> list[str]:
    """Notes on text labels that may be slips: a word among integers, or both 7 and 7.0."""
    notes = []
    words = [label for label in labels if not _INTEGER.fullmatch(label)]
    if 0 < len(words) < len(labels) / 2:
        notes.append(f"The labels are text, because {shown(words[0])} is not a plain integer.")
    seen: dict[object, str] = {}
    for label in labels:
        key: object = unicodedata.normalize("NFKC", label).casefold()
        if len(label) < 16 and is_number(label) and "," not in label:
            key = _float_or_nan(label)
        if (other := seen.setdefault(key, label)) != label:
            return [*notes, f"Kept {shown(other)} and {shown(label)} as different nodes."]
    return notes
