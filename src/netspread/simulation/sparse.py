"""The sparse engine: its cost follows the active nodes, not the size of the network.

One side of each transition drives it. A node's rate is the sum over all that its state drives,
whatever its neighbours' states are, so a change never has to visit the neighbours. Nodes with a
rate are filed in buckets by its power of two. A step picks a bucket, a member and a point below
the bucket's bound; a point past the node's rate, or a contact that finds the wrong state, is a
phantom in which only time passes.
"""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, subroutine
from netspread.runtime.intrinsics import float_bits
from netspread.runtime.random import exponential, uniform
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import NO_CAUSE, World, change_state

NONE = -1

# A rate that depends on the node is flat + per_degree × degree + scale × loads[row, node].
_RATE = [("flat", np.float64), ("per_degree", np.float64), ("scale", np.float64), ("row", np.int64)]
DRIVER = np.dtype([*_RATE, ("first", np.int64), ("last", np.int64)], align=True)
CHANNEL = np.dtype(
    [
        *_RATE,
        ("rows", np.int64),  # where its rows start in indptr: arcs out, or arcs in
        ("shares", np.int64),  # its row of cumulative, or NONE if neighbours are equally likely
        ("partner", np.int64),  # the state that the neighbour must have; NONE if spontaneous
        ("partner_after", np.int64),
        ("driver_after", np.int64),
    ],
    align=True,
)


class Channels(NamedTuple):
    drivers: np.ndarray  # for each state: its total rate and its range of channels
    channels: np.ndarray
    loads: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray
    cumulative: np.ndarray  # along each row of neighbours, rising to 1
    bucket_of: np.ndarray  # by the exponent of a rate
    bound: np.ndarray  # the largest rate that each bucket can hold
    start: np.ndarray  # of each bucket in Buckets.members


class Buckets(NamedTuple):
    members: np.ndarray
    place: np.ndarray  # of each filed node in members
    size: np.ndarray
    below: np.ndarray  # size × bound summed over earlier buckets; the last is the total


@inline
def _degree(tables: Channels, node: np.uint64) -> np.int64:
    return tables.indptr[node + np.uint64(1)] - tables.indptr[node]


@inline
def _rate(tables: Channels, entry: np.record, node: np.uint64, degree: int) -> float:
    if entry.row == NONE:
        return entry.flat + entry.per_degree * degree
    return entry.scale * tables.loads[entry.row, node]


@inline
def _bucket(tables: Channels, node: np.uint64, state: int) -> np.int64:
    """The bucket that a node in this state belongs in, or NONE."""
    driver = tables.drivers[np.uint64(state)]
    if driver.first == driver.last:
        return np.int64(NONE)
    rate = _rate(tables, driver, node, _degree(tables, node))
    if rate == 0.0:
        return np.int64(NONE)
    return np.int64(tables.bucket_of[np.uint64(float_bits(rate) >> 52)])


@inline
def _insert(tables: Channels, buckets: Buckets, node: np.uint64, into: int) -> None:
    if into != NONE:
        bucket = np.uint64(into)
        place = np.uint64(tables.start[bucket] + buckets.size[bucket])
        buckets.members[place] = node
        buckets.place[node] = buckets.size[bucket]
        buckets.size[bucket] += 1


@inline
def _remove(tables: Channels, buckets: Buckets, node: np.uint64, out_of: int) -> None:
    if out_of != NONE:
        bucket = np.uint64(out_of)
        buckets.size[bucket] -= 1
        last = buckets.members[np.uint64(tables.start[bucket] + buckets.size[bucket])]
        place = buckets.place[node]
        buckets.members[np.uint64(tables.start[bucket] + place)] = last
        buckets.place[last] = place


@inline
def _add_up(tables: Channels, buckets: Buckets) -> float:
    """Summed afresh after each change, so that rounding never builds up."""
    total = 0.0
    for bucket in range(len(buckets.size)):
        total += buckets.size[bucket] * tables.bound[bucket]
        buckets.below[bucket + 1] = total
    return total


@inline
def total_rate(buckets: Buckets) -> float:
    """The rate of steps, phantoms included."""
    return buckets.below[len(buckets.size)]


@inline
def _file(world: World, tables: Channels, buckets: Buckets, node: np.uint64) -> None:
    _insert(tables, buckets, node, _bucket(tables, node, world.state[node]))


@subroutine
def file_all(world: World, tables: Channels, buckets: Buckets) -> None:
    """Fill the buckets from the states."""
    buckets.size[:] = 0
    for node in range(len(world.state)):
        _file(world, tables, buckets, np.uint64(node))
    _add_up(tables, buckets)
    world.now[0].fuel -= len(world.state) // 8


