"""Formulas over neighbour counts: the arithmetic of rates, with a few functions and tables.

term := FUNCTION "(" formula {"," formula} ")" | TABLE "[" formula {"," formula} "]"
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from netspread.errors import NetspreadError, listing, real_number
from netspread.model.expression import Expression, normal_name, parse_expression
from netspread.model.scanner import NAME, Scanner

MAX_TABLE = 10**6
_MAX_DEPTH = 4


def _equal(x: Any, y: Any) -> Any:
    """To rounding, so that 3 of 30 neighbours reach 0.1*k."""
    return 1.0 * np.isclose(x, y, rtol=1e-12, atol=0)


def _step(x: Any, width: Any = 0.0) -> Any:
    with np.errstate(all="ignore"):
        value = 1 / (1 + np.exp(-np.divide(x, np.abs(width))))
    return np.where(width < 0, np.nan, np.where(x == 0, 0.5, value))


def _comparing(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """A comparison with no number is no number either, and not just false."""
    return lambda x, y: np.where(np.isnan(x) | np.isnan(y), np.nan, test(x, y))


# Each with the numbers of arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Any], tuple[int, ...]]] = {
    "above": (_comparing(lambda x, y: (x > y) * (1 - _equal(x, y))), (2,)),
    "at_least": (_comparing(lambda x, y: np.maximum(x > y, _equal(x, y))), (2,)),
    "equal": (_comparing(_equal), (2,)),
    "exp": (np.exp, (1,)),
    "max": (np.maximum, (2,)),
    "min": (np.minimum, (2,)),
    "step": (_step, (1, 2)),
}


class Term(NamedTuple):
    """A call of a function, or a look-up in a table."""

    name: str
    is_table: bool
    arguments: tuple[Expression, ...]
    position: int


@dataclass(frozen=True)
class CountFormula(Expression):
    """An expression in which each of `terms`, inner ones first, stands as a name: its own text."""

    terms: tuple[tuple[str, Term], ...] = field(default=(), compare=False, repr=False)

    @property
    def tables(self) -> dict[str, int]:
        return {term.name: term.position for _, term in self.terms if term.is_table}

    @property
    def numbers(self) -> dict[str, int]:
        """The names that stand for a number, each with a place in the text."""
        found = super().names
        for _, term in self.terms:
            for argument in term.arguments:
                found = argument.names | found
        calls = dict(self.terms)
        return {name: place for name, place in found.items() if name not in calls}

    @property
    def names(self) -> dict[str, int]:
        return dict(sorted((self.numbers | self.tables).items(), key=lambda item: item[1]))

    def evaluate(
        self,
        values: Mapping[str, Any],
        number: Callable[[str], Any] = np.float64,
        apply: Callable[[str, list[Any]], Any] | None = None,
    ) -> Any:
        """On arrays. For other operands, `apply` gives a term from its name and arguments."""
        known = dict(values)
        for text, term in self.terms:
            arguments = [argument.evaluate(known, number) for argument in term.arguments]
            if apply is not None:
                known[text] = apply(term.name, arguments)
            elif term.is_table:
                known[text] = _look_up(term.name, values[term.name], arguments)
            else:
                known[text] = FUNCTIONS[term.name][0](*arguments)
        return super().evaluate(known, number)


class FormulaScanner(Scanner):
    """Hands the parser of expressions a whole term wherever it expects a name."""

    _terms: list[tuple[str, Term]]
    _depth = 0

    def formula(self) -> CountFormula:
        self._terms = []
        whole = parse_expression(self)
        return CountFormula(whole.text, whole.steps, whole.position, tuple(self._terms))

    def state(self) -> str:
        return normal_name(super().expect(NAME, "the name of a state"))

    def expect(self, pattern: str | re.Pattern[str], wanted: str) -> str:
        start = self.position
        name = normal_name(super().expect(pattern, wanted))
        if pattern is not NAME or not (bracket := self.take(r"[(\[]")):
            return name
        is_table = bracket == "["
        if not is_table and name not in FUNCTIONS:
            mend = f"Choose from {listing(FUNCTIONS)}; a table is read as {name}[…]."
            raise self.error(f"there is no function {name}. {mend}", start)
        if self._depth == _MAX_DEPTH:
            raise self.error(f"functions are nested more than {_MAX_DEPTH} deep.", start)
        self._depth += 1
        arguments = [parse_expression(self)]
        while self.take(","):
            arguments.append(parse_expression(self))
        self._depth -= 1
        closing = "]" if is_table else ")"
        super().expect(re.escape(closing), f"a closing '{closing}'")
        allowed = (1, 2) if is_table else FUNCTIONS[name][1]
        if len(arguments) not in allowed:
            counts = " or ".join(map(str, allowed))
            raise self.error(f"{name} takes {counts} arguments, not {len(arguments)}.", start)
        text = normal_name(self.text[start : self.taken_to])
        self._terms.append((text, Term(name, is_table, tuple(arguments), start)))
        return text


def as_table(name: str, given: Any) -> tuple[Any, ...]:
    """A list of numbers, or of rows that may differ in length, as tuples."""

    def is_list(value: Any) -> bool:
        return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)

    def numbers(row: Any) -> tuple[float, ...]:
        return tuple(real_number(f"Each entry of the table {name}", entry) for entry in row)

    if not is_list(given) or len(given) == 0:
        raise NetspreadError(f"{name}[…] reads a table, so {name} must be a list, or one of rows.")
    nested = len(given) <= MAX_TABLE and all(map(is_list, given))
    if (sum(map(len, given)) if nested else len(given)) > MAX_TABLE:
        raise NetspreadError(f"The table {name} has more than {MAX_TABLE:,} entries.")
    return tuple(map(numbers, given)) if nested else numbers(given)


def _look_up(name: str, table: tuple[Any, ...], indices: list[Any]) -> np.ndarray:
    nested = isinstance(table[0], tuple)
    if len(indices) != 1 + nested:
        shape = "has rows, so it takes two indices" if nested else "has no rows, so it takes one"
        raise NetspreadError(f"The table {name} {shape}.")
    rows = table if nested else (table,)
    row, column = np.broadcast_arrays(indices[0] if nested else 0, indices[-1])
    lengths = np.array([len(entries) for entries in rows])
    found = np.isin(row, np.arange(len(rows))) & (column == np.floor(column)) & (column >= 0)
    place = np.where(found, row, 0).astype(np.int64)
    found &= column < lengths[place]
    if not found.all():
        where = listing(f"{index[~found][0]:g}" for index in (row, column)[not nested :])
        raise NetspreadError(
            f"This network needs {name}[{where}], which the table does not have. Extend it, or "
            "cap an index with min(…, …)."
        )
    starts = lengths.cumsum() - lengths
    return np.concatenate(rows)[starts[place] + column.astype(np.int64)]
