"""Rates: arithmetic on numbers and named parameters. The text is parsed, never run."""

import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from netspread.model.scanner import MAX_NESTING, NAME, Scanner

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
BINARY = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}


def normal_name(name: str) -> str:
    """A name as Python spells keyword arguments, so that the micro sign and μ are one."""
    return unicodedata.normalize("NFKC", name)


class Step(NamedTuple):
    kind: str  # "number", "name", "negate" or a key of BINARY
    text: str
    position: int


@dataclass(frozen=True)
class Expression:
    """A formula in postfix order, so that no length of formula can overflow the stack."""

    text: str
    steps: tuple[Step, ...] = field(compare=False, repr=False)
    position: int = field(compare=False, repr=False)

    @property
    def names(self) -> dict[str, int]:
        """Each parameter, with the place in the model's text where it first stands."""
        found: dict[str, int] = {}
        for step in self.steps:
            if step.kind == "name":
                found.setdefault(step.text, step.position)
        return found

    def evaluate(self, values: Mapping[str, Any], number: Callable[[str], Any] = float) -> Any:
        """The value for any kind of operand: floats, arrays or symbols."""
        stack: list[Any] = []
        for step in self.steps:
            if step.kind == "number":
                stack.append(number(step.text))
            elif step.kind == "name":
                stack.append(values[step.text])
            elif step.kind == "negate":
                stack.append(-stack.pop())
            else:
                right = stack.pop()
                stack.append(BINARY[step.kind](stack.pop(), right))
        return stack[0]


def parse_expression(scanner: Scanner) -> Expression:
    start = scanner.position
    steps: list[Step] = []
    _sum(scanner, steps, 0)
    return Expression(scanner.text[start : scanner.taken_to], tuple(steps), start)


def _sum(scanner: Scanner, steps: list[Step], depth: int) -> None:
    _product(scanner, steps, depth)
    while sign := scanner.take(r"\+|[-−](?!>)"):
        _product(scanner, steps, depth)
        steps.append(Step("+" if sign == "+" else "-", sign, scanner.position))


def _product(scanner: Scanner, steps: list[Step], depth: int) -> None:
    _factor(scanner, steps, depth)
    while sign := scanner.take(r"[*/×·]"):
        _factor(scanner, steps, depth)
        steps.append(Step("/" if sign == "/" else "*", sign, scanner.position))


def _factor(scanner: Scanner, steps: list[Step], depth: int) -> None:
    start = scanner.position
    if depth > MAX_NESTING:
        raise scanner.error(f"the rate is nested more than {MAX_NESTING} deep.")
    if sign := scanner.take(r"[-−+]"):
        _factor(scanner, steps, depth + 1)
        if sign != "+":
            steps.append(Step("negate", sign, start))
        return
    if scanner.take(r"\("):
        _sum(scanner, steps, depth + 1)
        scanner.expect(r"\)", "a closing ')'")
    elif number := scanner.take(_NUMBER):
        steps.append(Step("number", number, start))
    else:
        name = scanner.expect(NAME, "a number or the name of a parameter")
        if scanner.sees(r"\("):
            mend = f"for a product write {name}*(…), and for a waiting time '~' in place of ':'."
            raise scanner.error(f"rates have no functions; {mend}", start)
        steps.append(Step("name", normal_name(name), start))
    if scanner.take(r"\^|\*\*"):
        _factor(scanner, steps, depth + 1)
        steps.append(Step("^", "^", start))
