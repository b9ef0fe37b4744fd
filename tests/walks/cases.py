"""Small walks, and their matrices written out by hand from the definition."""

import numpy as np

import netspread as ns

EDGES = [(0, 1), (0, 2), (0, 3), (1, 2), (3, 4)]
ARCS = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 0), (0, 3), (0, 4), (3, 1)]


def uneven(k, k_next):
    """Rates that break detailed balance."""
    return 1 / (1 + (k - k_next + 0.5) ** 2 / k)


CASES = {
    "simple": (ns.Network.from_edges(EDGES), None),
    "periodic": (ns.Network.from_edges([(0, 1), (1, 2), (1, 3), (3, 4)]), None),
    "weighted": (ns.Network.from_edges(EDGES, weights=[1, 4, 0.5, 2, 3]), None),
    "directed": (ns.Network.from_edges(ARCS, weights=np.arange(1, 10), directed=True), None),
    "hop rates": (ns.Network.from_edges([*EDGES, (2, 3), (0, 4), (2, 5)]), uneven),
    "Arrhenius": (ns.Network.from_edges(EDGES), ns.walks.Arrhenius(0.8)),
}


def step_matrix(net, hop=None):
    weights, k = net.to_scipy().toarray(), net.degrees.astype(float)
    matrix = np.zeros_like(weights)
    for i, j in zip(*weights.nonzero(), strict=True):
        matrix[i, j] = weights[i, j] / weights[i].sum() * (1 if hop is None else hop(k[i], k[j]))
    return matrix + np.diag((1 - matrix.sum(axis=1)).round(15))


def dense_stationary(matrix):
    size = len(matrix)
    return np.linalg.solve((np.eye(size) - matrix + 1).T, np.ones(size))


def dense_passages(matrix):
    """T_ij from the fundamental matrix, with return times on the diagonal."""
    law = dense_stationary(matrix)
    fundamental = np.linalg.inv(np.eye(len(law)) - matrix + law)
    return (fundamental.diagonal() - fundamental + np.eye(len(law))) / law
