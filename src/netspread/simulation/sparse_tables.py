"""From a model's rules and a network to the tables of the sparse engine."""

import weakref
from typing import NamedTuple

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.rules import Contact, Rules
from netspread.network.graph import Network, frozen
from netspread.runtime.threads import private_zeros
from netspread.scenario.rates import EndFactors, arc_factors, end_factors, profile
from netspread.simulation.buckets import CHANNEL, NONE, Buckets, Channels
from netspread.simulation.sampling import row_shares
from netspread.simulation.sparse import BATCH, Batch

_EXPONENTS = 2048
_MOST_RATE = 1e250
_LEAST_RATE = 1e-250
_DEGREE_COUNTS: weakref.WeakKeyDictionary[Network, tuple[np.ndarray, np.ndarray]]
_DEGREE_COUNTS = weakref.WeakKeyDictionary()


class _Reach(NamedTuple):
    """How the driver of a contact reaches its neighbours."""

    load: np.ndarray | None  # the rate at each node for a rule of rate 1; None if the degree
    rows: int = 0
    shares: int = NONE


class _Channel(NamedTuple):
    rate: float
    reach: _Reach | None  # None if spontaneous
    partner: int
    partner_after: int
    driver_after: int


def make_channels(rules: Rules, net: Network, rest: int) -> Channels:
    """`rest` is the state that most nodes start in."""
    arrays = _NetworkArrays(net)
    by_state: list[list[_Channel]] = [[] for _ in range(len(rules.states) + 1)]
    for rule in rules.spontaneous:
        if rule.rate > 0:
            channel = _Channel(rule.rate, None, rule.before, rule.after, rule.before)
            by_state[rule.before].append(channel)
    leavable = {before for before, _ in rules.moves()}
    for contact in rules.contacts:
        if contact.rate > 0:
            by_target = _target_drives(contact, rest, leavable)
            ends = [(contact.source, contact.source_after), (contact.target, contact.target_after)]
            (driver, driver_after), partner = ends[::-1] if by_target else ends
            reach = arrays.reach(contact, by_target)
            by_state[driver].append(_Channel(contact.rate, reach, *partner, driver_after))

    width = max(map(len, by_state))
    with np.errstate(over="ignore", invalid="ignore"):
        channels = np.array([arrays.records(group, width) for group in by_state], CHANNEL)
        drives = np.array([bool(group) for group in by_state])
        layout = _bucket_layout(channels[drives, width], arrays.loads, net)
    return Channels(channels, *arrays.packed(), drives, *layout)


def make_buckets(tables: Channels, n_nodes: int) -> Buckets:
    return Buckets(
        # Empty places are read ahead of time, and rounding may point one past the last.
        members=np.zeros(tables.start[-1] + 1, np.uint32),
        place=np.empty(n_nodes, np.uint32),
        size=private_zeros(len(tables.bound), np.int64),
    )


def make_batch(tables: Channels) -> Batch:
    return Batch(
        length=private_zeros(1, np.int64),
        places=private_zeros(len(tables.bound), np.int64),
        floor=private_zeros(len(tables.bound), np.float64),
        wait=private_zeros(BATCH, np.float64),
        point=private_zeros(BATCH, np.float64),
        bucket=private_zeros(BATCH, np.uint64),
        place=private_zeros(BATCH, np.int64),
        node=private_zeros(BATCH, np.uint64),
        state=private_zeros(BATCH, np.uint64),
        channel=private_zeros(BATCH, np.uint64),
        partner=private_zeros(BATCH, np.uint64),
    )


def _target_drives(contact: Contact, rest: int, leavable: set[int]) -> bool:
    """Either side gives the same process. The one less likely to be common gives fewer steps."""

    def commonness(state: int) -> tuple[bool, bool]:
        return state == rest, state not in leavable

    return commonness(contact.target) < commonness(contact.source)


