"""The master equation by brute force, from rates that the tests write out as Python."""

import itertools
import math

import numpy as np
from scipy.linalg import expm

import netspread as ns

# Degrees 1 to 4, with a triangle, ties and two twins.
KITE = ns.Network.from_edges([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (2, 6), (6, 3)])
ARCS = ns.Network.from_edges(
    [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (3, 4), (4, 1)], directed=True
)


def heat_bath(temperature):
    def rate(own, k, m):
        field = (2 * m - k) * (1 - 2 * own)
        return (1 + (math.tanh(field / temperature) if temperature else np.sign(field))) / 2

    return rate


def generator(rate, net, immune=()):
    """Configurations (-1 if immune) and their generator; ``rate(own state, k, m)`` is a flip's."""
    arcs = net.to_scipy().toarray() > 0
    choices = [[-1] if node in immune else [0, 1] for node in range(net.n_nodes)]
    number = {c: place for place, c in enumerate(itertools.product(*choices))}
    rates = np.zeros((len(number), len(number)))
    for old, place in number.items():
        for node, own in enumerate(old):
            if own >= 0:
                seen = np.array(old)[arcs[:, node]]
                new = (*old[:node], 1 - own, *old[node + 1 :])
                rates[place, number[new]] = rate(own, (seen >= 0).sum(), (seen == 1).sum())
    return np.array(list(number)), rates - np.diag(rates.sum(axis=1))


def start(configurations, up):
    """`up` is a count or a list of nodes."""
    if isinstance(up, int):
        possible = (configurations == 1).sum(axis=1) == up
    else:
        possible = ((configurations == 1) == np.isin(range(configurations.shape[1]), up)).all(1)
    return possible / possible.sum()


def law(rate, net, up, times, immune=()):
    configurations, rates = generator(rate, net, immune)
    return configurations, np.array([start(configurations, up) @ expm(rates * t) for t in times])


TABLE = [[0.3], [0, 2], [0, 0.1, 5], [0.2, 0, 1, 3], [0, 1, 0, 2, 0.4]]
# Model, its rates, network, the nodes in the second state, and the immune ones.
CASES = {
    "zero temperature": (ns.models.glauber(), heat_bath(0), KITE, 3, []),
    "warm, immune": (ns.models.glauber(1.5), heat_bath(1.5), KITE, [0, 4], [6]),
    "directed": (
        ns.models.majority(noise=0.1, tie=0.2),
        lambda own, k, m: 0.2 if 2 * m == k else 0.1 if (2 * m > k) == own else 0.9,
        ARCS,
        2,
        [],
    ),
    "threshold": (
        ns.models.threshold_contagion(0.5),
        lambda own, k, m: float(own == 0 and 2 * m >= k),
        KITE,
        2,
        [],
    ),
    "table": (
        ns.CountModel("S -> I : F[k, I]; I -> S : 0.4*S^2", F=TABLE),
        lambda own, k, m: 0.4 * (k - m) ** 2 if own else TABLE[k][m],
        KITE,
        1,
        [],
    ),
    "twins": (ns.models.glauber(2), heat_bath(2), ns.networks.complete(5), 1, []),
}
