"""Advancing a run with whichever engine is cheapest for its present state.

Each engine works for a stint, and then the choice is reviewed. All are exact and the process is
Markov, so switching at such a stopping time changes nothing in its law. Costs are counted in
steps and never timed, so the same seed makes the same choices on any machine.
"""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, subroutine
from netspread.simulation.buckets import (
    Buckets,
    Channels,
    can_change,
    file_all,
    file_seeds,
    total_rate,
)
from netspread.simulation.dense import Block, Clocks, dense_ticks, mid_slice
from netspread.simulation.direct import Incidence, direct_events, plant_tree
from netspread.simulation.seeding import Seeding
from netspread.simulation.sparse import Batch, sparse_steps
from netspread.simulation.world import World

AUTO, SPARSE, DENSE, DIRECT = range(4)
# Why a kernel returned.
ARRIVED, ALARM, OUT_OF_FUEL, NEEDS_ELEMENTS, NEEDS_INCIDENCE = range(5)

STINT = np.dtype(
    [
        ("engine", np.int64),
        ("left", np.int64),  # steps until the next review
        ("taken", np.int64),
        ("from_time", np.float64),
        ("from_changes", np.int64),
        ("patience", np.int64),  # doubles with each stint in which nothing changed
        ("waste", np.float64),  # cost so far beyond what the direct engine would have had
        ("planted", np.bool_),
    ],
    align=True,
)


class Costs(NamedTuple):
    """In units of one step of the sparse engine."""

    tick: float
    slice: float  # of recounting the states, which each slice of the dense engine ends with
    visit: float  # of one element by the direct engine
    event: float  # of the direct engine, on average
    planting: float
    direct_stint: int  # visits between reviews of the direct engine


class Engines(NamedTuple):
    forced: int  # AUTO, or the only engine to use
    costs: Costs
    stint: np.ndarray  # one STINT record
    channels: Channels
    buckets: Buckets
    batch: Batch
    clocks: Clocks
    block: Block
    incidence: Incidence
    tree: np.ndarray


@inline
def start_engines(world: World, engines: Engines, seeding: Seeding) -> None:
    """Call after `start_run`."""
    file_seeds(world, engines.channels, engines.buckets, seeding)
    resume_engines(world, engines)


@inline
def resume_engines(world: World, engines: Engines) -> None:
    """Call after changing states or tables from outside, once the buckets are up to date."""
    now, stint = world.now[0], engines.stint[0]
    now.settled = False
    stint.engine = SPARSE
    stint.left = stint.taken = 0
    stint.from_time, stint.from_changes = now.time, now.changes
    stint.waste = 0.0
    stint.patience = 1
    engines.batch.length[0] = 2


@inline
def check_settled(world: World, engines: Engines) -> None:
    """Look for any transition that can still happen. Leaves the buckets up to date."""
    if engines.stint[0].engine != SPARSE:
        file_all(world, engines.channels, engines.buckets)
    world.now[0].settled = not can_change(world, engines.channels, engines.buckets)


@inline
def _cheapest(world: World, engines: Engines, changes: int, interval: float) -> int:
    """The engine for the next stint. If it is the sparse one, its buckets are up to date."""
    stint, costs = engines.stint[0], engines.costs
    elapsed = world.now[0].time - stint.from_time
    dense_pace = engines.clocks.rate * costs.tick + costs.slice / interval
    if len(world.alarm_levels):
        dense_pace = np.inf  # it counts only at the end of a slice, too late for an alarm
    if stint.engine == DENSE and changes > dense_pace * elapsed:
        return DENSE  # the changes alone would cost the sparse engine more
    if stint.engine != SPARSE:
        file_all(world, engines.channels, engines.buckets)
    sparse_pace = total_rate(engines.channels, engines.buckets)

    if stint.engine == DIRECT:
        if stint.taken * costs.visit < min(sparse_pace, dense_pace) * elapsed:
            return DIRECT
        stint.waste = 0.0
    else:
        spent = stint.taken * (costs.tick if stint.engine == DENSE else 1.0)
        stint.waste = max(0.0, stint.waste + spent - changes * costs.event)
        if stint.waste > costs.planting:
            return DIRECT
    return DENSE if dense_pace < sparse_pace else SPARSE


@subroutine
def _review(world: World, engines: Engines, interval: float) -> None:
    now, stint = world.now[0], engines.stint[0]
    changes = now.changes - stint.from_changes
    if changes or not stint.taken:
        stint.patience = 1
    else:
        stint.patience = min(2 * stint.patience, 2**20)
        check_settled(world, engines)
    chosen = engines.forced
    if chosen == AUTO:
        chosen = _cheapest(world, engines, changes, interval)
    if len(engines.channels.bound) == 0:
        now.settled = True

    stint.planted = stint.engine == DIRECT
    stint.engine = chosen
    stint.taken = 0
    stint.from_time = now.time
    stint.from_changes = now.changes
    # A stint is long enough to pay for the review that follows it.
    if chosen == SPARSE:
        active = 0
        for size in engines.buckets.size:
            active += size
        stint.left = (64 + active // 2) * stint.patience
    elif chosen == DENSE:
        stint.left = (256 + 3 * len(world.state)) * stint.patience
    else:
        stint.left = engines.costs.direct_stint


@subroutine
def advance(world: World, engines: Engines, until: float, interval: float) -> int:
    """Advance to time `until`, or until the run has settled. Gives the reason for returning.

    `interval` is the usual time between such calls.
    """
    now, stint = world.now[0], engines.stint[0]
    while now.time < until and not now.settled:
        if now.fuel <= 0:
            return OUT_OF_FUEL
        if stint.left <= 0 and not mid_slice(engines.block):
            _review(world, engines, interval)
            continue
        most = min(stint.left, now.fuel)
        if stint.engine == SPARSE:
            taken = sparse_steps(
                world, engines.channels, engines.buckets, engines.batch, until, most
            )
        elif stint.engine == DENSE:
            if len(engines.clocks.ends) == 0:
                return NEEDS_ELEMENTS
            # A quarter over, so that a slice seldom falls just short and needs another.
            about = stint.left + stint.left // 4 + 16
            taken = dense_ticks(world, engines.clocks, engines.block, until, about)
        else:
            if len(engines.tree) == 0:
                return NEEDS_INCIDENCE
            if not stint.planted:
                plant_tree(world, engines.clocks, engines.incidence, engines.tree)
                stint.planted = True
            taken = direct_events(
                world, engines.clocks, engines.incidence, engines.tree, until, most
            )
        stint.left -= taken
        stint.taken += taken
        now.fuel -= taken + 1
        if now.alarm:
            return ALARM
    return ARRIVED
