"""Starting a run, in time proportional to the seeds and to what the last run changed."""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, subroutine
from netspread.runtime.random import below, open_stream
from netspread.simulation.world import World, touch


class Seeding(NamedTuple):
    key: np.ndarray
    fixed: np.ndarray  # each node's state before the draws
    counts: np.ndarray  # the counts after the draws
    draws: np.ndarray  # how many nodes to draw for each state; 0 for the rest state
    listed: np.ndarray  # nodes that the user put in a state
    pool: np.ndarray  # nodes to draw from; empty if that is all of them
    rest: int


@subroutine
def start_run(world: World, seeding: Seeding) -> None:
    """Put `world` at time 0 of its run. The drawn nodes are then all that is touched."""
    now = world.now[0]
    _undo_last_run(world, seeding.fixed)
    open_stream(world.rng, seeding.key, 2 * now.run)
    open_stream(world.side_rng, seeding.key, 2 * now.run + 1)
    now.time = now.last_change = 0.0
    now.changes = 0
    now.settled = now.alarm = False
    now.under_way = True
    wanted = 0
    for state in range(len(seeding.counts)):
        world.counts[state] = seeding.counts[state]
        wanted += seeding.draws[state]
    n_pool = len(seeding.pool) if len(seeding.pool) else len(world.state)
    if 2 * wanted <= n_pool:
        _draw_by_rejection(world, seeding, n_pool)
    else:
        _draw_in_one_pass(world, seeding, n_pool)
    now.fuel -= wanted + 16


@inline
def _undo_last_run(world: World, fixed: np.ndarray) -> None:
    now = world.now[0]
    if now.n_touched == len(world.touched):
        for node in range(len(fixed)):
            world.state[node] = fixed[node]
        now.fuel -= len(fixed) // 16
    else:
        for position in range(now.n_touched):
            node = world.touched[position]
            world.state[node] = fixed[node]
    now.n_touched = 0


@inline
def _pool_member(seeding: Seeding, position: int) -> np.int64:
    return np.int64(seeding.pool[position]) if len(seeding.pool) else np.int64(position)


@inline
def _draw_by_rejection(world: World, seeding: Seeding, n_pool: int) -> None:
    for state in range(len(seeding.draws)):
        missing = seeding.draws[state]
        while missing:
            node = _pool_member(seeding, below(world.rng, n_pool))
            if world.state[node] == seeding.rest:
                world.state[node] = state
                touch(world, node)
                missing -= 1


@inline
def _draw_in_one_pass(world: World, seeding: Seeding, n_pool: int) -> None:
    """Each node takes one of the places still open. The counts serve as that tally."""
    open_places = world.counts
    for state in range(len(open_places)):
        open_places[state] = seeding.draws[state]
    for position in range(n_pool):
        place = below(world.rng, n_pool - position)
        for state in range(len(open_places)):
            place -= open_places[state]
            if place < 0:
                open_places[state] -= 1
                node = _pool_member(seeding, position)
                world.state[node] = state
                touch(world, node)
                break
    for state in range(len(open_places)):
        world.counts[state] = seeding.counts[state]
