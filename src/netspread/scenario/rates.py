"""How a rule's rate varies over a network. Rules with per-node rates must be `opened` first."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netspread.errors import listing
from netspread.model.by_node import ByNode, not_alike
from netspread.model.chances import Chances, total_chance
from netspread.model.rules import Contact, Rules, Spontaneous, every_rule, opened
from netspread.network.graph import Network, arc_sources
from netspread.scenario.node_values import OutOfRange, factor_on, nodes_named


class EndFactors(NamedTuple):
    """A contact's rate on u → v is ``rate × weight × source[u] × target[v]``; None means 1."""

    source: np.ndarray | None
    target: np.ndarray | None


def end_factors(contact: Contact, net: Network) -> EndFactors:
    _check_opened(contact)
    source = factor_on(net, contact.source_factor, contact.written)
    target = factor_on(net, contact.target_factor, contact.written)
    if contact.picker == "source":
        source = _reciprocal(net.strengths) * (1.0 if source is None else source)
    if contact.picker == "target":
        target = _reciprocal(net.in_strengths) * (1.0 if target is None else target)
    return EndFactors(source, target)


def node_factors(rule: Spontaneous, net: Network) -> np.ndarray | None:
    """What multiplies the rate at each node; None means 1."""
    _check_opened(rule)
    return factor_on(net, rule.factor, rule.written)


def own_factors(rule: Spontaneous | Contact, net: Network) -> EndFactors:
    """Those of the per-node parameters alone. A node that moves by itself is a target."""
    if isinstance(rule, Spontaneous):
        return EndFactors(None, node_factors(rule, net))
    return end_factors(replace(rule, picker=None), net)


def all_factors(rules: Rules, net: Network) -> list[np.ndarray]:
    """Nodes that agree in all of these have the same rates."""
    found = (own_factors(rule, net) for rule in every_rule(rules))
    return [values for ends in found for values in ends if values is not None]


def summed_chances(group: Sequence[Spontaneous | Contact], net: Network) -> np.ndarray:
    """What alternatives in discrete time add up to at each node or, for contacts, on each arc."""
    ends = _ends(group[0], net)
    totals = np.zeros(len(ends[0]))
    for rule in group:
        # Picks on an edge may name its two ends in either order.
        turned = getattr(rule, "picker", None) != getattr(group[0], "picker", None)
        pairs = zip(own_factors(rule, net), ends[::-1] if turned else ends, strict=True)
        totals += rule.rate * math.prod(f[end] for f, end in pairs if f is not None)
    return totals


def largest_chance(group: Sequence[Spontaneous | Contact], net: Network) -> float:
    """The most that alternatives in discrete time add up to, on any node or arc. Refuses over 1."""
    if not any(rule.has_factors for rule in group):
        return total_chance(group)
    totals = summed_chances(group, net)
    if (most := float(totals.max(initial=0.0))) > 1 + 1e-15:
        where = nodes_named(net, np.unique([end[totals.argmax()] for end in _ends(group[0], net)]))
        raise OutOfRange(
            f"In discrete time the probability of {listing(repr(str(r.written)) for r in group)} "
            f"comes to {most:.15g} at {where}. Keep to 1 or less."
        )
    return 1.0 if most > 1 - 1e-15 else most


def check_rates(rules: Rules, net: Network) -> None:
    """Refuse per-node values that do not fit the network, or that give impossible rates on it."""
    all_factors(rules := opened(rules), net)
    for group in rules.alternatives() if isinstance(rules, Chances) else ():
        largest_chance(group, net)


def profile(contact: Contact) -> object:
    """Equal for contacts whose `end_factors` are the same, so that they can share tables."""
    _check_opened(contact)
    return contact.picker, contact.source_factor, contact.target_factor


def arc_factors(factors: EndFactors, net: Network) -> np.ndarray | None:
    """What multiplies the rate on each entry of ``net.indices``; None where it is always 1."""
    product = net.weights
    if factors.source is not None:
        product = factors.source[arc_sources(net)] * (1.0 if product is None else product)
    if factors.target is not None:
        product = factors.target[net.indices] * (1.0 if product is None else product)
    return product


def _ends(rule: Spontaneous | Contact, net: Network) -> list[np.ndarray]:
    if isinstance(rule, Spontaneous):
        return [np.arange(net.n_nodes)] * 2
    return [arc_sources(net), net.indices]


def _check_opened(rule: Spontaneous | Contact) -> None:
    if isinstance(rule.rate, ByNode):
        raise not_alike()


def _reciprocal(strengths: np.ndarray) -> np.ndarray:
    return np.divide(1.0, strengths, out=np.zeros(len(strengths)), where=strengths > 0)
