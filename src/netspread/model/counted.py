"""The rules of a model whose rates depend on neighbour counts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.language import Transition
from netspread.model.rules import Contact, Rules, Spontaneous

DEGREE = "k"


class Flip(NamedTuple):
    """A node in state `before` takes the other, at the rate that `written` has a formula for."""

    before: int
    written: Transition


@dataclass(frozen=True)
class Counted(Rules):
    """Two states, and `flips` between them.

    They have no `spontaneous` or `contacts`. Code that asks for either raises the user's error, so
    an engine or theory that does not know these rules cannot take them for others.
    """

    spontaneous: tuple[Spontaneous, ...] = field(init=False, repr=False, compare=False)
    contacts: tuple[Contact, ...] = field(init=False, repr=False, compare=False)
    flips: tuple[Flip, ...]
    parameters: tuple[tuple[str, Any], ...]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in ("spontaneous", "contacts"):
                raise AttributeError(name)
            raise NetspreadError(
                "This needs a model of transitions and contacts, not one whose rates depend on "
                "neighbour counts. On a static network those work with simulate, solve, compare "
                "and ordering, with steady_state given initial, and with sweep given initial, "
                "t_max and state."
            )

    def moves(self) -> Iterator[tuple[int, int]]:
        """As written, since a rate that is 0 on one network need not be on another."""
        return ((flip.before, 1 - flip.before) for flip in self.flips)

    def rates(self, before: int, k: np.ndarray, m: np.ndarray) -> np.ndarray:
        """For nodes in state `before` with `k` neighbours, `m` of them in the second state."""
        k, m = k.astype(float), m.astype(float)
        values = {n: np.float64(x) if isinstance(x, float) else x for n, x in self.parameters}
        values |= {DEGREE: k, self.states[0]: k - m, self.states[1]: m}
        total = np.zeros(len(k))
        for written in (flip.written for flip in self.flips if flip.before == before):
            with np.errstate(all="ignore"):
                rate = written.rate.evaluate(values) + np.zeros(len(k))
            # A share of no neighbours moves nobody.
            rate[np.isnan(rate) & (k == 0)] = 0
            if len(bad := np.flatnonzero(~((rate >= 0) & (rate < 1e300)))):
                raise NetspreadError(
                    f"The rate of '{written}' is {rate[bad[0]]:g} for k = {k[bad[0]]:g} and "
                    f"{self.states[1]} = {m[bad[0]]:g}, but must be finite and not negative."
                )
            total += rate
        return total


def has_infection(rules: Rules) -> bool:
    """False for opinions and walkers: two states that turn into each other only through others."""
    if isinstance(rules, Counted):
        return False
    return len(rules.states) != 2 or bool(rules.spontaneous) or len(set(rules.moves())) < 2
