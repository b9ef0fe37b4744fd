"""Who meets whom: all that distinguishes one mean field from another."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netspread.network.annealed import AnnealedNetwork
from netspread.network.graph import Network, arc_sources
from netspread.network.perron import leading_eigenvalue
from netspread.scenario.limits import check_result_size
from netspread.scenario.rates import end_factors, profile
from netspread.theory.mean_field.pushes import Push
from netspread.theory.recording import Classes, degree_classes, single_nodes


@dataclass(frozen=True, eq=False)
class Coupling:
    """The operator diag(left) · links · diag(right). Without `links`, all of their entries are 1.

    `symmetric` describes `links`. `unbounded` says that the classes stand for a distribution on
    which the leading eigenvalue is infinite.
    """

    left: np.ndarray
    links: sparse.csr_array | None
    right: np.ndarray
    symmetric: bool
    unbounded: bool = False

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        if self.links is None:
            return self.left * (self.right @ vector)
        return self.left * (self.links @ (self.right * vector))

    def scaled(self, rows: Any = 1.0, columns: Any = 1.0) -> Coupling:
        return replace(self, left=self.left * rows, right=self.right * columns)

    def transposed(self) -> Coupling:
        links = self.links if self.symmetric or self.links is None else self.links.T.tocsr()
        return replace(self, left=self.right, links=links, right=self.left)

    def matrix(self) -> sparse.csr_array:
        if self.links is None:
            shape = (len(self.left), len(self.left), 16)
            check_result_size("Coupling all pairs of degrees", shape, "Use a smaller k_max.")
            return sparse.csr_array(np.outer(self.left, self.right))
        matrix = self.links.copy()
        matrix.data *= np.repeat(self.left, np.diff(matrix.indptr)) * self.right[matrix.indices]
        matrix.eliminate_zeros()
        return matrix

    def radius(self) -> float:
        """The leading eigenvalue."""
        if self.links is None:
            return math.inf if self.unbounded else float(self.left @ self.right)
        both = np.sqrt(self.left * self.right)
        similar = self.links if (both == 1).all() else replace(self, left=both, right=both).matrix()
        return leading_eigenvalue(similar, symmetric=self.symmetric)

    def reach(self, seeds: np.ndarray) -> np.ndarray:
        """The classes in the mask `seeds`, and all that a chain of links leads to from them."""
        if seeds.all() or not seeds.any():
            return seeds
        if self.links is None:
            return seeds | (self(seeds) > 0)
        starts = np.flatnonzero(seeds)
        return np.isfinite(csgraph.dijkstra(self.matrix().T, indices=starts, min_only=True))


class Strengths(NamedTuple):
    """The mean strengths of classes, under the names that a network gives those of nodes."""

    strengths: np.ndarray
    in_strengths: np.ndarray


@dataclass(frozen=True, eq=False)
class Mixing:
    """Classes of nodes and the weight between them.

    Attributes:
        ends: The network if classes are nodes, or else their `Strengths`.
        incoming: Entry (v, u) is the summed weight of arcs from class u to class v. None if
            arcs join classes at random, in proportion to their strengths.
        heavy_tailed: The classes stand for a distribution whose ⟨k²⟩ is infinite.
    """

    classes: Classes
    ends: Any
    incoming: sparse.csr_array | None
    symmetric: bool
    heavy_tailed: bool = False
    _couplings: dict[Any, Coupling] = field(default_factory=dict)

    def coupling(self, push: Push) -> Coupling:
        """From each class's share in the partner state to the weight that one node feels.

        Pushes that vary alike over the network get the same object.
        """
        key = profile(push.contact), push.inward, push.excess
        if key not in self._couplings:
            self._couplings[key] = self._build(push)
        return self._couplings[key]

    def _build(self, push: Push) -> Coupling:
        sizes, degrees = self.classes.sizes, self.classes.degrees
        factors = end_factors(push.contact, self.ends)
        source, target = (np.ones(len(sizes)) if f is None else f for f in factors)
        if push.excess:
            source = source * np.maximum(degrees - 1, 0) / np.maximum(degrees, 1)
        if self.incoming is None:
            total = sizes @ self.ends.strengths
            source = source * sizes * self.ends.strengths / (total or 1.0)
            target = target * sizes * self.ends.in_strengths
        unbounded = self.heavy_tailed and push.contact.picker is None
        arcs = Coupling(target, self.incoming, source, self.symmetric, unbounded)
        return (arcs if push.inward else arcs.transposed()).scaled(rows=1 / sizes)


def random_mixing(net: Any, classes: Classes) -> Mixing:
    """Every arc leads to a class drawn by its total strength."""
    if isinstance(net, Network):
        return Mixing(classes, _mean_strengths(net, classes), None, not net.directed)
    degrees = classes.degrees.astype(float)
    heavy_tailed = len(degrees) > 1 and math.isinf(net.moment(2))
    return Mixing(classes, Strengths(degrees, degrees), None, True, heavy_tailed)


def measured_mixing(net: Network) -> Mixing:
    """Degree classes, joined as they are in the network."""
    classes = degree_classes(net)
    assert classes.of_node is not None
    weights = np.ones(len(net.indices)) if net.weights is None else net.weights
    places = classes.of_node[net.indices], classes.of_node[arc_sources(net)]
    incoming = sparse.csr_array((weights, places), shape=(len(classes.sizes),) * 2)
    return Mixing(classes, _mean_strengths(net, classes), incoming, not net.directed)


def node_mixing(net: Network) -> Mixing:
    incoming = None if isinstance(net, AnnealedNetwork) else net.reversed().to_scipy()
    return Mixing(single_nodes(net), net, incoming, not net.directed)


def _mean_strengths(net: Network, classes: Classes) -> Strengths:
    return Strengths(classes.mean(net.strengths), classes.mean(net.in_strengths))
