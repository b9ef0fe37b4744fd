"""Carrying out a schedule's moves on one run."""

import numpy as np

from netspread.runtime.compiler import kernel
from netspread.runtime.random import below, uniform
from netspread.simulation.world import NO_CAUSE, World, change_state


@kernel
def choose_nodes(world: World, state: int, chance: float, number: int, chosen: np.ndarray) -> int:
    """List `number` of the nodes in `state` or, if that is negative, each with `chance`."""
    unseen, size = world.counts[state], 0
    for node in range(len(world.state)):
        if unseen == 0 or size == number:
            break
        if world.state[node] == state:
            if number < 0:
                taken = uniform(world.rng) < chance
            else:
                taken = below(world.rng, unseen) < number - size
            chosen[size] = node
            size += taken
            unseen -= 1
    return size


@kernel
def move_nodes(world: World, nodes: np.ndarray, before: int, after: int) -> int:
    """Move as many as the fuel allows, which keeps the log from overflowing; gives that number."""
    now = world.now[0]
    size = min(len(nodes), max(now.fuel, 0))
    for node in nodes[:size]:
        change_state(world, now.time, node, before, after, NO_CAUSE)
    now.fuel -= size
    return size
