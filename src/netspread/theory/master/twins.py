"""Twins: nodes that can be swapped without changing the network, like the leaves of a star."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from netspread.network.graph import Network


def twin_classes(
    net: Network, among: np.ndarray, most: int, traits: Sequence[np.ndarray] = ()
) -> list[np.ndarray] | None:
    """The nodes of the mask `among`, split into classes of twins; None if that takes over `most`.

    Twins may be linked to each other, as in a complete graph, or not. They agree in each of
    `traits`, which have a value for each node.
    """
    left = among.copy()
    if np.count_nonzero(np.bincount(net.degrees[left])) > most:
        return None
    forwards = net.to_scipy()
    backwards = forwards.T.tocsr() if net.directed else forwards
    classes: list[np.ndarray] = []
    while left.any():
        if len(classes) == most:
            return None
        node = int(left.argmax())
        twins = _candidates(forwards, backwards, node)
        twins = twins[left[twins] & (net.degrees[twins] == net.degrees[node])]
        for trait in traits:
            twins = twins[trait[twins] == trait[node]]
        for links in (forwards, backwards) if net.directed else (forwards,):
            twins = twins[_same_links(links, node, twins)]
        classes.append(twins)
        left[twins] = False
    return classes


def _row(links: sparse.csr_array, node: int) -> slice:
    return slice(links.indptr[node], links.indptr[node + 1])


def _candidates(forwards: sparse.csr_array, backwards: sparse.csr_array, node: int) -> np.ndarray:
    """A twin points to the node's first neighbour too, or is that neighbour."""
    first = forwards.indices[_row(forwards, node)][:1]
    if len(first) == 0:
        return np.arange(forwards.shape[0])
    return np.union1d(first, backwards.indices[_row(backwards, first[0])])


def _same_links(links: sparse.csr_array, node: int, others: np.ndarray) -> np.ndarray:
    """Whether each row of `others` is that of `node`, once the two have been swapped."""
    own, weights = _row(links, node), np.zeros(links.shape[0])
    weights[links.indices[own]] = links.data[own]
    same = np.empty(len(others), bool)
    step = max(1, 2**20 // (own.stop - own.start + 1))
    for first in range(0, len(others), step):
        some = others[first : first + step]
        rows = links[some].tocoo()
        swapped = np.where(rows.col == node, some[rows.row], rows.col)
        matches = np.bincount(rows.row, weights[swapped] == rows.data, len(some))
        lengths = np.bincount(rows.row, minlength=len(some))
        same[first : first + step] = (matches == lengths) & (lengths == own.stop - own.start)
    return same
