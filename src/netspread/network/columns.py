"""Which columns of an edge table, or attributes of an edge, hold its ends and its weight."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

from netspread.errors import NetspreadError, listing, unknown

# True for the usual column, or a column's name or position.
Weight = bool | str | int | None

_PAIRS = (
    "source target, from to, src dst, src dest, src tgt, src trg, source destination, source dest, "
    "origin destination, origin dest, orig dest, ori dest, sender receiver, sender recipient, "
    "ego alter, tail head, start end, parent child, citing cited, follower followee, "
    "infector infectee, u v, i j"
)
_WEIGHT_NAMES = ("weight", "weights", "value", "w")
_NOT_WEIGHTS = ("", "id", "key", "index", "label", "name", "type", "year", "date")
TIME_NAMES = ("t", "time", "timestamp", "timeset")


def column_key(name: object) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def named_ends(names: Sequence[object]) -> tuple[int, int] | None:
    """The positions of source and target, if the names are among the usual ones."""
    keys = [re.sub(r"(?<=..)(node|vertex)?(id|name)?$", "", column_key(n)[:40]) for n in names]
    for pair in _PAIRS.split(", "):
        source, target = pair.split()
        if source in keys and target in keys:
            return keys.index(source), keys.index(target)
    return None


def position_of(column: Any, names: Sequence[object] | None, width: int) -> int:
    """The position of a column that the user gave by name or by position."""
    if isinstance(column, Integral) and not isinstance(column, bool):
        if not 0 <= int(column) < width:
            raise NetspreadError(f"There is no column {column}: they run from 0 to {width - 1}.")
        return int(column)
    if not isinstance(column, str):
        raise NetspreadError(f"A column is a name or a position from 0, not {column!r}.")
    if names is None:
        raise NetspreadError(f"No header names a column {column!r}. Give its position from 0.")
    exact = [index for index, name in enumerate(names) if name == column]
    found = exact or [i for i, name in enumerate(names) if column_key(name) == column_key(column)]
    if len(found) > 1:
        raise NetspreadError(f"Several columns are named {column!r}. Give its position from 0.")
    if not found:
        raise unknown("column", column, map(str, names))
    return found[0]


def wants_weights(weight: Weight) -> bool:
    """Whether weights were asked for. Position 0 is a request, although it is false."""
    if not isinstance(weight, bool | str | Integral | None):
        raise NetspreadError(f"weight must be True, a name or a position, not {weight!r}.")
    return weight is not None and weight is not False


def weight_name(weight: Weight, numeric: Sequence[str], notes: list[str]) -> str | None:
    """Which of the `numeric` columns or edge attributes to use; None if not asked for any."""
    usual = [name for key in _WEIGHT_NAMES for name in numeric if column_key(name) == key]
    likely = usual[:1] or [n for n in numeric if column_key(n) not in _NOT_WEIGHTS + TIME_NAMES]
    if not wants_weights(weight):
        if likely:
            how = "weight=True" if len(likely) == 1 else f"weight={likely[0]!r} or the like"
            notes.append(f"Did not use {listing(map(repr, likely))} as weights; {how} does.")
        return None
    if isinstance(weight, str):
        same = [name for name in numeric if column_key(name) == column_key(weight)]
        if not same:
            raise unknown("weight", weight, numeric)
        return weight if weight in same else same[0]
    if weight is not True:
        raise NetspreadError("Weights have names here, not positions. Pass weight=True or a name.")
    if not likely:
        raise no_weights()
    if len(likely) > 1:
        raise NetspreadError(
            f"The weights could be any of: {listing(likely)}. Name one in weight=."
        )
    if column_key(likely[0]) != "weight":
        notes.append(f"Took {likely[0]!r} as the weights.")
    return likely[0]


def no_weights() -> NetspreadError:
    return NetspreadError("Weights were asked for, but the edges have none. Leave weight= out.")
