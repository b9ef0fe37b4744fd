"""Rates that differ between nodes: a part that all nodes share, times a factor at each.

A `ByNode` stands where a rule's rate would, and refuses to be a number. Only code that reads the
factors (`scenario.rates`) may take it apart, with `rules.opened`. So nothing can overlook them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from netspread.errors import NetspreadError
from netspread.model.expression import BINARY, Expression
from netspread.model.families import BadArgument
from netspread.model.laws import Law, NoNumber
from netspread.model.node_values import NodeValues
from netspread.model.waiting import WrittenLaw

# A formula in postfix order, of numbers, `NodeValues` and keys of `BINARY`. The empty one is 1.
Factor = tuple[Any, ...]

# The argument that only stretches a law's time, given the law's other arguments.
_STRETCHING = {
    frozenset({"mean", "stages"}): "mean",
    frozenset({"mean", "shape"}): "mean",
    frozenset({"shape", "scale"}): "scale",
    frozenset({"value"}): "value",
}


@dataclass(frozen=True)
class ByNode(NoNumber):
    """`target` is also the factor of a node that moves by itself."""

    shared: float | Law
    source: Factor = ()
    target: Factor = ()

    def __gt__(self, other: Any) -> bool:
        return self.shared > 0 if other == 0 else self._refuse()

    def _refusal(self) -> NetspreadError:
        return not_alike()


def not_alike() -> NetspreadError:
    return NetspreadError(
        "This needs the same rates at every node, and the model's differ between nodes. simulate, "
        "final_size, quasi_stationary and thresholds by simulation take them; methods(model, net) "
        "lists the theories that do."
    )


def product(left: Factor, right: Factor) -> Factor:
    return (*left, *right, "*") if left and right else left or right


def split_rate(written: Expression | WrittenLaw, values: Mapping[str, Any]) -> tuple[Any, Factor]:
    """The shared rate or law, and the factor by which it runs faster at each node."""
    uneven = {name for name in written.names if isinstance(values[name], NodeValues)}
    if not uneven:
        return written.evaluate(values), ()
    if isinstance(written, WrittenLaw):
        return _split_law(written, values, uneven)
    term = written.evaluate({**values, **{name: _Term(1.0, (values[name],)) for name in uneven}})
    return (term.shared, term.factor) if term.shared >= 0 else (1.0, term.whole())


def _split_law(
    written: WrittenLaw, values: Mapping[str, Any], uneven: set[str]
) -> tuple[Law, Factor]:
    stretching = None if "." in written.family else _STRETCHING.get(frozenset(written.arguments))
    for key, formula in written.arguments.items():
        if key != stretching and uneven & set(formula.names):
            raise BadArgument(
                "only the time scale of a law can differ between nodes: the mean beside shape or "
                "stages, the scale beside shape, or a fixed value.",
                key,
            )
    assert stretching is not None
    shared, factor = split_rate(written.arguments[stretching], values)
    return written.evaluate(values, given={stretching: shared}), (1.0, *factor, "/")


class _Term:
    """Keeps plain factors out of the formula, so that varying one leaves the tables the same."""

    def __init__(self, shared: float, factor: Factor = ()) -> None:
        self.shared, self.factor = shared, factor

    def whole(self) -> Factor:
        return product((self.shared,), self.factor)

    def __neg__(self) -> _Term:
        return _Term(-self.shared, self.factor)


def _combined(sign: str, *operands: Any) -> _Term:
    left, right = (x if isinstance(x, _Term) else _Term(x) for x in operands)
    if sign not in "*/":
        return _Term(1.0, (*left.whole(), *right.whole(), sign))
    shared = BINARY[sign](left.shared, right.shared)
    if sign == "/" and right.factor:
        return _Term(shared, (*(left.factor or (1.0,)), *right.factor, "/"))
    return _Term(shared, product(left.factor, right.factor))


for _sign, _operator in BINARY.items():
    setattr(_Term, f"__{_operator.__name__}__", lambda a, b, s=_sign: _combined(s, a, b))
    setattr(_Term, f"__r{_operator.__name__}__", lambda a, b, s=_sign: _combined(s, b, a))
