"""How a rule's rate varies over a network."""

from typing import NamedTuple

import numpy as np

from netspread.model.rules import Contact
from netspread.network.graph import Network, arc_sources


class EndFactors(NamedTuple):
    """A contact's rate on u → v is ``rate × weight × source[u] × target[v]``; None means 1."""

    source: np.ndarray | None
    target: np.ndarray | None


def end_factors(contact: Contact, net: Network) -> EndFactors:
    if contact.picker == "source":
        return EndFactors(_reciprocal(net.strengths), None)
    if contact.picker == "target":
        return EndFactors(None, _reciprocal(net.in_strengths))
    return EndFactors(None, None)


def profile(contact: Contact) -> object:
    """Equal for contacts whose `end_factors` are the same, so that they can share tables."""
    return contact.picker


def arc_factors(factors: EndFactors, net: Network) -> np.ndarray | None:
    """What multiplies the rate on each entry of ``net.indices``; None where it is always 1."""
    product = net.weights
    if factors.source is not None:
        product = factors.source[arc_sources(net)] * (1.0 if product is None else product)
    if factors.target is not None:
        product = factors.target[net.indices] * (1.0 if product is None else product)
    return product


def _reciprocal(strengths: np.ndarray) -> np.ndarray:
    return np.divide(1.0, strengths, out=np.zeros(len(strengths)), where=strengths > 0)
