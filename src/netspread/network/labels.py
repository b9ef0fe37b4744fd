"""Users' node labels and attributes: storing them, and finding a node from its label."""

import difflib
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from netspread.errors import NetspreadError

# Fuzzy matching is quadratic in the text, so a hint looks at no more labels than this.
_HINT_SEARCH = 50_000


def is_integer(label: Any) -> bool:
    """Whether a label is a plain integer that fits 64 bits."""
    return isinstance(label, Integral) and not isinstance(label, bool) and abs(int(label)) < 2**63


def label_array(labels: Sequence[Hashable] | np.ndarray) -> np.ndarray:
    """int64 where all labels are integers, otherwise the objects themselves."""
    if isinstance(labels, np.ndarray):
        if labels.dtype.kind == "i":
            return labels.astype(np.int64, copy=False)
        labels = labels.tolist()
    if all((type(label) is int and abs(label) < 2**63) or is_integer(label) for label in labels):
        return np.array(labels, dtype=np.int64)
    return np.fromiter(labels, dtype=object, count=len(labels))


def attribute_array(values: Sequence[Any]) -> np.ndarray:
    """One attribute of every node. A missing value, None, is NaN among numbers."""
    kinds = set(map(type, values))
    if kinds <= {bool, np.bool_}:
        return np.array(values, dtype=bool)
    numbers = kinds - {type(None)}
    if numbers and bool not in kinds and all(issubclass(kind, Real) for kind in numbers):
        if all(map(is_integer, values)):
            return np.array(values, dtype=np.int64)
        if all(abs(int(value)) <= 2**53 for value in values if isinstance(value, Integral)):
            return np.array(values, dtype=np.float64)
    return np.fromiter(values, dtype=object, count=len(values))


class Labels:
    """The labels of `count` nodes. The usual 0 … count − 1 take no memory until asked for."""

    def __init__(self, count: int, labels: Sequence[Hashable] | np.ndarray | None = None) -> None:
        self.count = count
        self.stored = None if labels is None else label_array(labels)
        if self.stored is None:
            return
        if len(self.stored) != count:
            raise NetspreadError(f"There are {len(self.stored)} labels for {count} nodes.")
        if self.stored.dtype != object and np.array_equal(self.stored, np.arange(count)):
            self.stored = None

    @cached_property
    def array(self) -> np.ndarray:
        values = np.arange(self.count) if self.stored is None else self.stored.view()
        values.flags.writeable = False
        return values

    @cached_property
    def _position(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.array.tolist())}

    def at(self, indices: np.ndarray) -> np.ndarray:
        """The labels of the nodes at these positions."""
        return np.asarray(indices, dtype=np.int64) if self.stored is None else self.stored[indices]

    def find(self, label: Any) -> int | None:
        """The position of a label, or None."""
        if isinstance(label, bool | np.bool_):
            return None if self.stored is None or self.stored.dtype != object else self._get(label)
        if self.stored is None:
            known = isinstance(label, Real) and 0 <= float(label) < self.count and label % 1 == 0
            return int(label) if known else None
        return self._get(label)

    def indices(self, labels: Iterable[Any]) -> np.ndarray:
        """The positions of labels. An unknown one is an error that shows the nearest."""
        found = []
        for label in labels.tolist() if isinstance(labels, np.ndarray) else labels:
            index = self.find(label)
            if index is None:
                raise NetspreadError(f"No node is labelled {label!r}.{self._hint(label)}")
            found.append(index)
        return np.array(found, dtype=np.int64)

    def _get(self, label: Any) -> int | None:
        return self._position.get(label) if isinstance(label, Hashable) else None

    def _hint(self, label: Any) -> str:
        if self.count == 0:
            return ""
        if self.array.dtype != object:
            kind = "" if is_integer(label) else " (labels here are integers)"
            try:
                nearest = self.array[np.argmin(np.abs(self.array - float(label)))]
            except (TypeError, ValueError, OverflowError):
                return f" Labels here are integers, such as {self.array[0]}."
            return f" The nearest label is {nearest}{kind}."
        if str(label) in self._position:
            return f" The nearest label is {str(label)!r} (it is text)."
        by_text = {str(known): known for known in self.array[:_HINT_SEARCH]}
        text = difflib.get_close_matches(str(label)[:200], by_text, n=1, cutoff=0)[0]
        return f" The nearest label is {by_text[text]!r}."
