"""The sparse engine's tables, and its nodes filed by the power of two of their rates.

One side of each transition drives it. A node's rate is the sum over the channels that its state
drives, whatever its neighbours' states are, so a change never has to visit the neighbours.
"""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, subroutine
from netspread.runtime.intrinsics import float_bits
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import World

NONE = -1

CHANNEL = np.dtype(
    [
        # The summed rate of the state's earlier channels at a node:
        # loads[row, node], or flat + per_degree × degree if the row is NONE.
        ("flat", np.float64),
        ("per_degree", np.float64),
        ("row", np.int64),
        ("rows", np.int64),  # where its rows start in indptr: arcs out, or arcs in
        ("shares", np.int64),  # its row of cumulative, or NONE if neighbours are equally likely
        # A spontaneous change is a contact of the driver with itself, as the partner.
        ("contact", np.int64),
        ("partner", np.int32),  # the state that the partner must have; NONE never matches
        ("partner_after", np.int32),
        ("driver_after", np.int64),
    ],
    align=True,
)


class Channels(NamedTuple):
    # State × channel. Each state ends with two that do nothing: the first starts at the state's
    # total rate and stands for rejection, and the second starts at infinity.
    channels: np.ndarray
    loads: np.ndarray
    indptr: np.ndarray
    row_step: int  # 1, or 0 if all nodes share one row of neighbours, as when annealed
    indices: np.ndarray
    cumulative: np.ndarray  # along each row of neighbours, rising to 1
    drives: np.ndarray  # whether each state has any channel
    bucket_of: np.ndarray  # by the exponent of a rate; NONE for a rate of 0
    bound: np.ndarray  # the largest rate that each bucket can hold
    start: np.ndarray  # of each bucket in Buckets.members


class Buckets(NamedTuple):
    members: np.ndarray
    place: np.ndarray  # of each filed node in its bucket
    size: np.ndarray


@inline
def degree_of(tables: Channels, node: np.uint64) -> float:
    return float(tables.indptr[node + np.uint64(1)] - tables.indptr[node])


@inline
def n_channels(tables: Channels) -> np.uint64:
    return np.uint64(tables.channels.shape[1] - 2)


@inline
def rate_before(tables: Channels, channel: np.record, node: np.uint64, degree: float) -> float:
    if len(tables.loads) and channel.row != NONE:
        return tables.loads[np.uint64(channel.row), node]
    return channel.flat + channel.per_degree * degree


@inline
def _bucket(tables: Channels, node: np.uint64, state: int) -> np.int64:
    """The bucket that a node in this state belongs in, or NONE."""
    if not tables.drives[np.uint64(state)]:
        return np.int64(NONE)
    end = tables.channels[np.uint64(state), n_channels(tables)]
    rate = rate_before(tables, end, node, degree_of(tables, node))
    return np.int64(tables.bucket_of[np.uint64(float_bits(rate) >> 52)])


@inline
def file_node(tables: Channels, buckets: Buckets, node: np.uint64, state: int) -> np.int64:
    """Gives the bucket that it went into, or NONE."""
    into = _bucket(tables, node, state)
    if into != NONE:
        bucket = np.uint64(into)
        place = buckets.size[bucket]
        buckets.members[np.uint64(tables.start[bucket] + place)] = node
        buckets.place[node] = place
        buckets.size[bucket] = place + 1
    return into


@inline
def unfile_node(tables: Channels, buckets: Buckets, node: np.uint64, state: int) -> None:
    out_of = _bucket(tables, node, state)
    if out_of != NONE:
        bucket = np.uint64(out_of)
        start, size = tables.start[bucket], buckets.size[bucket] - 1
        last = buckets.members[np.uint64(start + size)]
        place = buckets.place[node]
        buckets.members[np.uint64(start + place)] = last
        buckets.place[last] = place
        buckets.size[bucket] = size


@inline
def total_rate(tables: Channels, buckets: Buckets) -> float:
    """The rate of steps, phantoms included. Summed afresh, so that no rounding builds up."""
    total = 0.0
    for bucket in range(len(buckets.size)):
        total += buckets.size[bucket] * tables.bound[bucket]
    return total


@subroutine
def file_all(world: World, tables: Channels, buckets: Buckets) -> None:
    """Fill the buckets from the states."""
    buckets.size[:] = 0
    for node in range(len(world.state)):
        file_node(tables, buckets, np.uint64(node), world.state[node])
    world.now[0].fuel -= len(world.state) // 8


@inline
def file_seeds(world: World, tables: Channels, buckets: Buckets, seeding: Seeding) -> None:
    """Fill the buckets at the start of a run, visiting only the seeds if the rest are inert."""
    if tables.drives[seeding.rest]:
        file_all(world, tables, buckets)
        return
    buckets.size[:] = 0
    for node in seeding.listed:
        file_node(tables, buckets, np.uint64(node), world.state[node])
    for position in range(world.now[0].n_touched):
        node = world.touched[position]
        file_node(tables, buckets, np.uint64(node), world.state[node])
    world.now[0].fuel -= len(seeding.listed)


@subroutine
def can_change(world: World, tables: Channels, buckets: Buckets) -> bool:
    """Whether any step is not a phantom."""
    for state in range(len(world.counts)):
        for index in range(np.int64(n_channels(tables))):
            partner = tables.channels[state, index].partner
            present = partner != NONE and world.counts[state] > 0 and world.counts[partner] > 0
            if present and _is_open(world, tables, buckets, state, index):
                return True
    return False


@inline
def _is_open(world: World, tables: Channels, buckets: Buckets, state: int, index: int) -> bool:
    channel, following = tables.channels[state, index], tables.channels[state, index + 1]
    failures = 0
    for bucket in range(len(buckets.size)):
        for place in range(tables.start[bucket], tables.start[bucket] + buckets.size[bucket]):
            node = np.uint64(buckets.members[place])
            degree = degree_of(tables, node)
            low = rate_before(tables, channel, node, degree)
            if world.state[node] != state or rate_before(tables, following, node, degree) <= low:
                continue
            if not channel.contact or _has_partner(world, tables, channel, node):
                return True
            failures += 1
            if tables.row_step == 0 and failures == 2:
                return False  # between them they have tried every node
    return False


@inline
def _has_partner(world: World, tables: Channels, channel: np.record, node: np.uint64) -> bool:
    row = channel.rows + tables.row_step * np.int64(node)
    reached = 0.0
    for arc in range(tables.indptr[row], tables.indptr[row + 1]):
        if channel.shares != NONE:
            if tables.cumulative[channel.shares, arc] == reached:
                continue
            reached = tables.cumulative[channel.shares, arc]
        other = tables.indices[arc]
        if world.state[other] == channel.partner and other != node:
            return True
    return False
