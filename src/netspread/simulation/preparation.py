"""What every engine needs before it starts: the seeding, and a world for each thread."""

import numpy as np

from netspread.results.events import EVENT
from netspread.runtime.threads import private_zeros
from netspread.scenario.initial import Initial
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import NOW, World

# Steps between returns to Python: some tens of milliseconds at the slowest.
FUEL = 2**20
LOGGING_FUEL = 2**16
# A call may overrun its fuel by one batch of steps, and a step logs two events.
_LOG_ROOM = 2 * (LOGGING_FUEL + 1024)


def make_seeding(initial: Initial, key: np.ndarray) -> Seeding:
    draws = np.append(initial.whole_amounts(), 0)
    counts = draws.copy()
    counts[-1] = len(initial.immune)
    for state, nodes in initial.listed.items():
        counts[state] += len(nodes)
    draws[initial.rest] = 0
    listed = np.concatenate([np.empty(0, np.int64), *initial.listed.values()])
    restricted = draws.any() and initial.n_free < initial.n_nodes
    pool = np.flatnonzero(initial.free_mask()) if restricted else np.empty(0, np.int64)
    return Seeding(key, initial.fixed_states(), counts, draws, listed, pool, initial.rest)


def make_world(seeding: Seeding, logging: bool = False) -> World:
    # Past a sixteenth of the nodes, copying all states back is cheaper than a list.
    most_touched = int(seeding.draws.sum()) + len(seeding.fixed) // 16 + 1
    state = private_zeros(len(seeding.fixed), np.uint8)
    state[:] = seeding.fixed
    return World(
        state=state,
        counts=private_zeros(len(seeding.counts), np.int64),
        now=private_zeros(1, NOW),
        rng=private_zeros(4, np.uint64),
        side_rng=private_zeros(4, np.uint64),
        touched=private_zeros(most_touched, np.uint32),
        log=np.zeros(_LOG_ROOM if logging else 0, EVENT),
        alarm_weights=np.empty((0, len(seeding.counts))),
        alarm_levels=np.empty(0),
    )
