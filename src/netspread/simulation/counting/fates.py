"""The kernel that follows runs until they order, and says what became of those that did not."""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, kernel, subroutine
from netspread.simulation.counting.flips import CELL, Lists, Table, advance, list_all, rate_at
from netspread.simulation.seeding import Seeding, start_run
from netspread.simulation.world import World, alarm_rings

FATES = ("ordered", "frozen", "blinking", "undecided")
_ORDERED, _FROZEN, _BLINKING, _UNDECIDED = range(4)
_FREE = -1


class Watch(NamedTuple):
    """The world's two alarms ring when one state or the other holds enough of the nodes."""

    times: np.ndarray
    # Run × row × 3, NaN until written. For each time: the magnetisation, and the share of the
    # second state around each state. In a last row: the fate, its time, and the magnetisation.
    rows: np.ndarray
    cursor: np.ndarray  # one number: the next row
    reach: np.ndarray  # node × 2: the entries that it has if all free neighbours take each state


@kernel
def take_fates(
    world: World, table: Table, lists: Lists, seeding: Seeding, watch: Watch, stop: int
) -> None:
    """Go on from where `world` is until run number `stop`, or until the fuel is spent."""
    now = world.now[0]
    while now.run < stop and now.fuel > 0:
        if not now.under_way:
            start_run(world, seeding)
            list_all(world, table, lists)
            alarm_rings(world)
            watch.cursor[0] = 0
        rows, row = watch.rows[now.run], watch.cursor[0]
        if not advance(world, table, lists, watch.times[row]):
            return
        if not now.alarm:
            watch.cursor[0] = len(watch.times) if now.settled else row + 1
            _measure(world, table, lists, rows[row : watch.cursor[0]])
        if now.alarm or watch.cursor[0] == len(watch.times):
            fate = _ORDERED if now.alarm else _fate(world, table, lists, watch.reach)
            rows[-1, 0], rows[-1, 2] = fate, _magnetisation(world)
            rows[-1, 1] = now.last_change if fate <= _FROZEN else np.inf
            now.under_way = False
            now.run += 1


@inline
def _magnetisation(world: World) -> float:
    return (world.counts[1] - world.counts[0]) / (world.counts[1] + world.counts[0])


@inline
def _measure(world: World, table: Table, lists: Lists, rows: np.ndarray) -> None:
    links = links_of_second = seen = seen_by_second = np.int64(0)
    for node in range(len(world.state)):
        state, cell = np.int64(world.state[node]), np.uint64(lists.entry[node] >> 2)
        if state < 2:
            k, m = table.degree[cell], np.int64(cell) - table.first[node]
            links += k
            links_of_second += state * k
            seen += m
            seen_by_second += state * m
    for row in range(len(rows)):
        rows[row, 0] = _magnetisation(world)
        rows[row, 1] = (seen - seen_by_second) / (links - links_of_second)
        rows[row, 2] = seen_by_second / links_of_second
    world.now[0].fuel -= 1 + len(world.state) // 8


@subroutine
def _fate(world: World, table: Table, lists: Lists, reach: np.ndarray) -> int:
    """Free each node that could flip if the free ones took any states. The rest never flip.

    It uses up the lists, whose members serve as its queue.
    """
    n_free = 0
    for node in range(len(world.state)):
        reach[node, 0] = reach[node, 1] = lists.entry[node]
        if rate_at(table, lists.entry[node]) > 0.0:
            reach[node, 0], lists.members[n_free] = _FREE, node
            n_free += 1
    if n_free == 0:
        return _FROZEN
    done, free_in_second = 0, np.int64(0)
    while done < n_free:
        freed = np.int64(lists.members[done])
        done += 1
        after = 1 - np.int64(world.state[freed])
        free_in_second += 1 - after
        for arc in range(table.indptr[freed], table.indptr[freed + 1]):
            other = table.indices[arc]
            if reach[other, 0] != _FREE:
                reach[other, after] += CELL * (2 * after - 1)
                if rate_at(table, reach[other, after]) > 0.0:
                    reach[other, 0], lists.members[n_free] = _FREE, other
                    n_free += 1
    world.now[0].fuel -= len(table.indices) // 8
    most = max(world.counts[0] + free_in_second, world.counts[1] + n_free - free_in_second)
    return _BLINKING if most < world.alarm_levels[0] else _UNDECIDED
