"""The sparse engine: its cost follows the active nodes, not the size of the network.

Each bucket has some places, at least as many as members, and each place a clock at the bucket's
bound. A step picks a place and a point below the bound. An empty place, a point past the member's
rate, or a partner in the wrong state is a phantom, in which only time passes.

While the places suffice, steps do not depend on the states. So a batch of them is drawn and looked
up in advance, with memory reads that overlap, and a look-up is repeated only if an earlier step
has outdated it. If a bucket outgrows its places, the rest of the batch is dropped unused.
"""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, subroutine
from netspread.runtime.intrinsics import prefetch
from netspread.runtime.random import fill_exponential, fill_uniform
from netspread.simulation.buckets import (
    NONE,
    Buckets,
    Channels,
    degree_of,
    file_node,
    n_channels,
    rate_before,
    total_rate,
    unfile_node,
)
from netspread.simulation.world import NO_CAUSE, World, alarm_rings, change_state

BATCH = 128
# Spare places add at most this share to the rate of steps.
_SPARE = 1 / 16


class Batch(NamedTuple):
    length: np.ndarray  # one number: it grows while batches finish, and shrinks when they do not
    # For each bucket:
    places: np.ndarray
    floor: np.ndarray  # the rate of all places in earlier buckets
    # For each step:
    wait: np.ndarray
    point: np.ndarray
    bucket: np.ndarray
    place: np.ndarray
    node: np.ndarray
    state: np.ndarray
    channel: np.ndarray
    partner: np.ndarray  # at first the arc that leads to it


@inline
def _allot_places(tables: Channels, buckets: Buckets, batch: Batch, needed: float) -> float:
    """Gives the rate of all places."""
    spare_rate = _SPARE * needed / len(buckets.size)
    rate = 0.0
    for bucket in range(len(buckets.size)):
        room = tables.start[bucket + 1] - tables.start[bucket]
        spare = np.int64(min(spare_rate / tables.bound[bucket], batch.length[0] / 4))
        batch.places[bucket] = min(buckets.size[bucket] + spare, room)
        batch.floor[bucket] = rate
        rate += batch.places[bucket] * tables.bound[bucket]
    return rate


@inline
def _draw_places(rng: np.ndarray, tables: Channels, batch: Batch, length: int, rate: float) -> None:
    fill_exponential(rng, batch.wait, length)
    fill_uniform(rng, batch.point, length)
    for step in range(length):
        batch.point[step] *= rate
        batch.bucket[step] = 0
    for bucket in range(1, len(batch.floor)):
        floor = batch.floor[bucket]
        for step in range(length):
            batch.bucket[step] += batch.point[step] >= floor
    for step in range(length):
        bucket = batch.bucket[step]
        position = (batch.point[step] - batch.floor[bucket]) / tables.bound[bucket]
        place = np.int64(position)
        batch.place[step] = place
        batch.point[step] = (position - place) * tables.bound[bucket]


@inline
def _member(tables: Channels, buckets: Buckets, batch: Batch, step: int) -> np.uint64:
    """Some valid node, if the place is empty."""
    place = np.uint64(tables.start[batch.bucket[step]] + batch.place[step])
    return np.uint64(buckets.members[place])


@inline
def _find_arc(world: World, tables: Channels, batch: Batch, step: int) -> None:
    """From the step's node and point to its channel and, for a contact, an arc."""
    node, point = batch.node[step], batch.point[step]
    state, degree = np.uint64(world.state[node]), degree_of(tables, node)
    index = np.uint64(0)
    for later in range(np.uint64(1), n_channels(tables) + np.uint64(1)):
        index += np.uint64(
            point >= rate_before(tables, tables.channels[state, later], node, degree)
        )
    channel = tables.channels[state, index]
    low = rate_before(tables, channel, node, degree)
    high = rate_before(tables, tables.channels[state, index + np.uint64(1)], node, degree)
    share = (point - low) / (high - low)

    row = np.uint64(channel.rows) + np.uint64(tables.row_step) * node
    arc, last = tables.indptr[row], tables.indptr[row + np.uint64(1)] - 1
    if len(tables.cumulative) and channel.shares != NONE:
        while arc < last:
            middle = (arc + last) >> 1
            if tables.cumulative[channel.shares, middle] > share:
                last = middle
            else:
                arc = middle + 1
    else:
        arc = min(arc + np.int64(share * (last - arc + 1)), last)
    batch.state[step] = state
    batch.channel[step] = index
    batch.partner[step] = arc * channel.contact


