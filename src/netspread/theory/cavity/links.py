"""A network as pairs of neighbours, and sums over the messages that they exchange."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netspread.model.rules import Contact
from netspread.network.graph import Network, arc_sources
from netspread.scenario.rates import arc_factors, end_factors, profile


@dataclass(frozen=True, eq=False)
class Cavity:
    """For each sender, the sum of all that it receives except from the one that it sends to.

    Attributes:
        gather: Class × link: how many links of that kind reach a node of the class. Stored by
            columns, so that the long vector of links is read in order.
        senders: The class of each sender.
        back: The link to leave out for each sender; None if there is none.
    """

    gather: sparse.csc_array
    senders: np.ndarray
    back: np.ndarray | None

    def __call__(self, received: np.ndarray) -> np.ndarray:
        return self.without_back(self.gather @ received, received)

    def without_back(self, totals: np.ndarray, received: np.ndarray) -> np.ndarray:
        sums = totals.take(self.senders, axis=0)
        if self.back is not None:
            sums -= received.take(self.back, axis=0)
        return sums

    @cached_property
    def n_entries(self) -> int:
        """The size of `matrix`, which grows as the square of a hub's degree."""
        return int(
            np.bincount(self.gather.indices, minlength=self.gather.shape[0])[self.senders].sum()
        )

    @cached_property
    def matrix(self) -> sparse.csr_array:
        whole = self.gather.tocsr()[self.senders]
        if self.back is None:
            return whole
        return whole - sparse.eye_array(whole.shape[1], format="csr")[self.back]


class Links:
    """The pairs of nodes, neither immune, that an edge or an arc joins.

    `ends` is link × side. Message 2e + s runs along link e to the node on side s.
    """

    def __init__(self, net: Network, immune: np.ndarray) -> None:
        self.net = net
        active = np.ones(net.n_nodes, bool)
        active[immune] = False
        sources, targets = arc_sources(net), net.indices
        self._kept = active[sources] & active[targets]
        sources, targets = sources[self._kept], targets[self._kept]
        keys = np.minimum(sources, targets) * np.int64(net.n_nodes) + np.maximum(sources, targets)
        keys, link = np.unique(keys, return_inverse=True)
        self.ends = np.column_stack(np.divmod(keys, net.n_nodes))
        self._message_of_arc = 2 * link + (targets > sources)
        self._factors: dict[object, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self.ends)

    def factors(self, contact: Contact) -> np.ndarray:
        """Link × side: what multiplies the rate when that side is the target. 0 for no arc."""
        if profile(contact) not in self._factors:
            by_arc = arc_factors(end_factors(contact, self.net), self.net)
            table = np.zeros(self.ends.size)
            table[self._message_of_arc] = 1.0 if by_arc is None else by_arc[self._kept]
            self._factors[profile(contact)] = table.reshape(-1, 2)
        return self._factors[profile(contact)]

    @cached_property
    def cavity(self) -> Cavity:
        receivers, messages = self.ends.ravel(), np.arange(self.ends.size)
        shape = self.net.n_nodes, len(messages)
        places = receivers.astype(np.int32), messages.astype(np.int32)
        gather = sparse.csc_array((np.ones(len(messages)), places), shape=shape)
        return Cavity(gather, receivers[messages ^ 1], messages ^ 1)

    def adjacency(self, usable: np.ndarray | None = None) -> sparse.csr_array:
        """The arcs without their weights; with a mask of messages, only those."""
        messages, receivers = self._message_of_arc, self.ends.ravel()
        if usable is not None:
            messages = messages[usable[messages]]
        places = receivers[messages ^ 1].astype(np.int32), receivers[messages].astype(np.int32)
        return sparse.csr_array((np.ones(len(messages)), places), shape=(self.net.n_nodes,) * 2)

    def reach(self, seeds: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The nodes in the mask `seeds`, and all that the mask of messages `usable` leads to."""
        if seeds.all() or not seeds.any():
            return seeds
        starts = np.flatnonzero(seeds)
        return np.isfinite(csgraph.dijkstra(self.adjacency(usable), indices=starts, min_only=True))
