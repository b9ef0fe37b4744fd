"""The models that tree-like theories admit: contacts act on one state, which nothing re-enters."""

from collections.abc import Sequence

import numpy as np

from netspread.model.rules import Rules
from netspread.model.structure import reachable
from netspread.theory.mean_field.chains import at_nodes, rates_by_node, sojourn_times
from netspread.theory.tree_like.wiring import Wiring


def why_not_one_way(rules: Rules) -> str | None:
    """Judged by the rules as written, so that a varied rate never changes the answer."""
    if not rules.contacts:
        return "the model has no contacts"
    susceptible = rules.contacts[0].target
    name = rules.states[susceptible]
    for contact in rules.contacts:
        if contact.source != contact.source_after:
            return f"it needs contacts that change one node, and '{contact.written}' changes both"
        if contact.target != susceptible:
            other = rules.states[contact.target]
            return f"it needs contacts to act on one state, not on both {name} and {other}"
        if contact.source == susceptible:
            return f"it needs nodes in {name} to affect nobody, unlike in '{contact.written}'"
    for rule in rules.spontaneous:
        if rule.after == susceptible:
            return f"it needs a model with no way back to {name}, and '{rule.written}' is one"
    return None


def carriers_of(rules: Rules, as_written: bool) -> list[int]:
    contacts = [contact for contact in rules.contacts if as_written or contact.rate > 0]
    backwards = {(r.after, r.before) for r in rules.spontaneous if as_written or r.rate > 0}
    earlier = reachable((c.source for c in contacts or rules.contacts), backwards)
    return sorted(earlier - {rules.contacts[0].target})


class Contagion:
    """A model that `why_not_one_way` admits.

    Attributes:
        carriers: The states that transmit, or lead by themselves to one that does.
        entries: The states that contacts lead to.
        alone: Spontaneous rates, with a last axis over nodes or of length 1.
        moves, exits: Those among the carriers, and out of them, for the sender of each message.
    """

    def __init__(self, rules: Rules, wiring: Wiring, as_written: bool = False) -> None:
        """`as_written` keeps rates of 0, so that the carriers do not depend on the parameters."""
        rules = wiring.admitted(rules)
        self.susceptible = rules.contacts[0].target
        self.contacts = [contact for contact in rules.contacts if as_written or contact.rate > 0]
        self.alone = rates_by_node(rules, wiring.net)
        self.carriers = carriers_of(rules, as_written)
        self.entries = sorted({contact.target_after for contact in self.contacts})
        rows = at_nodes(self.alone[self.carriers], wiring.cavity.senders)
        self.moves = rows[:, self.carriers]
        self.exits = np.delete(rows, self.carriers, axis=1).sum(axis=1)

    def transmission(self, factors: Sequence[np.ndarray]) -> np.ndarray:
        """Entry × carrier × message: the rate of each kind of transmission, given the factors."""
        size = max((len(factor) for factor in factors), default=1)
        rates = np.zeros((len(self.entries), len(self.carriers), size))
        for contact, factor in zip(self.contacts, factors, strict=True):
            place = self.entries.index(contact.target_after), self.carriers.index(contact.source)
            rates[place] += contact.rate * factor
        return rates

    def chances(self, transmission: np.ndarray, discount: float = 0.0) -> np.ndarray:
        """Entry × carrier × message: the chance that a node now in that state will transmit."""
        leaving = self.exits + transmission.sum(axis=0) + discount
        moves = np.broadcast_to(self.moves, (len(leaving), *leaving.shape))
        return np.einsum("ab...,eb...->ea...", sojourn_times(moves, leaving), transmission)
