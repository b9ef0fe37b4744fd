"""Susceptibility and infectivity: which contacts they multiply, and at which end."""

from dataclasses import replace

from netspread.errors import NetspreadError
from netspread.model.by_node import ByNode, Factor, product
from netspread.model.node_values import NodeValues
from netspread.model.rules import Contact, Rules
from netspread.model.structure import roles, susceptible_state

MULTIPLIERS = ("susceptibility", "infectivity")


def with_multipliers(rules: Rules, values: dict[str, float | NodeValues]) -> Rules:
    """An infection is a contact with an infected node that puts another in an infected state."""
    infected = roles(rules, susceptible_state(rules)).infected
    catching, passing = ((values[name],) if name in values else () for name in MULTIPLIERS)

    def multiplied(c: Contact) -> Contact:
        if {c.source, c.target_after} <= infected:
            return _times(c, passing, catching)
        if c.source != c.source_after and {c.target, c.source_after} <= infected:
            return _times(c, catching, passing)
        return c

    contacts = tuple(map(multiplied, rules.contacts))
    if contacts == rules.contacts:
        raise NetspreadError(
            f"This model has no infection for {' and '.join(values)} to multiply. Put a parameter "
            "with a value for each node in the rate that should differ."
        )
    return replace(rules, contacts=contacts)


def _times(contact: Contact, source: Factor, target: Factor) -> Contact:
    rate = contact.rate if isinstance(contact.rate, ByNode) else ByNode(contact.rate)
    rate = ByNode(rate.shared, product(rate.source, source), product(rate.target, target))
    return replace(contact, rate=rate)  # type: ignore[arg-type]
