"""One thread's view of one run, which every engine reads and advances.

All that a run needs lives in these arrays, so a kernel can return to Python at any step and be
called again. Where it pauses never changes the random numbers that it draws.
"""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline

NO_CAUSE = -1

NOW = np.dtype(
    [
        ("time", np.float64),
        ("run", np.int64),
        ("under_way", np.bool_),  # the run has been seeded and is not finished
        ("settled", np.bool_),  # nothing can change any more
        ("alarm", np.bool_),  # an alarm has rung; the caller clears it
        ("will_pause", np.bool_),  # a scheduled change is to come, at the time `pause`
        ("paused", np.bool_),  # the run has got there; the caller clears it
        ("pause", np.float64),
        ("last_change", np.float64),  # kept by the sparse and direct engines
        ("fuel", np.int64),  # steps left before the kernel returns to Python
        ("changes", np.int64),  # transitions so far in this run
        ("n_touched", np.int64),
        ("n_logged", np.int64),
    ],
    align=True,
)


class World(NamedTuple):
    state: np.ndarray  # uint8 for each node; immune nodes have the value past the last state
    counts: np.ndarray  # nodes in each state, and then the immune ones
    now: np.ndarray  # one NOW record
    rng: np.ndarray
    side_rng: np.ndarray  # for what only the log needs, so that logging changes no run
    touched: np.ndarray  # nodes that have changed; once it is full, any node may have
    log: np.ndarray  # events not yet handed to Python; empty unless they are recorded
    # A run stops at the very event that brings alarm_weights[i] · counts up to alarm_levels[i].
    alarm_weights: np.ndarray
    alarm_levels: np.ndarray


@inline
def touch(world: World, node: int) -> None:
    now = world.now[0]
    if now.n_touched < len(world.touched):
        world.touched[np.uint64(now.n_touched)] = node
        now.n_touched += 1


@inline
def alarm_rings(world: World) -> bool:
    for alarm in range(len(world.alarm_levels)):
        level = 0.0
        for state in range(len(world.counts)):
            level += world.alarm_weights[alarm, state] * world.counts[state]
        if level >= world.alarm_levels[alarm]:
            world.now[0].alarm = True
            return True
    return False


@inline
def touch_all(world: World) -> None:
    world.now[0].n_touched = len(world.touched)


@inline
def log_event(world: World, time: float, node: int, before: int, after: int, cause: int) -> None:
    """Never overflows: a call's fuel is less than the log's room."""
    now = world.now[0]
    event = world.log[now.n_logged]
    event.run = now.run
    event.time = time
    event.node = node
    event.before = before
    event.after = after
    event.cause = cause
    now.n_logged += 1


@inline
def change_state(world: World, time: float, node: int, before: int, after: int, cause: int) -> None:
    """Move a node, and keep the counts, the touched list and the log in step."""
    world.state[np.uint64(node)] = after
    world.counts[np.uint64(before)] -= 1
    world.counts[np.uint64(after)] += 1
    touch(world, node)
    if len(world.log):
        log_event(world, time, node, before, after, cause)
