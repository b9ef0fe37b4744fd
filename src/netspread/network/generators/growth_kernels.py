"""Preferential attachment, compiled.

The first m + 1 nodes form a clique. ``targets`` holds the m picks of each later node in turn.
A node's weight k + a splits into m + a, which is the same for all, and k − m, which is how often
it occurs in ``targets``. So a pick is a uniform node or a copy of a uniform earlier pick.
"""

import numpy as np

from netspread.runtime.compiler import inline, kernel
from netspread.runtime.intrinsics import prefetch
from netspread.runtime.random import below, uniform

# How many picks ahead memory is asked for.
_AHEAD = 32


@inline
def _ticket(rng: np.ndarray, node: int, m: int, a: float) -> np.int64:
    """The place of an earlier pick to copy, or the complement of a uniform node."""
    earlier = (node - m - 1) * m
    place = np.int64(uniform(rng) * (earlier + node * (m + a)))
    anyone = ~below(rng, node)
    return place if place < earlier else anyone


@inline
def _redeem(targets: np.ndarray, ticket: int) -> int:
    copied = targets[max(ticket, 0)]
    return copied if ticket >= 0 else ~ticket


@inline
def _insert_new(targets: np.ndarray, first: int, end: int, target: int) -> bool:
    """Add `target` to the rising run ``targets[first:end]``, unless it is there."""
    for place in range(first, end):
        if targets[place] == target:
            return False
    for place in range(first, end):
        held = targets[place]
        targets[place] = min(held, target)
        target = max(held, target)
    targets[end] = target
    return True


@kernel
def attach(targets: np.ndarray, start: int, stop: int, m: int, a: float, rng: np.ndarray) -> None:
    """Make the distinct picks of nodes `start` to `stop`, each node's in rising order."""
    # Tickets are drawn first, into the places of their picks, so that reads can be foreseen.
    for node in range(start, stop):
        for place in range((node - m - 1) * m, (node - m) * m):
            targets[place] = _ticket(rng, node, m, a)
    last = (stop - m - 1) * m - 1
    for node in range(start, stop):
        first = (node - m - 1) * m
        for place in range(first, first + m):
            prefetch(targets, max(np.int64(targets[min(place + _AHEAD, last)]), 0))
            ticket = np.int64(targets[place])
            while not _insert_new(targets, first, place, _redeem(targets, ticket)):
                ticket = _ticket(rng, node, m, a)