@inline
def _find_partner(tables: Channels, batch: Batch, step: int) -> None:
    contact = np.uint64(tables.channels[batch.state[step], batch.channel[step]].contact)
    node, neighbour = batch.node[step], np.uint64(tables.indices[batch.partner[step]])
    batch.partner[step] = node + contact * (neighbour - node)


@inline
def _look_up(world: World, tables: Channels, buckets: Buckets, batch: Batch, length: int) -> None:
    """Each loop starts the memory reads that the next one needs."""
    for step in range(length):
        node = _member(tables, buckets, batch, step)
        batch.node[step] = node
        prefetch(tables.indptr, np.int64(node))
        prefetch(world.state, np.int64(node))
    for step in range(length):
        _find_arc(world, tables, batch, step)
        prefetch(tables.indices, np.int64(batch.partner[step]))
        prefetch(buckets.place, np.int64(batch.node[step]))
    for step in range(length):
        _find_partner(tables, batch, step)
        partner = np.int64(batch.partner[step])
        prefetch(world.state, partner)
        prefetch(tables.indptr, partner)
        prefetch(buckets.place, partner)


@inline
def _refile(
    tables: Channels, buckets: Buckets, batch: Batch, node: np.uint64, before: int, after: int
) -> bool:
    """Gives whether the node's new bucket has outgrown its places."""
    unfile_node(tables, buckets, node, before)
    into = file_node(tables, buckets, node, after)
    return into != NONE and buckets.size[np.uint64(into)] > batch.places[np.uint64(into)]


@inline
def _take_step(
    world: World, tables: Channels, buckets: Buckets, batch: Batch, step: int, time: float
) -> bool:
    """Gives whether the batch must end here."""
    if batch.place[step] >= buckets.size[batch.bucket[step]]:
        return False
    node = _member(tables, buckets, batch, step)
    if node != batch.node[step] or world.state[node] != batch.state[step]:
        batch.node[step] = node
        _find_arc(world, tables, batch, step)
        _find_partner(tables, batch, step)
    state, partner = np.int64(batch.state[step]), batch.partner[step]
    channel = tables.channels[batch.state[step], batch.channel[step]]
    if world.state[partner] != channel.partner or channel.contact & (partner == node):
        return False

    outgrown = False
    if channel.partner_after != channel.partner:
        cause = np.int64(node) if channel.contact else NO_CAUSE
        outgrown |= _refile(tables, buckets, batch, partner, channel.partner, channel.partner_after)
        change_state(world, time, partner, channel.partner, channel.partner_after, cause)
    if channel.driver_after != state:
        outgrown |= _refile(tables, buckets, batch, node, state, channel.driver_after)
        change_state(world, time, node, state, channel.driver_after, partner)
    now = world.now[0]
    now.changes += 1
    now.last_change = time
    return outgrown | alarm_rings(world)


@subroutine
def sparse_steps(
    world: World, tables: Channels, buckets: Buckets, batch: Batch, until: float, most: int
) -> int:
    """Take batches until `most` steps are taken or it is time `until`; gives the number taken."""
    now = world.now[0]
    time, taken = now.time, 0
    while taken < most and time < until and not now.alarm:
        needed = total_rate(tables, buckets)
        if needed == 0.0:
            now.settled = True
            break
        rate = _allot_places(tables, buckets, batch, needed)
        length = np.int64(min(batch.length[0], rate * (until - time) + 1.0))
        _draw_places(world.rng, tables, batch, length, rate)
        _look_up(world, tables, buckets, batch, length)
        mean_wait, used = 1.0 / rate, 0
        for step in range(length):
            time += batch.wait[step] * mean_wait
            if time >= until:
                # Waiting times have no memory, so the rest of this one can be drawn again.
                time = until
                break
            used += 1
            if _take_step(world, tables, buckets, batch, step, time):
                break
        taken += used
        if time < until:
            batch.length[0] = min(BATCH, 1 + used + batch.length[0] // 3)
    now.time = time
    return taken
