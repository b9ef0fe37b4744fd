"""A model in numbers: the form that every engine and theory works from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

from netspread.model.by_node import ByNode, Factor, not_alike
from netspread.model.language import Transition
from netspread.model.laws import Law

Side = Literal["source", "target"]


@dataclass(frozen=True)
class Spontaneous:
    """A node in state `before` moves to `after` by itself. Only `opened` fills `factor`."""

    before: int
    after: int
    rate: float
    written: Transition
    factor: Factor = ()

    @property
    def has_factors(self) -> bool:
        return bool(self.factor)


@dataclass(frozen=True)
class Contact:
    """What may happen on an arc from a node in state `source` to one in state `target`.

    The target always changes, and the source may. An undirected edge is an arc each way.
    The rate is multiplied by the arc's weight and divided by the strength of the `picker`: the
    out-strength of a source, the in-strength of a target. Only `opened` fills the factors.
    """

    source: int
    target: int
    source_after: int
    target_after: int
    rate: float
    picker: Side | None
    written: Transition

    @property
    def is_hop(self) -> bool:
        """Whether the two nodes swap states, as when a walker moves."""
        return (self.source_after, self.target_after) == (self.target, self.source)

    source_factor: Factor = ()
    target_factor: Factor = ()

    @property
    def has_factors(self) -> bool:
        return bool(self.source_factor or self.target_factor)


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


AnyRules = TypeVar("AnyRules", bound=Rules)


def every_rule(rules: Rules) -> tuple[Spontaneous | Contact, ...]:
    """Empty for a kind of rules that has neither of these."""
    return (*vars(rules).get("spontaneous", ()), *vars(rules).get("contacts", ()))


def differs_by_node(rules: Rules) -> bool:
    """For a model's own rules, before they are `opened`."""
    return any(isinstance(r.rate, ByNode) for r in every_rule(rules))


def opened(rules: AnyRules) -> AnyRules:
    """With each `ByNode` split into a plain rate and factors.

    The caller must apply those to every rule, through `scenario.rates`.
    """
    if not differs_by_node(rules):
        return rules
    spontaneous, contacts = (
        tuple(map(_open, part)) for part in (rules.spontaneous, rules.contacts)
    )
    return replace(rules, spontaneous=spontaneous, contacts=contacts)


def _open(rule: Any) -> Any:
    if not isinstance(rate := rule.rate, ByNode):
        return rule
    if isinstance(rule, Spontaneous):
        return replace(rule, rate=rate.shared, factor=rate.target)  # type: ignore[arg-type]
    return replace(rule, rate=rate.shared, source_factor=rate.source, target_factor=rate.target)


def law_of(rule: Spontaneous | Contact) -> Law | None:
    if isinstance(rule.rate, ByNode) and isinstance(rule.rate.shared, Law):
        raise not_alike()
    return rule.rate if isinstance(rule.rate, Law) else None


def wait_of(rule: Spontaneous | Contact) -> Law:
    """For a rule that can happen. A rate is an exponential law."""
    return law_of(rule) or Law.of("expon", scale=1 / rule.rate)


def rule_for(
    written: Transition, rate: Any, factor: Factor, states: tuple[str, ...]
) -> Spontaneous | Contact:
    """A contact's `factor` is read at its picker, or else at its target."""
    before = [states.index(state) for state in written.before]
    after = [states.index(state) for state in written.after]
    if len(before) == 1:
        rate = ByNode(rate, (), factor) if factor else rate
        return Spontaneous(before[0], after[0], rate, written)
    # The changing node is the arc's target; if both change, the source is written first.
    source, target = (1, 0) if before[1] == after[1] else (0, 1)
    picker: Side | None = None
    if written.per is not None:
        picker = "source" if written.before.index(written.per) == source else "target"
    if factor:
        rate = ByNode(rate, factor, ()) if picker == "source" else ByNode(rate, (), factor)
    return Contact(
        before[source], before[target], after[source], after[target], rate, picker, written
    )