class _NetworkArrays:
    """The per-node and per-arc arrays that channels point into, each made once."""

    def __init__(self, net: Network) -> None:
        self.net = net
        self.loads: list[np.ndarray] = []
        self._inward: Network | None = None
        self._shares: list[tuple[int, np.ndarray]] = []
        self._reaches: dict[object, _Reach] = {}

    def reach(self, contact: Contact, by_target: bool) -> _Reach:
        key = profile(contact), by_target
        if key not in self._reaches:
            self._reaches[key] = self._new_reach(end_factors(contact, self.net), by_target)
        return self._reaches[key]

    def records(self, channels: list[_Channel], width: int) -> list[tuple]:
        """One state's row of CHANNEL records, padded with ones that do nothing."""
        idle = (0, NONE, 0, NONE, NONE, NONE)
        flat, per_degree, row = 0.0, 0.0, NONE
        varying: np.ndarray | None = None
        records: list[tuple] = []
        # Slow channels come first, so that no sum rounds them away.
        for rate, reach, *states in sorted(channels, key=lambda channel: channel.rate):
            way = (0, NONE, 0) if reach is None else (reach.rows, reach.shares, 1)
            records.append((flat, per_degree, row, *way, *states))
            if reach is None:
                flat += rate
            elif reach.load is None:
                per_degree += rate
            else:
                varying = rate * reach.load + (0.0 if varying is None else varying)
            if varying is not None:
                row = len(self.loads)
                self.loads.append(varying + (flat + per_degree * self.net.degrees))
        records += [(flat, per_degree, row, *idle)] * (width + 1 - len(records))
        return [*records, (np.inf, 0.0, NONE, *idle)]

    def packed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """loads, indptr, indices and cumulative. Arcs in, if needed, follow the arcs out."""
        indptr, indices = self.net.indptr, self.net.indices
        if self._inward is not None:
            indptr = np.concatenate([indptr, self._inward.indptr + len(indices)])
            indices = np.concatenate([indices, self._inward.indices])
        cumulative = np.zeros((len(self._shares), len(indices)))
        for row, (offset, shares) in enumerate(self._shares):
            cumulative[row, offset : offset + len(shares)] = shares
        loads = np.array(self.loads, np.float64).reshape(-1, self.net.n_nodes)
        if not len(indices):
            indices = np.zeros(1, np.int32)  # a spontaneous step reads arc 0 and ignores it
        return loads, frozen(indptr), frozen(indices.view(np.uint32)), cumulative

    def _new_reach(self, factors: EndFactors, by_target: bool) -> _Reach:
        own, other = factors[::-1] if by_target else factors
        net, rows, offset = self.net, 0, 0
        if by_target and net.directed:
            self._inward = self._inward or net.reversed()
            net, rows, offset = self._inward, net.n_nodes + 1, len(net.indices)
        along = arc_factors(EndFactors(None, other), net)
        if along is None and own is None and rows == 0:
            return _Reach(None)
        shares, load = NONE, net.degrees
        if along is not None:
            cumulative, load = row_shares(net.indptr, frozen(along))
            shares = len(self._shares)
            self._shares.append((offset, cumulative))
        return _Reach(load if own is None else load * own, rows, shares)


def _bucket_layout(
    totals: np.ndarray, loads: list[np.ndarray], net: Network
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """bucket_of, bound and start: room for every node in every state that it can have."""
    room, bound = np.zeros(_EXPONENTS), np.zeros(_EXPONENTS)
    for total in totals:
        if total["row"] == NONE:
            degrees, nodes = _degree_counts(net)
            rates = total["flat"] + total["per_degree"] * degrees
        else:
            rates, nodes = loads[total["row"]], np.ones(net.n_nodes)
        rates, nodes = rates[rates != 0], nodes[rates != 0]
        if not ((rates > _LEAST_RATE) & (rates < _MOST_RATE)).all():
            raise NetspreadError(
                f"Rates times weights must lie between {_LEAST_RATE:g} and {_MOST_RATE:g}. "
                "Choose another unit of time."
            )
        exponents = rates.view(np.int64) >> 52
        room += np.bincount(exponents, nodes, _EXPONENTS)
        np.maximum.at(bound, exponents, rates)
    used = room > 0
    start = np.concatenate([[0], np.cumsum(np.minimum(room[used], net.n_nodes))])
    return (
        np.where(used, np.cumsum(used) - 1, NONE).astype(np.int16),
        bound[used],
        start.astype(np.int64),
    )


def _degree_counts(net: Network) -> tuple[np.ndarray, np.ndarray]:
    """Distinct degrees and how many nodes have each; kept, so that a later call is not O(N)."""
    if net not in _DEGREE_COUNTS:
        nodes = np.bincount(np.diff(net.indptr))
        _DEGREE_COUNTS[net] = np.flatnonzero(nodes), nodes[nodes > 0]
    return _DEGREE_COUNTS[net]
