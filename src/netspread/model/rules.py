"""A model in numbers: the form that every engine and theory works from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from netspread.model.language import Transition
from netspread.model.laws import Law

Side = Literal["source", "target"]


@dataclass(frozen=True)
class Spontaneous:
    """A node in state `before` moves to `after` by itself."""

    before: int
    after: int
    rate: float
    written: Transition


@dataclass(frozen=True)
class Contact:
    """What may happen on an arc from a node in state `source` to one in state `target`.

    The target always changes, and the source may. An undirected edge is an arc each way.
    The rate is multiplied by the arc's weight and divided by the strength of the `picker`: the
    out-strength of a source, the in-strength of a target.
    """

    source: int
    target: int
    source_after: int
    target_after: int
    rate: float
    picker: Side | None
    written: Transition


@dataclass(frozen=True)
class Rules:
    """States are positions in `states`. Rules whose rate is 0 are kept."""

    states: tuple[str, ...]
    spontaneous: tuple[Spontaneous, ...]
    contacts: tuple[Contact, ...]

    def moves(self) -> Iterator[tuple[int, int]]:
        """Each (before, after) that a single node can go through at a positive rate."""
        yield from ((rule.before, rule.after) for rule in self.spontaneous if rule.rate > 0)
        for contact in self.contacts:
            if contact.rate > 0:
                yield contact.target, contact.target_after
                if contact.source != contact.source_after:
                    yield contact.source, contact.source_after


@dataclass(frozen=True)
class Timed(Rules):
    """Rules of which some have a waiting time: a `Law`, which is no number, as their `rate`."""


def law_of(rule: Spontaneous | Contact) -> Law | None:
    return rule.rate if isinstance(rule.rate, Law) else None


def wait_of(rule: Spontaneous | Contact) -> Law:
    """For a rule that can happen. A rate is an exponential law."""
    return law_of(rule) or Law.of("expon", scale=1 / rule.rate)


def rule_for(written: Transition, rate: Any, states: tuple[str, ...]) -> Spontaneous | Contact:
    before = [states.index(state) for state in written.before]
    after = [states.index(state) for state in written.after]
    if len(before) == 1:
        return Spontaneous(before[0], after[0], rate, written)
    # The changing node is the arc's target; if both change, the source is written first.
    source, target = (1, 0) if before[1] == after[1] else (0, 1)
    picker: Side | None = None
    if written.per is not None:
        picker = "source" if written.before.index(written.per) == source else "target"
    return Contact(
        before[source], before[target], after[source], after[target], rate, picker, written
    )
