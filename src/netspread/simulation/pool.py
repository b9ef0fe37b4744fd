"""A ring of saved states, from which a run that has died out starts again.

A state is saved as the nodes that differ from the infection-free one, and then whatever its engine
adds, so that saving and restoring cost the active nodes and not the size of the network.
"""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, subroutine
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import World, touch

# States and words are numbered from the first ever saved; their places wrap around.
MARKS = np.dtype(
    [("oldest", np.int64), ("n_saved", np.int64), ("written", np.int64), ("read", np.int64)]
)
_STATES = 256


class Pool(NamedTuple):
    marks: np.ndarray  # one MARKS record
    starts: np.ndarray  # the first word of each state
    words: np.ndarray  # float64; its length is a power of two, and any one state fits


@inline
def push(pool: Pool, word: float) -> None:
    """Add a number to the state that is being saved."""
    marks = pool.marks[0]
    pool.words[marks.written & (len(pool.words) - 1)] = word
    marks.written += 1


@inline
def pull(pool: Pool) -> float:
    """The next number of the state that is being restored."""
    marks = pool.marks[0]
    marks.read += 1
    return pool.words[(marks.read - 1) & (len(pool.words) - 1)]


@subroutine
def list_changed(world: World, seeding: Seeding, seen: np.ndarray) -> None:
    """Cut `world.touched`, which has room for all, to the nodes that differ now, each once."""
    now = world.now[0]
    n_touched, now.n_touched = now.n_touched, 0
    if n_touched == len(world.touched):
        for node in range(len(world.state)):
            world.touched[now.n_touched] = node
            now.n_touched += world.state[node] != seeding.fixed[node]
        return
    for position in range(n_touched):
        node = world.touched[position]
        if world.state[node] != seeding.fixed[node] and not seen[node]:
            seen[node] = True
            touch(world, node)
    for position in range(now.n_touched):
        seen[world.touched[position]] = False


@subroutine
def save_nodes(world: World, pool: Pool) -> None:
    """Begin a saved state. Call after `list_changed`."""
    marks, n_changed = pool.marks[0], world.now[0].n_touched
    pool.starts[marks.n_saved % len(pool.starts)] = marks.written
    marks.n_saved += 1
    push(pool, n_changed)
    for position in range(n_changed):
        node = np.int64(world.touched[position])
        push(pool, node * _STATES + world.state[node])


@inline
def n_held(pool: Pool) -> int:
    """How many of the latest states have not been overwritten."""
    marks, slots = pool.marks[0], len(pool.starts)
    marks.oldest = max(marks.oldest, marks.n_saved - slots)
    while marks.written - pool.starts[marks.oldest % slots] > len(pool.words):
        marks.oldest += 1
    return marks.n_saved - marks.oldest


@subroutine
def restore_nodes(world: World, seeding: Seeding, seen: np.ndarray, pool: Pool, back: int) -> None:
    """Put `world` at time 0 in the state saved `back` before the last, touching only that."""
    now, marks = world.now[0], pool.marks[0]
    list_changed(world, seeding, seen)
    for position in range(now.n_touched):
        node = np.int64(world.touched[position])
        world.state[node] = seeding.fixed[node]
    now.n_touched = 0
    immune = len(world.counts) - 1
    world.counts[:] = 0
    world.counts[immune] = seeding.counts[immune]
    world.counts[seeding.rest] = len(world.state) - seeding.counts[immune]

    marks.read = pool.starts[(marks.n_saved - 1 - back) % len(pool.starts)]
    for _ in range(np.int64(pull(pool))):
        node, state = divmod(np.int64(pull(pool)), _STATES)
        world.state[node] = state
        world.counts[state] += 1
        world.counts[seeding.rest] -= 1
        touch(world, node)
    now.time = now.last_change = 0.0
    now.settled = now.alarm = False
    now.under_way = True
