"""Models and networks that the tests of the mean fields share."""

import networkx as nx
import numpy as np

import netspread as ns

MEAN_FIELDS = ["well_mixed", "hmf", "hmf_correlated", "qmf"]
KARATE = ns.Network.from_edges(list(nx.karate_club_graph().edges), n_nodes=34)
POWER_LAW = ns.DegreeDistribution.power_law(2.5, 2, k_max=100)
# Both sides change, either side picks, and one contact is between equal states.
TANGLE = ns.Model(
    "S + I -> E + I : beta; E -> I : 2*mu; I + S -> S + I : hop per I; I + R -> R + S : 0.3 per R;"
    "I + I -> R + I : 0.2; I -> R : mu; R -> S : 0.4",
    beta=0.7,
    mu=0.5,
    hop=0.6,
)


def disguised_sis(beta, mu=1.0):
    """SIS, with a negligible contact that keeps it from the solver for simple contagions."""
    return ns.Model("S + I -> I + I : beta; I -> S : mu; I + I -> S + I : 1e-40", beta=beta, mu=mu)


def weighted_arcs(n=12, m=50):
    random = np.random.default_rng(1)
    pairs, weights = random.integers(0, n, (m, 2)), random.uniform(0.2, 2, m)
    return ns.Network.from_edges(pairs, n_nodes=n, weights=weights, directed=True)


def side_by_side(*graphs):
    return ns.as_network(nx.disjoint_union_all(graphs))
