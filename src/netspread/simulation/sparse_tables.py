"""From a model's rules and a network to the tables of the sparse engine."""

import weakref
from typing import NamedTuple

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.rules import Contact, Rules, opened
from netspread.network.graph import Network
from netspread.runtime.threads import private_zeros
from netspread.scenario.rates import node_factors
from netspread.simulation.buckets import CHANNEL, NONE, Buckets, Channels
from netspread.simulation.neighbours import Neighbours, Reach
from netspread.simulation.sparse import BATCH, Batch

_EXPONENTS = 2048
_MOST_RATE = 1e250
_LEAST_RATE = 1e-250
_DEGREE_COUNTS: weakref.WeakKeyDictionary[Network, tuple[np.ndarray, np.ndarray]]
_DEGREE_COUNTS = weakref.WeakKeyDictionary()


class _Channel(NamedTuple):
    rate: float
    reach: Reach | None  # None if spontaneous, and alike at all nodes
    partner: int
    partner_after: int
    driver_after: int


def make_channels(rules: Rules, net: Network, rest: int) -> Channels:
    """`rest` is the state that most nodes start in."""
    rules, neighbours = opened(rules), Neighbours(net)
    by_state: list[list[_Channel]] = [[] for _ in range(len(rules.states) + 1)]
    for rule in rules.spontaneous:
        if rule.rate > 0:
            own = Reach(node_factors(rule, net), contact=False) if rule.factor else None
            channel = _Channel(rule.rate, own, rule.before, rule.after, rule.before)
            by_state[rule.before].append(channel)
    leavable = {before for before, _ in rules.moves()}
    for contact in rules.contacts:
        if contact.rate > 0:
            by_target = _target_drives(contact, rest, leavable)
            ends = [(contact.source, contact.source_after), (contact.target, contact.target_after)]
            (driver, driver_after), partner = ends[::-1] if by_target else ends
            reach = neighbours.reach(contact, by_target)
            by_state[driver].append(_Channel(contact.rate, reach, *partner, driver_after))

    loads: list[np.ndarray] = []
    width = max(map(len, by_state))
    with np.errstate(over="ignore", invalid="ignore"):
        channels = np.array([_records(group, width, net, loads) for group in by_state], CHANNEL)
        drives = np.array([bool(group) for group in by_state])
        layout = _bucket_layout(channels[drives, width], loads, net)
    table = np.array(loads, np.float64).reshape(-1, net.n_nodes)
    return Channels(channels, table, *neighbours.packed(), drives, *layout)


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
    if contact.picker and contact.is_hop:
        # Walkers thin out, however full the network starts.
        return contact.picker == "target"

    def commonness(state: int) -> tuple[bool, bool]:
        return state == rest, state not in leavable

    return commonness(contact.target) < commonness(contact.source)


def _records(
    channels: list[_Channel], width: int, net: Network, loads: list[np.ndarray]
) -> list[tuple]:
    """One state's row of CHANNEL records, padded with ones that do nothing. Adds to `loads`."""
    idle = (0, NONE, 0, NONE, NONE, NONE)
    flat, per_degree, row = 0.0, 0.0, NONE
    varying: np.ndarray | None = None
    records: list[tuple] = []
    # Slow channels come first, so that no sum rounds them away.
    for rate, reach, *states in sorted(channels, key=lambda channel: channel.rate):
        way = (0, NONE, 0) if reach is None else (reach.rows, reach.shares, reach.contact)
        records.append((flat, per_degree, row, *way, *states))
        if reach is None:
            flat += rate
        elif reach.load is None:
            per_degree += rate
        elif 1 - 1e-15 < reach.load.min() <= reach.load.max() < 1 + 1e-15:
            flat += rate  # a picker acts at the same rate everywhere, which needs no table
        else:
            varying = rate * reach.load + (0.0 if varying is None else varying)
        if varying is not None:
            row = len(loads)
            loads.append(varying + (flat + per_degree * net.degrees))
    records += [(flat, per_degree, row, *idle)] * (width + 1 - len(records))
    return [*records, (np.inf, 0.0, NONE, *idle)]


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
