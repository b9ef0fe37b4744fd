"""The right side of the pair equations. It takes complex numbers too, to yield derivatives."""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, kernel


class Tables(NamedTuple):
    """A model on a network.

    Attributes:
        ends: Link × side.
        factors: Profile × link × side, for the arc whose target is on that side.
        moves: Spontaneous rules: before, after.
        pushes: What a contact does to one node: before, after, the partner's state before and
            after, the profile, and 1 if the node is the contact's source.
        floors: For each state, the probability below which a node feels no third party.
        reference: The state that takes the remainder in the product closure; −1 if conditional.
    """

    ends: np.ndarray
    factors: np.ndarray
    moves: np.ndarray
    move_rates: np.ndarray
    pushes: np.ndarray
    push_rates: np.ndarray
    floors: np.ndarray
    reference: int


@inline
def _size(value: complex) -> complex:
    return value if value.real >= 0 else -value


@kernel
def feel(
    tables: Tables,
    nodes: np.ndarray,
    pairs: np.ndarray,
    felt: np.ndarray,
    pressure: np.ndarray,
    flux: np.ndarray,
) -> None:
    """Set the rate of each push from each neighbour, and add up it and its flow for each node."""
    ends, factors, n = tables.ends, tables.factors, nodes.shape[1]
    for push in range(len(tables.pushes)):
        before, _, partner, _, profile, outward = tables.pushes[push]
        rate, floor = tables.push_rates[push], tables.floors[before] ** 2
        for link in range(len(ends)):
            for side in range(2):
                own, other = (n, 1) if side == 0 else (1, n)
                strength = rate * factors[profile, link, side ^ outward]
                joint = pairs[link, before * own + partner * other]
                if tables.reference >= 0:
                    chance = nodes[ends[link, 1 - side], partner]
                    flux[push, ends[link, side]] += strength * joint
                else:
                    # The link's own marginal keeps the ratio within [0, 1], whatever the rounding.
                    whole = _size(pairs[link, before * own])
                    for state in range(1, n):
                        whole += _size(pairs[link, before * own + state * other])
                    chance = _size(joint) * whole / (whole * whole + floor)
                felt[push, link, side] = strength * chance
                pressure[push, ends[link, side]] += strength * chance


@kernel
def move_pairs(
    tables: Tables,
    pairs: np.ndarray,
    felt: np.ndarray,
    pressure: np.ndarray,
    flux: np.ndarray,
    change: np.ndarray,
) -> None:
    """Add to `change` every flow between the states of a pair."""
    ends, factors, n = tables.ends, tables.factors, len(tables.floors)
    for move in range(len(tables.moves)):
        before, after = tables.moves[move]
        rate = tables.move_rates[move]
        for link in range(len(ends)):
            for state in range(n):
                _shift(change, link, before * n + state, after * n + state,
                       rate * pairs[link, before * n + state])  # fmt: skip
                _shift(change, link, state * n + before, state * n + after,
                       rate * pairs[link, state * n + before])  # fmt: skip
    for push in range(len(tables.pushes)):
        before, after, partner, partner_after, profile, outward = tables.pushes[push]
        for link in range(len(ends)):
            for side in range(2):
                own, other = (n, 1) if side == 0 else (1, n)
                node, old, new = ends[link, side], before * own, after * own
                strength = tables.push_rates[push] * factors[profile, link, side ^ outward]
                within = strength * pairs[link, old + partner * other]
                if not outward:
                    _shift(change, link, old + partner * other, new + partner_after * other, within)
                third = pressure[push, node] - felt[push, link, side]
                rest = flux[push, node] - within
                for state in range(n):
                    if state != tables.reference:
                        flow = third * pairs[link, old + state * other]
                        _shift(change, link, old + state * other, new + state * other, flow)
                        rest -= flow
                if tables.reference >= 0:
                    place = tables.reference * other
                    _shift(change, link, old + place, new + place, rest)


@inline
def _shift(change: np.ndarray, link: int, old: int, new: int, flow: complex) -> None:
    change[link, old] -= flow
    change[link, new] += flow
