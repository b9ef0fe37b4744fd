"""The rows from which the sparse engine draws a driver's partner."""

from typing import NamedTuple

import numpy as np

from netspread.model.rules import Contact
from netspread.network.annealed import AnnealedNetwork
from netspread.network.graph import Network, frozen
from netspread.scenario.rates import EndFactors, arc_factors, end_factors, profile
from netspread.simulation.buckets import NONE
from netspread.simulation.sampling import row_shares

# Up to this mean degree an annealed network lists each node once a link, for a draw in one read.
_MOST_STUBS_A_NODE = 16


class Reach(NamedTuple):
    """How the driver of a contact reaches its neighbours."""

    load: np.ndarray | None  # the rate at each node for a rule of rate 1; None if the degree
    rows: int = 0
    shares: int = NONE
    contact: bool = True  # False for a spontaneous rule, which has only its load


class Neighbours:
    """Blocks of rows, each made once. The first is the network's own, which gives the degrees."""

    def __init__(self, net: Network) -> None:
        self._net = net
        self._annealed = isinstance(net, AnnealedNetwork)
        self._indptr = [net.indptr]
        self._indices = [] if self._annealed else [net.indices]
        self._inward: tuple[Network, int, int] | None = None
        self._shares: list[tuple[int, np.ndarray]] = []
        self._reaches: dict[object, Reach] = {}

    def reach(self, contact: Contact, by_target: bool) -> Reach:
        key = profile(contact), by_target
        if key not in self._reaches:
            factors = end_factors(contact, self._net)
            own, other = factors[::-1] if by_target else factors
            reach = (self._at_random if self._annealed else self._along_arcs)(other, by_target)
            if own is not None:
                load = self._net.degrees if reach.load is None else reach.load
                reach = reach._replace(load=load * own)
            self._reaches[key] = reach
        return self._reaches[key]

    def packed(self) -> tuple[np.ndarray, int, np.ndarray, np.ndarray]:
        """The indptr, row_step, indices and cumulative of `Channels`."""
        indptr, indices = _joined(self._indptr), _joined(self._indices)
        cumulative = np.zeros((len(self._shares), len(indices)))
        for row, (offset, shares) in enumerate(self._shares):
            cumulative[row, offset : offset + len(shares)] = shares
        return frozen(indptr), int(not self._annealed), frozen(indices.view(np.uint32)), cumulative

    def _along_arcs(self, partner_factor: np.ndarray | None, by_target: bool) -> Reach:
        net, rows, offset = self._net, 0, 0
        if by_target and net.directed:
            if self._inward is None:
                turned = net.reversed()
                self._inward = turned, *self._add_rows(turned.indptr, turned.indices)
            net, rows, offset = self._inward
        along = arc_factors(EndFactors(None, partner_factor), net)
        if along is None:
            return Reach(net.degrees if rows else None, rows)
        cumulative, load = row_shares(net.indptr, frozen(along))
        self._shares.append((offset, cumulative))
        return Reach(load, rows, len(self._shares) - 1)

    def _at_random(self, partner_factor: np.ndarray | None, by_target: bool) -> Reach:
        net = self._net
        own, pull = (net.in_strengths, net.strengths)[:: 1 if by_target else -1]
        nodes, total = np.arange(net.n_nodes, dtype=np.int32), pull.sum()
        few_stubs = not net.weighted and 0 < total <= _MOST_STUBS_A_NODE * len(nodes)
        if partner_factor is None and few_stubs:
            stubs = np.repeat(nodes, pull.astype(np.int64))
            rows, _ = self._add_rows(np.array([0, len(stubs)]), stubs)
            return Reach(own if net.directed else None, rows)
        one_row = frozen([0, len(nodes)], np.int64)
        weights = pull if partner_factor is None else pull * partner_factor
        cumulative, (reached,) = row_shares(one_row, frozen(weights))
        rows, offset = self._add_rows(one_row, nodes)
        self._shares.append((offset, cumulative))
        return Reach(own * (reached / (total or 1.0)), rows, len(self._shares) - 1)

    def _add_rows(self, indptr: np.ndarray, indices: np.ndarray) -> tuple[int, int]:
        """Gives where they start among all rows, and among all arcs."""
        rows, offset = sum(map(len, self._indptr)), sum(map(len, self._indices))
        self._indptr.append(indptr + offset)
        self._indices.append(indices)
        return rows, offset


def _joined(blocks: list[np.ndarray]) -> np.ndarray:
    """One block is not copied. Never empty, since a spontaneous step reads arc 0 and ignores it."""
    if not any(map(len, blocks)):
        return np.zeros(1, np.int32)
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