@subroutine
def file_seeds(world: World, tables: Channels, buckets: Buckets, seeding: Seeding) -> None:
    """Fill the buckets at the start of a run, visiting only the seeds if the rest are inert."""
    rest = tables.drivers[seeding.rest]
    if rest.first != rest.last:
        file_all(world, tables, buckets)
        return
    buckets.size[:] = 0
    for node in seeding.listed:
        _file(world, tables, buckets, np.uint64(node))
    for position in range(world.now[0].n_touched):
        _file(world, tables, buckets, np.uint64(world.touched[position]))
    _add_up(tables, buckets)
    world.now[0].fuel -= len(seeding.listed)


@inline
def _neighbour(tables: Channels, channel: np.record, node: np.uint64, share: float) -> np.uint64:
    """The neighbour that lies `share` of the way along the node's row."""
    row = np.uint64(channel.rows) + node
    low, end = tables.indptr[row], tables.indptr[row + np.uint64(1)]
    if channel.shares == NONE:
        low = min(low + np.int64(share * (end - low)), end - 1)
    else:
        high = end - 1
        while low < high:
            middle = (low + high) >> 1
            if tables.cumulative[channel.shares, middle] > share:
                high = middle
            else:
                low = middle + 1
    return np.uint64(tables.indices[np.uint64(low)])


@inline
def _attempt(world: World, tables: Channels, buckets: Buckets, point: float, time: float) -> bool:
    """Carry out the step that `point`, uniform below the total rate, selects."""
    bucket = np.uint64(0)
    for later in range(1, len(buckets.size)):
        bucket += np.uint64(point >= buckets.below[later])
    position = (point - buckets.below[bucket]) / tables.bound[bucket]
    member = np.int64(position)
    if member >= buckets.size[bucket]:  # only by rounding
        return False
    point = (position - member) * tables.bound[bucket]
    node = np.uint64(buckets.members[np.uint64(tables.start[bucket] + member)])
    state = np.int64(world.state[node])
    degree = _degree(tables, node)

    driver = tables.drivers[np.uint64(state)]
    for index in range(driver.first, driver.last):
        channel = tables.channels[np.uint64(index)]
        rate = _rate(tables, channel, node, degree)
        if point >= rate:
            point -= rate
            continue
        cause = np.int64(NO_CAUSE)
        if channel.partner != NONE:
            other = _neighbour(tables, channel, node, point / rate)
            if world.state[other] != channel.partner:
                return False
            cause = np.int64(other)
            if channel.partner_after != channel.partner:
                _remove(tables, buckets, other, _bucket(tables, other, channel.partner))
                _insert(tables, buckets, other, _bucket(tables, other, channel.partner_after))
                change_state(world, time, other, channel.partner, channel.partner_after, node)
        if channel.driver_after != state:
            _remove(tables, buckets, node, np.int64(bucket))
            _insert(tables, buckets, node, _bucket(tables, node, channel.driver_after))
            change_state(world, time, node, state, channel.driver_after, cause)
        return True
    return False


@subroutine
def sparse_steps(world: World, tables: Channels, buckets: Buckets, until: float, most: int) -> int:
    """Take up to `most` steps, stopping at time `until`; gives the number taken."""
    now = world.now[0]
    time = now.time
    total = total_rate(buckets)
    steps = changes = 0
    while steps < most and total > 0.0:
        time += exponential(world.rng) / total
        if time >= until:
            # Waiting times have no memory, so the rest of this one can be drawn again.
            time = until
            break
        steps += 1
        if _attempt(world, tables, buckets, uniform(world.rng) * total, time):
            changes += 1
            total = _add_up(tables, buckets)
    now.time = time
    now.changes += changes
    now.settled = total == 0.0
    return steps


@subroutine
def can_change(world: World, tables: Channels, buckets: Buckets) -> bool:
    """Whether any step is not a phantom."""
    for bucket in range(len(buckets.size)):
        for place in range(tables.start[bucket], tables.start[bucket] + buckets.size[bucket]):
            node = np.uint64(buckets.members[place])
            driver = tables.drivers[world.state[node]]
            for index in range(driver.first, driver.last):
                if _is_open(world, tables, tables.channels[index], node):
                    return True
    return False


@inline
def _is_open(world: World, tables: Channels, channel: np.record, node: np.uint64) -> bool:
    if _rate(tables, channel, node, _degree(tables, node)) == 0.0:
        return False
    if channel.partner == NONE:
        return True
    row = channel.rows + np.int64(node)
    reached = 0.0
    for arc in range(tables.indptr[row], tables.indptr[row + 1]):
        if channel.shares != NONE:
            if tables.cumulative[channel.shares, arc] == reached:
                continue
            reached = tables.cumulative[channel.shares, arc]
        if world.state[tables.indices[arc]] == channel.partner:
            return True
    return False
